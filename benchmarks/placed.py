"""The page of real recordings against the composer's, and how often the right bars are among the first readings."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import mimt
from benchmarks.bench import Bench, means, table
from benchmarks.notes import results_of
from mimt.evaluation.distance import partners
from mimt.evaluation.scores import of_score
from mimt.reading.json_file import read_json
from mimt.types.annotation import WrittenNote
from mimt.types.written import Score

SETS = ("piano_page", "performance", "quartet", "violin", "tune")
RIGHT = 0.6
"""A reading is right if it puts so many of the notes that were heard in their place."""
Head = tuple[WrittenNote, Fraction]
"""A note, and the length of its bar in quarters."""


def true_page(clip: Path) -> list[Head]:
    with (clip / "score.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    lengths_q = {int(row["bar"]): 4 * Fraction(row["meter"]) for row in rows}
    starts_q, now_q, length_q = {}, Fraction(0), Fraction(0)
    for bar in range(min(lengths_q), max(lengths_q) + 1):
        starts_q[bar], length_q = now_q, lengths_q.get(bar, length_q)
        now_q += length_q
    found = []
    for row in rows:
        bar, at_q = int(row["bar"]), Fraction(row["at_q"])
        note = WrittenNote(starts_q[bar] + at_q, int(row["pitch"]), at_q, Fraction(row["length_q"]), None, "other")
        found.append((note, lengths_q[bar]))
    return found


def our_page(score: Score) -> list[Head]:
    lengths_q = {bar.stop_q - bar.meter.bar_q: bar.meter.bar_q for bar in score.bars}
    return [(note, lengths_q[note.start_q - note.place_q]) for note in of_score(score)]


def compared(found: list[Head], true: list[Head]) -> dict[str, float]:
    """F1 of notes at the right place in the bar, and with the right value too. Every bar may be halved or doubled."""
    # A unison is one head.
    sides = [{(note.start_q, note.pitch): (note, bar_q) for note, bar_q in side} for side in (found, true)]
    ours, theirs = (dict(side.values()) for side in sides)
    heard, counts = [(a, b) for a, b in partners(list(ours), list(theirs), in_order=True) if a.pitch == b.pitch], []
    for scale in Fraction(1), Fraction(1, 2), Fraction(2):
        placed = [
            (a, b)
            for a, b in heard
            if not (scale * a.place_q / ours[a] - b.place_q / theirs[b]) % min(scale, Fraction(1))
        ]
        counts.append((len(placed), sum(scale * a.length_q / ours[a] == b.length_q / theirs[b] for a, b in placed)))
    (right, valued), total = max(counts, key=sum), (len(ours) + len(theirs)) / 2
    return {"placed": right / total, "valued": valued / total, "right first": right >= RIGHT * len(heard)}


def _scored(result: Path, clip: Path) -> dict[str, float]:
    path, true = result / "transcription.json", true_page(clip)
    options: list[dict[str, Any]] = [{}] + [
        {"meter": str(other.meter), "tempo": other.tempo_bpm, "downbeat": other.downbeat_s}
        for other in read_json(path).readings[1:]
    ]
    rows = [compared(our_page(score), true) for own in options if (score := mimt.transcribe(path, **own).score)]
    return rows[0] | {"right in three": any(row["right first"] for row in rows)}


def ours(bench: Bench) -> Iterator[str]:
    rows = {}
    for name in SETS:
        clips = bench.clips(name)
        results = results_of(bench, clips)
        rows[name] = means(
            _scored(r, clip) for r, clip in zip(results, clips, strict=True) if (clip / "score.csv").exists()
        )
    yield table(rows, ("placed", "valued", "right first", "right in three"))
