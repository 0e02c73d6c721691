"""Share a keyboard part between two staves."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from mimt.notation.quantising.grid import GridNote

LEFT = -1
RIGHT = 1
MIDDLE_C = 60

# When a part needs two staves.
RANGE_PERCENTILES = (4, 96)
"""Its range is taken between these, so that a few stray notes do not count."""
KEYBOARD_RANGE = (53, 65)
OTHER_RANGE = (52, 66)
"""A part that goes both under the first pitch and over the second fits neither clef well."""
WIDEST_LINE = 30
"""In semitones: the range of a single line that stays on one staff even so."""
KEYBOARD_POLYPHONY = 0.25
OTHER_POLYPHONY = 0.3
"""A part is no single line if more than this share of its notes sound with the next."""
LEGATO_OVERLAP = 0.25
"""In pulses. A note that overlaps the next by no more does not sound with it."""

# What a chord costs one hand. Intervals are in semitones.
FIFTH = 7
REACH = 12
SPAN_OVER_A_FIFTH = 0.12
SPAN_OVER_REACH = 1.5
"""For each semitone of its span beyond those."""
EASY_NOTES = 4
FURTHER_NOTE = 3
"""For each note beyond so many."""
FREE_SHIFT = 2
SHIFT = 0.12
SHIFT_S = 0.6
"""SHIFT is for each semitone that the hand moves beyond FREE_SHIFT, over SHIFT_S plus the time that it has."""
WRONG_SIDE = 0.16
WRONG_SIDE_POWER = 0.9
"""For the semitones that its notes lie on the other hand's side of middle C, to this power."""
UNEVEN = 1.0
UNEVEN_RATIO = 1.5
UNEVEN_S = 0.1
"""UNEVEN is for a chord whose longest note lasts more than so many times its shortest, and so much more."""
HOLDING = 0.5
HOLDING_S = 0.12
"""For playing while notes of the hand's last chord are held for so much longer."""
HOLDING_OVER_REACH = 0.25
MOST_OVER_REACH = 8
"""For each semitone by which those and the chord exceed REACH, up to so many."""

# What it costs to cut a chord between the hands.
LEAST_APART = 5
CROWDED = 0.25
"""For each semitone by which the hands are nearer than LEAST_APART."""
CLOSE_SPAN = 10
CLOSE = 1.6
"""For sharing out three or more notes within CLOSE_SPAN, which one hand would take."""

# The search.
FIRST_CENTRES = (48, 70)
FIRST_S = -9
"""Where the left and right hand are at the start, and since when: long enough to move anywhere."""
NEW_POSITION = 0.6
"""The share of the way that a hand's centre moves towards each chord."""
BEAM = 6
BEAM_COST = 5
"""So many paths are kept, if they cost less than so much more than the best."""


class _Hand(NamedTuple):
    """A hand after a chord: the pitch that it is centred on, and that chord's time."""

    centre: float
    last_s: float
    held: tuple[tuple[int, float], ...] = ()
    """Pitch and release of the last chord's notes."""

    def play(self, chord: Sequence[GridNote], now_s: float, side: int) -> tuple[float, _Hand]:
        """What these rising notes cost the LEFT or RIGHT hand, and the hand after them."""
        if not chord:
            return 0.0, self
        low, high = chord[0].pitch, chord[-1].pitch
        middle = (low + high) / 2
        cost = SPAN_OVER_REACH * max(high - low - REACH, 0)
        cost += SPAN_OVER_A_FIFTH * max(high - low - FIFTH, 0)
        cost += FURTHER_NOTE * max(len(chord) - EASY_NOTES, 0)

        shift = max(abs(middle - self.centre) - FREE_SHIFT, 0)
        idle_s = now_s - self.last_s
        cost += SHIFT * shift / (SHIFT_S + idle_s)

        border = MIDDLE_C - side  # Each hand may go a semitone past middle C for nothing.
        beyond = sum(max(side * (border - note.pitch), 0) for note in chord)
        cost += WRONG_SIDE * beyond**WRONG_SIDE_POWER

        lengths_s = [note.offset_s - note.onset_s for note in chord]
        if max(lengths_s) > UNEVEN_RATIO * min(lengths_s) + UNEVEN_S:
            cost += UNEVEN

        held = [pitch for pitch, release_s in self.held if release_s > now_s + HOLDING_S]
        if held:
            over_reach = max(max(high, *held) - min(low, *held) - REACH, 0)
            cost += HOLDING + HOLDING_OVER_REACH * min(over_reach, MOST_OVER_REACH)

        centre = NEW_POSITION * middle + (1 - NEW_POSITION) * self.centre
        return cost, _Hand(centre, now_s, tuple((note.pitch, note.offset_s) for note in chord))


