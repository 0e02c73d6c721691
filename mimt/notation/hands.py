"""Share a keyboard part between two staves."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from mimt.notation.grid import GridNote

BEAM = 6
REACH = 12
UNEVEN, CLOSE = 1.0, 1.6
"""The cost of notes of unlike lengths in one hand, and of sharing out a close chord that one hand would take."""


class _Hand(NamedTuple):
    centre: float
    last_s: float
    held: tuple[tuple[int, float], ...]
    """Pitch and release of the last chord's notes."""

    def play(self, chord: Sequence[GridNote], now_s: float, side: int) -> tuple[float, _Hand]:
        """`side` is -1 for the left hand and 1 for the right."""
        if not chord:
            return 0.0, self
        low, high = chord[0].pitch, chord[-1].pitch
        middle, idle_s = (low + high) / 2, now_s - self.last_s
        cost = 1.5 * max(high - low - REACH, 0) + 0.12 * max(high - low - 7, 0) + 3 * max(len(chord) - 4, 0)
        cost += 0.12 * max(abs(middle - self.centre) - 2, 0) / (0.6 + idle_s)
        cost += 0.16 * sum(max(side * (60 - side - note.pitch), 0) for note in chord) ** 0.9
        lengths_s = [note.offset_s - note.onset_s for note in chord]
        cost += UNEVEN * (max(lengths_s) > 1.5 * min(lengths_s) + 0.1)
        if held := [pitch for pitch, release_s in self.held if release_s > now_s + 0.12]:
            cost += 0.5 + 0.25 * min(max(max(high, *held) - min(low, *held) - REACH, 0), 8)
        return cost, _Hand(
            0.6 * middle + 0.4 * self.centre, now_s, tuple((note.pitch, note.offset_s) for note in chord)
        )


_Path = tuple[float, _Hand, _Hand, tuple | None]
"""The cost so far, the left hand, the right, and the cuts that led here."""


def needs_two_staves(notes: Sequence[GridNote], *, keyboard: bool) -> bool:
    """A single line that one clef can hold stays on one staff, as in a song book."""
    if {"right", "left"} <= {note.hand for note in notes}:
        return True
    low, high = np.percentile([note.pitch for note in notes], [4, 96])
    by_onset = sorted(notes, key=lambda note: note.onset)
    together = np.mean([a.offset > b.onset + 0.25 or a.onset == b.onset for a, b in pairwise(by_onset)] or [False])
    if keyboard:
        return bool(together > 0.25 or (low < 53 and high > 65))
    return bool(low < 52 and high > 66 and (together > 0.3 or high - low > 30))


def split(notes: Sequence[GridNote], left: Collection[GridNote] | None = None) -> tuple[list[GridNote], list[GridNote]]:
    """The right hand's notes and the left's. Unless the `left` ones are given, a beam search cuts each chord.

    A note whose hand is stated goes there.
    """
    if left is None and any(note.hand is None for note in notes):
        upper, lower = _by_position(notes)
    else:
        upper, lower = ([note for note in notes if (note in (left or ())) == side] for side in (False, True))
    guessed = dict.fromkeys(upper, "right") | dict.fromkeys(lower, "left")
    upper, lower = ([n for n in (*upper, *lower) if (n.hand or guessed[n]) == hand] for hand in ("right", "left"))
    return upper, lower


def _by_position(notes: Sequence[GridNote]) -> tuple[list[GridNote], list[GridNote]]:
    chords = [sorted(group, key=lambda note: note.pitch) for _, group in groupby(notes, key=lambda note: note.onset)]
    beam: list[_Path] = [(0.0, _Hand(48, -9, ()), _Hand(70, -9, ()), None)]
    for chord in chords:
        now_s, options = chord[0].onset_s, dict[tuple[int, int, int], _Path]()
        close = len(chord) > 2 and chord[-1].pitch - chord[0].pitch < 10
        for total, left, right, cuts in beam:
            for cut in range(len(chord) + 1):
                (low_cost, low), (high_cost, high) = (
                    left.play(chord[:cut], now_s, -1),
                    right.play(chord[cut:], now_s, 1),
                )
                cost = (
                    total
                    + low_cost
                    + high_cost
                    + 0.25 * max(low.centre + 5 - high.centre, 0)
                    + CLOSE * (close and 0 < cut < len(chord))
                )
                place = cut, round(low.centre / 2), round(high.centre / 2)
                if place not in options or cost < options[place][0]:
                    options[place] = cost, low, high, (cut, cuts)
        beam = sorted(options.values(), key=lambda option: option[0])[:BEAM]
        beam = [option for option in beam if option[0] < beam[0][0] + 5]
    upper: list[GridNote] = []
    lower: list[GridNote] = []
    cuts = beam[0][3]
    for chord in reversed(chords):
        assert cuts
        cut, cuts = cuts
        lower += chord[:cut]
        upper += chord[cut:]
    return upper[::-1], lower[::-1]
