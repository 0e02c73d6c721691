"""The table and the CSV with which a catalogue ends."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

from mimt.catalogue.job import Outcome
from mimt.output import folder as results
from mimt.output.text import aligned
from mimt.types.text import one_line

NAME = "catalogue.csv"
COLUMNS = ("file", "status", "tempo_bpm", "key", "meter", "instruments", "error", "tuning_hz", "duration_s", "folder")
SHOWN = 7
"""The number of columns that the table on the terminal has."""


def _row(outcome: Outcome) -> list[str]:
    values = outcome.summary | {
        "file": outcome.job.label,
        "status": outcome.status,
        "instruments": ", ".join(name for name, _ in outcome.summary.get("parts", ())),
        "error": outcome.error,
        "folder": outcome.folder if outcome.summary else None,
    }
    cells = ["" if values.get(column) is None else str(values[column]) for column in COLUMNS]
    return [cell if cell.isprintable() else one_line(cell) for cell in cells]


def _as_text(cell: str) -> str:
    """The cell, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def table(outcomes: Sequence[Outcome]) -> str:
    """The first columns of the report, as aligned text."""
    rows = [list(COLUMNS[:SHOWN]), *(_row(outcome)[:SHOWN] for outcome in outcomes)]
    return aligned(rows)


def write_csv(outcomes: Sequence[Outcome], out: Path) -> Path:
    """Write catalogue.csv into `out`, and return its path."""
    with results.staging(out) as stage:
        with (stage / NAME).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            for outcome in outcomes:
                writer.writerow(map(_as_text, _row(outcome)))
        return results.publish(stage, out, (), results.record_of(out))[0]
