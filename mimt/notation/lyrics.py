"""Which note of a tune each syllable is sung to: lines start after breaths, and near any time that the file gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from mimt.errors import InputError
from mimt.notation.grid import TOGETHER_S
from mimt.types.lyrics import TypedSyllable
from mimt.types.played import Note, Part, Syllable
from mimt.types.written import UNPLAYED, Score

MOST_TO_A_NOTE = 2
"""Syllables, on average. A detector misses notes, but with more the words are not this tune's."""
MOST_PAIRS = 20_000_000
"""Of a syllable and a note, which bounds the memory."""
MELISMA, REPEATED_PITCH, WORDLESS, AFTER_THE_END = 3.5, 2.0, 2.0, 2.0
"""In log-odds, for a note without a syllable of its own: inside a line, more if it repeats the pitch before, between
two lines, and after the last."""
SHARED, SYLLABLE_S = {"detected": 2.0, "performed": 5.0, "quantised": 5.0}, 0.2
"""The same for a syllable on the note of the one before, and how long a quick one lasts. On a longer note it costs
less: a detector often hears two as one."""
BREATH, BREATH_S, IN_A_WORD = 2.5, 0.3, 2.0
"""The same for a rest of so long inside a line, and how many times more inside a word."""
LINE_END = 2.0
"""What speaks for a new line, for each doubling of the time since the last note over the usual."""
LONGEST_WAIT = 2.5
"""In doublings. A longer wait says no more."""
TIME_ERROR_S, EARLY_S = 0.12, 0.1
"""The error of a stated time that costs 1, and how long before its note such a time usually stands."""
FAR_S = 3.0
"""A stated time is wrong if no note starts so near to it."""


def fitted(typed: Sequence[TypedSyllable], tune: Part | None) -> tuple[Syllable, ...]:
    """The syllables, each at the time of its note. It is an `InputError` if they cannot be this tune's."""
    if not tune:
        raise InputError("there is no tune to set it to")
    notes = _top_line(tune.notes)
    onsets_s = np.array([note.onset_s for note in notes])
    if len(typed) > MOST_TO_A_NOTE * len(notes):
        raise InputError(f"it has {len(typed)} syllables, and the tune only {len(notes)} notes")
    if len(typed) * len(notes) > MOST_PAIRS:
        raise InputError(f"{len(typed)} syllables are too many to fit at once; cut the recording into songs")
    far = [np.abs(onsets_s - each.time_s).min() > FAR_S for each in typed if each.time_s is not None]
    if 2 * sum(far) > len(far):
        raise InputError("nobody sings at most of its times; is it for another recording?")
    sung = []
    for index, run in groupby(zip(_places(typed, notes, tune.timing), typed, strict=True), key=lambda pair: pair[0]):
        own, room_s = [each for _, each in run], _room_s(notes, index)
        # They are spread over their note, so that they keep their order, and find a note that is added there by hand.
        step_s = min(room_s / len(own), 2 * SYLLABLE_S)
        sung += [Syllable(round(notes[index].onset_s + n * step_s, 4), s.text, s.hyphen) for n, s in enumerate(own)]
    return tuple(sung)


def as_written(tune: Part, score: Score) -> Part:
    """A singer's part with the notes that stand on the page: less its scoops, and with those that its repeats add."""
    staff, notes, held = next(part for part in score.parts if part.id == tune.id).staves[0], [], False
    for bar, measure in zip(score.bars, staff, strict=True):
        for event in measure.voices[0]:
            if event.pitches and not held:
                if event.sources[-1] == UNPLAYED:
                    places_q = float(event.start_q - bar.start_q), float(event.stop_q - bar.start_q)
                    onset_s, offset_s = np.interp(
                        places_q, (0, float(bar.length_q)), (bar.start_s, bar.stop_s)
                    ).tolist()
                    notes.append(Note(onset_s, offset_s, event.pitches[-1].midi))
                else:
                    notes.append(replace(tune.notes[event.sources[-1]], pitch=event.pitches[-1].midi))
            held = event.tied
    return replace(tune, notes=tuple(sorted(notes)))


def _top_line(notes: Sequence[Note]) -> list[Note]:
    """The top note of each chord, unless a higher one is held over most of it."""
    line: list[Note] = []
    for note in notes:
        if line and note.onset_s - line[-1].onset_s < TOGETHER_S:
            line[-1] = max(line[-1], note, key=lambda each: each.pitch)
        elif not line or note.pitch >= line[-1].pitch or line[-1].offset_s < (note.onset_s + note.offset_s) / 2:
            line.append(note)
    return line


def _room_s(notes: Sequence[Note], index: int) -> float:
    return notes[index + 1].onset_s - notes[index].onset_s if index + 1 < len(notes) else notes[index].length_s


def _places(typed: Sequence[TypedSyllable], notes: Sequence[Note], timing: str) -> list[int]:
    """The index of each syllable's note, on the cheapest path that never goes back."""
    onsets_s, offsets_s, pitches = np.array([(note.onset_s, note.offset_s, note.pitch) for note in notes]).T
    rooms_s, numbers = np.array([_room_s(notes, index) for index in range(len(notes))]), np.arange(len(notes))
    breath = BREATH * np.log1p(np.maximum(np.r_[0, onsets_s[1:] - offsets_s[:-1] - SYLLABLE_S / 2], 0) / BREATH_S)
    opening = -LINE_END * np.r_[LONGEST_WAIT, np.minimum(np.log2(rooms_s[:-1] / np.median(rooms_s)), LONGEST_WAIT)]
    passed = np.cumsum(MELISMA + REPEATED_PITCH * np.r_[False, np.diff(pitches) == 0] + breath)
    shared = SHARED[timing] * np.clip(2 * SYLLABLE_S / rooms_s, 0.7, 2)
    totals, steps = np.zeros(0), np.zeros((len(typed), len(notes)), np.int32)
    for number, syllable in enumerate(typed):
        if not number:
            totals = WORDLESS * numbers + opening
        else:
            skipped = WORDLESS * numbers if syllable.opens_line else passed
            entry = opening if syllable.opens_line else breath * (IN_A_WORD if typed[number - 1].hyphen else 1)
            least = np.minimum.accumulate(totals - skipped)
            origins = np.maximum.accumulate(numbers * (totals - skipped == least))
            moving = np.r_[np.inf, (least + skipped)[:-1]] + entry
            staying = totals + shared + syllable.opens_line * LINE_END
            steps[number] = np.where(staying < moving, numbers, np.r_[0, origins[:-1]])
            totals = np.minimum(staying, moving)
        if syllable.time_s is not None:
            totals = totals + np.abs(onsets_s - syllable.time_s - EARLY_S) / TIME_ERROR_S
    places = [int((totals - AFTER_THE_END * numbers).argmin())]
    for row in steps[:0:-1]:
        places.append(int(row[places[-1]]))
    return places[::-1]
