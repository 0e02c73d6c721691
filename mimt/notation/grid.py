"""The working form of a note, and the grid that it is measured on."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mimt.types.played import Part, Performance
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

TICKS = 24
"""To a pulse. Every division that is written divides it."""
LOWEST_WRITTEN = 14
TOGETHER_S, STRUM_S = 0.035, 0.09


class Grid:
    """Measures in pulses from the first beat. A pulse is the beat, but a quarter where the beat is a half."""

    def __init__(self, performance: Performance) -> None:
        assert performance.meter
        self.meter: Meter = performance.meter
        self.per_beat = 2 if self.meter.unit == 2 else 1
        self.pulse_q: Fraction = self.meter.beat_q / self.per_beat
        self.natural = 3 if self.meter.compound else 2 if self.pulse_q == 1 else 1
        """The division into eighths, on which a note may end even if nothing starts there."""
        self._line = Timeline(np.array([beat.time_s for beat in performance.beats]))

    def pulses(self, times_s: np.ndarray) -> np.ndarray:
        return self._line.beats(times_s) * self.per_beat

    def seconds(self, pulses: np.ndarray | float) -> np.ndarray:
        return self._line.seconds(np.asarray(pulses) / self.per_beat)


@dataclass(slots=True, eq=False)
class GridNote:
    source: int
    pitch: int
    velocity: int
    onset_s: float
    offset_s: float
    onset: float
    offset: float
    """As played, in pulses. The notes of a chord share one onset."""
    start: int = 0
    """As written, in ticks."""
    fifth: int = 0
    string: int | None = None


def writable(pitch: int) -> int:
    """MusicXML has no octave under C0, which nobody can hear either."""
    return pitch if pitch >= LOWEST_WRITTEN else LOWEST_WRITTEN + (pitch - LOWEST_WRITTEN) % 12


def notes_of(part: Part, grid: Grid, semitones: int = 0) -> list[GridNote]:
    chords: list[list[int]] = []
    notes, strummed = part.notes, part.player.name in ("Guitar", "Other")
    for index, note in enumerate(notes):
        chord = [notes[i] for i in chords[-1]] if chords else []
        # A spread chord rings on together, which tells it from a quick run.
        spread_s = note.onset_s - chord[0].onset_s if chord else np.inf
        ringing = all(other.offset_s > note.onset_s + 0.08 and other.pitch != note.pitch for other in chord)
        if spread_s < TOGETHER_S or (
            spread_s < (STRUM_S if strummed else 0.06) and ringing and note.onset_s - chord[-1].onset_s < 0.05
        ):
            chords[-1].append(index)
        else:
            chords.append([index])
    onsets_s = np.repeat(
        [sum(notes[i].onset_s for i in chord) / len(chord) for chord in chords], [len(chord) for chord in chords]
    )
    onsets, offsets = grid.pulses(onsets_s), grid.pulses(np.array([note.offset_s for note in notes]))
    return [
        GridNote(
            index,
            note.pitch if part.stem == "drums" else writable(note.pitch + semitones),
            note.velocity,
            onset_s,
            note.offset_s,
            onset,
            max(offset, onset + 0.01),
        )
        for index, (note, onset_s, onset, offset) in enumerate(
            zip(notes, onsets_s.tolist(), onsets.tolist(), offsets.tolist(), strict=True)
        )
    ]