class _Path(NamedTuple):
    """One way to share out the chords so far."""

    cost: float
    left: _Hand
    right: _Hand
    cut: int = 0
    """How many of the last chord's notes the left hand took."""
    before: _Path | None = None


def needs_two_staves(notes: Sequence[GridNote], *, keyboard: bool) -> bool:
    """Whether a part needs a grand staff. A single line that one clef can hold does not, as in a song book."""
    if {"right", "left"} <= {note.hand for note in notes}:
        return True
    low, high = np.percentile([note.pitch for note in notes], RANGE_PERCENTILES)
    by_onset = sorted(notes, key=lambda note: note.onset)
    together = [
        note.offset > following.onset + LEGATO_OVERLAP or note.onset == following.onset
        for note, following in pairwise(by_onset)
    ]
    polyphony = np.mean(together) if together else 0
    bottom, top = KEYBOARD_RANGE if keyboard else OTHER_RANGE
    is_wide = low < bottom and high > top
    if keyboard:
        return bool(is_wide or polyphony > KEYBOARD_POLYPHONY)
    return bool(is_wide and (polyphony > OTHER_POLYPHONY or high - low > WIDEST_LINE))


def split(notes: Sequence[GridNote], left: Collection[GridNote] | None = None) -> tuple[list[GridNote], list[GridNote]]:
    """The right hand's notes and the left's. Unless the `left` ones are given, a beam search cuts each chord.

    A note whose hand is stated goes there.
    """
    if left is None and any(note.hand is None for note in notes):
        upper, lower = _by_position(notes)
    else:
        left = left or ()
        upper = [note for note in notes if note not in left]
        lower = [note for note in notes if note in left]
    right_hand = [note for note in upper if note.hand != "left"] + [note for note in lower if note.hand == "right"]
    left_hand = [note for note in upper if note.hand == "left"] + [note for note in lower if note.hand != "right"]
    return right_hand, left_hand


def _by_position(notes: Sequence[GridNote]) -> tuple[list[GridNote], list[GridNote]]:
    """The right hand's notes and the left's, on the path that costs the hands least."""
    chords = [sorted(group, key=lambda note: note.pitch) for _, group in groupby(notes, key=lambda note: note.onset)]
    left_centre, right_centre = FIRST_CENTRES
    beam = [_Path(0.0, _Hand(left_centre, FIRST_S), _Hand(right_centre, FIRST_S))]
    for chord in chords:
        beam = _advanced(beam, chord)
    upper: list[GridNote] = []
    lower: list[GridNote] = []
    path = beam[0]
    for chord in reversed(chords):
        lower += chord[: path.cut]
        upper += chord[path.cut :]
        assert path.before
        path = path.before
    return upper[::-1], lower[::-1]


def _advanced(beam: Sequence[_Path], chord: Sequence[GridNote]) -> list[_Path]:
    """The cheapest paths after one more chord, with the best first."""
    now_s = chord[0].onset_s
    is_close = len(chord) > 2 and chord[-1].pitch - chord[0].pitch < CLOSE_SPAN
    best: dict[tuple[int, int, int], _Path] = {}
    for path in beam:
        for cut in range(len(chord) + 1):
            left_cost, left = path.left.play(chord[:cut], now_s, LEFT)
            right_cost, right = path.right.play(chord[cut:], now_s, RIGHT)
            cost = path.cost + left_cost + right_cost
            cost += CROWDED * max(left.centre + LEAST_APART - right.centre, 0)
            if is_close and 0 < cut < len(chord):
                cost += CLOSE
            # Of the paths that leave the hands alike, to a whole tone, only the cheapest goes on.
            state = cut, round(left.centre / 2), round(right.centre / 2)
            if state not in best or cost < best[state].cost:
                best[state] = _Path(cost, left, right, cut, path)
    paths = sorted(best.values(), key=lambda path: path.cost)[:BEAM]
    return [path for path in paths if path.cost < paths[0].cost + BEAM_COST]
