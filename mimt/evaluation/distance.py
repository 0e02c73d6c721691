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
MOVED_Q, REPLACED_Q = 2.0, 0.2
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
        return sum(astuple(self))


def _in_order(found: Sequence[WrittenNote], true: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The longest run of pitches that both have in order. Of equally long ones, that which agrees in most else."""
    codes: dict[object, int] = {}
    ours, theirs = (
        np.array(
            [
                [codes.setdefault(v, len(codes)) for v in (n.pitch, n.place_q, n.length_q, n.stem, n.fifth, n.start_q)]
                for n in side
            ]
        ).reshape(-1, 6)
        for side in (found, true)
    )
    moves, best = np.zeros((len(found), len(true)), np.int8), np.zeros(len(true) + 1, np.int64)
    for row, note in enumerate(ours):
        same = np.flatnonzero(theirs[:, 0] == note[0])
        paired = np.zeros(len(true), np.int64)
        paired[same] = best[same] + (theirs[same] == note) @ [16, 8, 2, 2, 1, 2]
        above, best = best[1:], np.r_[0, np.maximum.accumulate(np.maximum(best[1:], paired))]
        moves[row] = np.where(best[1:] == above, 1, np.where(best[1:] == paired, 0, 2))
    pairs, row, column = [], len(found) - 1, len(true) - 1
    while row >= 0 and column >= 0:
        if not (move := int(moves[row, column])):
            pairs.append((row, column))
        row, column = row - (move < 2), column - (move != 1)
    return pairs[::-1]


def _paired(found: Sequence[WrittenNote], true: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The order gives only the map from one score's time to the other's. On it, the cheapest pairs are taken first."""
    ours_q, theirs_q = (np.array([float(note.start_q) for note in side]) for side in (found, true))
    if anchors := _in_order(found, true):
        rows, columns = np.array(anchors).T
        ours_q = ours_q + np.interp(
            ours_q, ours_q[rows], median_filter(theirs_q[columns] - ours_q[rows], 5, mode="mirror")
        )
    options, anchored = defaultdict(list), set(anchors)
    for row, (note, at_q) in enumerate(zip(found, ours_q.tolist(), strict=True)):
        for column in range(*np.searchsorted(theirs_q, [at_q - MOVED_Q, at_q + MOVED_Q + 1e-6])):
            other, apart_q = true[column], abs(theirs_q[column] - at_q)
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


def distance(result: Sequence[WrittenNote], reference: Sequence[WrittenNote]) -> Distance:
    if len(result) * len(reference) > MOST_CELLS:
        raise InputError("the scores are too long to align; compare them a movement at a time")
    found, true = (
        sorted(side, key=lambda note: (note.start_q, note.pitch, note.stem, note.length_q))
        for side in (result, reference)
    )
    pairs = [(found[row], true[column]) for row, column in _paired(found, true)]
    return Distance(
        missing=len(true) - len(pairs),
        extra=len(found) - len(pairs),
        pitch=sum(a.pitch != b.pitch for a, b in pairs),
        place=sum(a.place_q != b.place_q for a, b in pairs),
        value=sum(a.length_q != b.length_q for a, b in pairs),
        spelling=sum(a.pitch == b.pitch and a.fifth != b.fifth and None not in (a.fifth, b.fifth) for a, b in pairs),
        part=sum(a.stem != b.stem for a, b in pairs),
    )
