"""Written notes from one of our scores, and from a MIDI file that is quantised."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mimt.types import instruments, kit
from mimt.types.annotation import WrittenNote
from mimt.types.bars import BeatGrid
from mimt.types.played import Performance
from mimt.types.written import Score

FINEST = 96
"""Parts of a quarter to which a MIDI score is read."""
SLACK_Q = 0.0025
"""A tick or so: how far from the grid an edge may lie and be on it."""
GATE = 0.94
"""The least share of its value for which a notation program plays a plain note."""
QUANTISED_SHARE = 0.7
"""Of the onsets. The rest of a score's are ornaments and rare tuplets."""


def of_score(score: Score) -> list[WrittenNote]:
    """The notes of one of our scores at sounding pitch, with ties joined. Grace notes and slashes are none."""
    notes: list[WrittenNote] = []
    semitones, fifths = instruments.TRANSPOSITIONS[score.transposition]
    for part in score.parts:
        for staff in part.staves:
            held: dict[tuple[int, int], int] = {}
            for bar, measure in zip(score.bars, staff, strict=True):
                for number, event in ((n, event) for n, voice in enumerate(measure.voices) for event in voice):
                    for pitch in () if event.slash else event.pitches:
                        if (index := held.pop((number, pitch.midi), None)) is None:
                            midi, fifth = (
                                (pitch.midi, None)
                                if part.stem == "drums"
                                else (pitch.midi - semitones, pitch.fifth - fifths)
                            )
                            index, place_q = len(notes), event.start_q - bar.stop_q + bar.meter.bar_q
                            notes.append(
                                WrittenNote(
                                    event.start_q,
                                    midi,
                                    place_q,
                                    Fraction(0),
                                    fifth,
                                    "other" if part.stem == "guitar" else part.stem,
                                )
                            )
                        notes[index] = replace(notes[index], length_q=notes[index].length_q + event.length_q)
                        if event.tied:
                            held[number, pitch.midi] = index
    return notes


def of_midi(performance: Performance) -> list[WrittenNote] | None:
    """The written notes of a MIDI file that is quantised to its own beats. None for a played file.

    Notation programs release each note a little early, which is undone here.
    """
    if len(performance.beats) < 2 or not performance.meter or not performance.parts:
        return None
    grid = BeatGrid(performance)
    first, last = grid.beats(np.array([0, performance.duration_s])).tolist()
    lines = [grid.exact_quarters(line) for line in grid.bar_lines(first, last)]
    notes, exact = [], []
    for part in performance.parts:
        for note, (on, off) in zip(
            part.notes, grid.quarters(grid.beats(np.array([(n.onset_s, n.offset_s) for n in part.notes]))), strict=True
        ):
            start_q = Fraction(round(on * FINEST), FINEST)
            exact.append(any(abs(on - round(on * parts) / parts) < SLACK_Q for parts in (12, 8)))
            values = (
                Fraction(int(np.ceil((off - on) * parts - 12 * SLACK_Q)), parts) for parts in (1, 2, 4, 3, 6, 8, 12, 16)
            )
            length_q = next(
                (value for value in values if GATE * value - 2 * SLACK_Q <= off - on and value),
                Fraction(max(1, round((off - on) * FINEST)), FINEST),
            )
            pitch = kit.drum(note.pitch).number if part.stem == "drums" else note.pitch
            notes.append(
                WrittenNote(
                    start_q, pitch, start_q - lines[max(bisect_right(lines, start_q) - 1, 0)], length_q, None, part.stem
                )
            )
    return notes if np.mean(exact) > QUANTISED_SHARE else None
