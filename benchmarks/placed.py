"""The page of real recordings against the composer's, and how well mimt knows when it is wrong."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mimt
from benchmarks.bench import Bench, means, table
from benchmarks.notes import results_of
from mimt.catalogue.summary import summary_of
from mimt.evaluation.distance import partners
from mimt.evaluation.scores import of_score
from mimt.types.annotation import WrittenNote
from mimt.types.written import Score

SETS = ("whole_midi", "whole_piano", "whole_violin", "performance", "piano_page", "quartet", "violin", "tune")
POOR, GOOD = 0.6, 0.9
"""A page with less than the first in place should be doubted, and one with more than the second should not."""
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
    return {"placed": right / total, "valued": valued / total}


def _changes(meters: Iterable[object]) -> int:
    return sum(before != after for before, after in pairwise(meters))


def _scored(result: Path, clip: Path) -> dict[str, float]:
    found = mimt.transcribe(result / "transcription.json")
    assert found.score
    with (clip / "score.csv").open(newline="") as file:
        true_meters = dict(sorted((int(row["bar"]), row["meter"]) for row in csv.DictReader(file)))
    summary = summary_of(found)
    return compared(our_page(found.score), true_page(clip)) | {
        "steady": _changes(bar.meter for bar in found.score.bars) <= _changes(true_meters.values()),
        "told": bool(summary["check"] or summary["runner_up"]),
    }


def told_shares(rows: Sequence[Mapping[str, float]]) -> str:
    """Of the poor pages and of the good ones, the share whose summary has a line `check` or `or`."""
    poor, good = [row for row in rows if row["placed"] < POOR], [row for row in rows if row["placed"] > GOOD]
    return table({f"{len(poor)} under {POOR}": means(poor), f"{len(good)} over {GOOD}": means(good)}, ["told"])


def ours(bench: Bench) -> Iterator[str]:
    rows = {}
    for name in SETS:
        clips = bench.clips(name)
        pairs = zip(results_of(bench, clips), clips, strict=True)
        rows[name] = [_scored(result, clip) for result, clip in pairs if (clip / "score.csv").exists()]
    yield table({name: means(own) for name, own in rows.items()}, ("placed", "valued", "steady"))
    yield told_shares([row for own in rows.values() for row in own])
