"""The edits that turn one written score into another. Notes are paired by pitch and order, not by bar number, so that
one wrong bar line does not make every later note wrong in every way."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from mimt.errors import InputError
from mimt.types.annotation import WrittenNote

MOST_CELLS = 600_000_000
"""The size of the alignment's table, which has a byte for each pair of notes."""
AGREEMENT = {"pitch": 16, "place_q": 8, "length_q": 2, "stem": 2, "fifth": 1, "start_q": 2}
"""What two notes of one pitch score in the alignment for each field that they share. The pitch comes first."""
SHIFT_NOTES = 5
"""The shift between the scores is the median over so many aligned notes, so that one wrong pair does not bend it."""
PAIRED = 0
ESTIMATE_SKIPPED = 1
TRUTH_SKIPPED = 2
"""The moves of the alignment."""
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


def _encoded(notes: Sequence[WrittenNote], codes: dict[object, int]) -> np.ndarray:
    """The fields of `AGREEMENT` as (notes, fields) integers, equal where the fields are. `codes` grows."""
    rows = [[codes.setdefault(getattr(note, name), len(codes)) for name in AGREEMENT] for note in notes]
    return np.array(rows).reshape(-1, len(AGREEMENT))


def _in_order(estimate: Sequence[WrittenNote], truth: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The indices of the longest common subsequence of pitches, in which each pair counts by its `AGREEMENT`."""
    codes: dict[object, int] = {}
    estimate_codes = _encoded(estimate, codes)
    truth_codes = _encoded(truth, codes)
    weights = list(AGREEMENT.values())
    moves = np.zeros((len(estimate), len(truth)), np.int8)
    best = np.zeros(len(truth) + 1, np.int64)  # The best score so far, by the number of true notes that are used.
    for row, note in enumerate(estimate_codes):
        same_pitch = np.flatnonzero(truth_codes[:, 0] == note[0])
        if_paired = np.zeros(len(truth), np.int64)
        if_paired[same_pitch] = best[same_pitch] + (truth_codes[same_pitch] == note) @ weights
        if_skipped = best[1:]
        scores = np.maximum.accumulate(np.maximum(if_skipped, if_paired))
        moves[row] = np.where(scores == if_paired, PAIRED, TRUTH_SKIPPED)
        moves[row, scores == if_skipped] = ESTIMATE_SKIPPED
        best = np.r_[0, scores]
    return _traced_back(moves)


def _traced_back(moves: np.ndarray) -> list[tuple[int, int]]:
    pairs = []
    row = moves.shape[0] - 1
    column = moves.shape[1] - 1
    while row >= 0 and column >= 0:
        move = moves[row, column]
        if move == PAIRED:
            pairs.append((row, column))
        if move != TRUTH_SKIPPED:
            row -= 1
        if move != ESTIMATE_SKIPPED:
            column -= 1
    return pairs[::-1]


class _Cost(NamedTuple):
    """What speaks against a pair of notes. Each field counts only where those before it are equal."""

    is_doubtful: bool
    errors: int
    apart_q: float
    semitones: int


def _cost(note: WrittenNote, other: WrittenNote, apart_q: float, *, is_anchor: bool) -> _Cost:
    errors = sum((note.place_q != other.place_q, note.length_q != other.length_q, note.stem != other.stem))
    if note.pitch != other.pitch:
        return _Cost(True, errors + 1, round(apart_q, 2), abs(note.pitch - other.pitch))
    is_sure = apart_q < REPLACED_Q or (is_anchor and errors > 0)
    return _Cost(not is_sure, errors, round(apart_q, 2), 0)


def _paired(estimate: Sequence[WrittenNote], truth: Sequence[WrittenNote]) -> list[tuple[int, int]]:
    """The indices of the notes that are partners.

    The alignment in order only maps one score's time to the other's. On that map, the cheapest pairs are taken first.
    """
    estimate_q = np.array([float(note.start_q) for note in estimate])
    truth_q = np.array([float(note.start_q) for note in truth])
    anchors = _in_order(estimate, truth)
    if anchors:
        rows, columns = np.array(anchors).T
        shifts_q = median_filter(truth_q[columns] - estimate_q[rows], SHIFT_NOTES, mode="mirror")
        estimate_q = estimate_q + np.interp(estimate_q, estimate_q[rows], shifts_q)
    anchored = set(anchors)
    by_cost = defaultdict(list)
    for row, (note, at_q) in enumerate(zip(estimate, estimate_q.tolist(), strict=True)):
        first, stop = np.searchsorted(truth_q, [at_q - MOVED_Q, at_q + MOVED_Q + 1e-6])
        for column in range(first, stop):
            apart_q = abs(truth_q[column] - at_q)
            if note.pitch == truth[column].pitch or apart_q < REPLACED_Q:
                cost = _cost(note, truth[column], apart_q, is_anchor=(row, column) in anchored)
                by_cost[cost].append((row, column))
    cheapest_first = [pair for cost in sorted(by_cost) for pair in by_cost[cost]]
    pairs: dict[int, int] = {}
    taken = set()
    for row, column in [*cheapest_first, *anchors]:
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
    pairs = _in_order(estimate, truth) if in_order else _paired(estimate, truth)
    return [(estimate[row], truth[column]) for row, column in pairs]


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
