"""Users' text, made fit for any file."""

from __future__ import annotations

import unicodedata


def one_line(text: str) -> str:
    """Without the control characters and stray bytes that XML forbids and terminals obey."""
    kept = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c for c in text)
    return " ".join(kept.split())


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def tuning_note(tuning_hz: float) -> str:
    return f"A4 = {tuning_hz:.0f} Hz"


def part_label(name: str, stem: str, transposition: str) -> str:
    return one_line(name) + (
        f" in {transposition.replace('b', '♭')}" if transposition != "C" and stem != "drums" else ""
    )
