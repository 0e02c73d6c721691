"""The edits that turn one written score into another. Notes are paired by pitch and order, not by bar number, so that
one wrong bar line does not make every later note wrong in every way."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.ndimage import median_filter

from mimt.errors import InputError
from mimt.types.annotation import WrittenNote

MOST_CELLS = 600_000_000
MOVED_Q = 2.0
REPLACED_Q = 0.2
"""How far apart two notes may stand and be one note in the wrong place, or one with the wrong pitch."""


@dataclass(frozen=True)
class Distance:
    """Counts of notes. A note that is wrong in two ways counts in both."""

    missing: int
    extra: int
    pitch: int
    place: int
    value: int
    spelling: int
    part: int

    @property
    def edits(self) -> int:
        """The sum of all kinds of edit."""
        return sum(astuple(self))


def _in_order(estimate: Sequence[WrittenNote], truth: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The longest run of pitches that both have in order. Of equally long ones, that which agrees in most else."""
    codes: dict[object, int] = {}
    ours, theirs = (
        np.array(
            [
                [codes.setdefault(v, len(codes)) for v in (n.pitch, n.place_q, n.length_q, n.stem, n.fifth, n.start_q)]
                for n in side
            ]
        ).reshape(-1, 6)
        for side in (estimate, truth)
    )
    moves, best = np.zeros((len(estimate), len(truth)), np.int8), np.zeros(len(truth) + 1, np.int64)
    for row, note in enumerate(ours):
        same = np.flatnonzero(theirs[:, 0] == note[0])
        paired = np.zeros(len(truth), np.int64)
        paired[same] = best[same] + (theirs[same] == note) @ [16, 8, 2, 2, 1, 2]
        above, best = best[1:], np.r_[0, np.maximum.accumulate(np.maximum(best[1:], paired))]
        moves[row] = np.where(best[1:] == above, 1, np.where(best[1:] == paired, 0, 2))
    pairs, row, column = [], len(estimate) - 1, len(truth) - 1
    while row >= 0 and column >= 0:
        if not (move := int(moves[row, column])):
            pairs.append((row, column))
        row, column = row - (move < 2), column - (move != 1)
    return pairs[::-1]


def _paired(estimate: Sequence[WrittenNote], truth: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The order gives only the map from one score's time to the other's. On it, the cheapest pairs are taken first."""
    estimate_q, reference_q = (np.array([float(note.start_q) for note in side]) for side in (estimate, truth))
    if anchors := _in_order(estimate, truth):
        rows, columns = np.array(anchors).T
        estimate_q = estimate_q + np.interp(
            estimate_q, estimate_q[rows], median_filter(reference_q[columns] - estimate_q[rows], 5, mode="mirror")
        )
    options, anchored = defaultdict(list), set(anchors)
    for row, (note, at_q) in enumerate(zip(estimate, estimate_q.tolist(), strict=True)):
        for column in range(*np.searchsorted(reference_q, [at_q - MOVED_Q, at_q + MOVED_Q + 1e-6])):
            other, apart_q = truth[column], abs(reference_q[column] - at_q)
            if note.pitch == other.pitch or apart_q < REPLACED_Q:
                errors = (note.place_q != other.place_q) + (note.length_q != other.length_q) + (note.stem != other.stem)
                rank = (
                    2
                    if note.pitch != other.pitch
                    else 0
                    if apart_q < REPLACED_Q or ((row, column) in anchored and errors)
                    else 1
                )
                options[min(rank, 1), errors + (rank == 2), round(apart_q, 2), abs(note.pitch - other.pitch)].append(
                    (row, column)
                )
    pairs: dict[int, int] = {}
    taken = set()
    for row, column in [*(pair for cost in sorted(options) for pair in options[cost]), *anchors]:
        if row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return list(pairs.items())


def partners(
    result: Sequence[WrittenNote], reference: Sequence[WrittenNote], *, in_order: bool = False
) -> list[tuple[WrittenNote, WrittenNote]]:
    """Each note of `result` that has a partner in `reference`, with it.

    With `in_order`, only pitch and order decide, so that the two scores may have different values throughout.
    """
    if len(result) * len(reference) > MOST_CELLS:
        raise InputError("the scores are too long to align; compare them a movement at a time")
    estimate, truth = (
        sorted(side, key=lambda note: (note.start_q, note.pitch, note.stem, note.length_q))
        for side in (result, reference)
    )
    return [(estimate[row], truth[column]) for row, column in (_in_order if in_order else _paired)(estimate, truth)]


def distance(result: Sequence[WrittenNote], reference: Sequence[WrittenNote]) -> Distance:
    """The edits that turn the estimate, `result`, into `reference`. Either may be empty, and in any order."""
    pairs = partners(result, reference)
    return Distance(
        missing=len(reference) - len(pairs),
        extra=len(result) - len(pairs),
        pitch=sum(a.pitch != b.pitch for a, b in pairs),
        place=sum(a.place_q != b.place_q for a, b in pairs),
        value=sum(a.length_q != b.length_q for a, b in pairs),
        spelling=sum(a.pitch == b.pitch and a.fifth != b.fifth and None not in (a.fifth, b.fifth) for a, b in pairs),
        part=sum(a.stem != b.stem for a, b in pairs),
    )
