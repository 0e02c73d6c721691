"""The grid of pulses and ticks on which notes are quantised, and the working form of a note on it."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import attrgetter

import numpy as np

from mimt.types.bars import BeatGrid, Ramp
from mimt.types.played import Hand, Note, Part, Performance
from mimt.types.theory import Meter, fifth_of
from mimt.types.written import Lyric, Mark

TICKS = 24
"""To a pulse. Every division that is written divides it."""
LOWEST_WRITTEN = 14
TOGETHER_S, STRUM_S = 0.035, 0.09


@dataclass(frozen=True)
class Pulse:
    """The unit that is divided into ticks: the beat, but a quarter where the beat is a half."""

    length_q: Fraction
    compound: bool

    @classmethod
    def of(cls, meter: Meter) -> Pulse:
        """The pulse of a meter."""
        return cls(Fraction(1) if meter.unit == 2 else meter.beat_q, meter.compound)

    @property
    def natural(self) -> int:
        """The division into eighths, on which a note may end even if nothing starts there."""
        return 3 if self.compound else 2 if self.length_q == 1 else 1


class Grid:
    """Measures in pulses from the first beat. The pulse changes its value where the meter does."""

    def __init__(self, performance: Performance) -> None:
        self.beats = BeatGrid(performance)
        spans = self.beats.spans
        self._pulses = [Pulse.of(span.meter) for span in spans]
        lengths = ((b.start_q - a.start_q) / pulse.length_q for (a, b), pulse in zip(pairwise(spans), self._pulses))  # noqa: B905
        self._starts = [int(start) * TICKS for start in accumulate(lengths, initial=Fraction(0))]
        per_beat = [float(span.meter.beat_q / pulse.length_q) for span, pulse in zip(spans, self._pulses, strict=True)]
        self._of_beats = Ramp([span.first_beat for span in spans], per_beat)
        self._placements = np.array(sorted((each.time_s, each.grid_s) for each in performance.placements))

    def written(self, times_s: np.ndarray) -> np.ndarray:
        """The places in pulses at which notes that are played at these times belong, with the rubato taken out."""
        if len(self._placements):
            played_s, grid_s = self._placements.T
            times_s = times_s + np.interp(times_s, played_s, np.maximum.accumulate(grid_s) - played_s)
        return self.pulses(times_s)

    def played(self, pulses: np.ndarray) -> np.ndarray:
        """The times at which notes are played that belong at these places in pulses: the inverse of `written`."""
        times_s = self.seconds(pulses)
        if not len(self._placements):
            return times_s
        played_s, grid_s = self._placements[:, 0], np.maximum.accumulate(self._placements[:, 1])
        return times_s + np.interp(times_s, grid_s, played_s - grid_s)

    def pulses(self, times_s: np.ndarray) -> np.ndarray:
        """Times in seconds as places in pulses, in the same shape."""
        return self._of_beats(self.beats.beats(times_s))

    def seconds(self, pulses: np.ndarray | float) -> np.ndarray:
        """Places in pulses as times in seconds, in the same shape."""
        return self.beats.seconds(self._of_beats.inverse(pulses))

    def _span(self, tick: float) -> int:
        return max(bisect_right(self._starts, tick) - 1, 0)

    def pulse_at(self, tick: float) -> Pulse:
        """The kind of pulse that a tick lies in."""
        return self._pulses[self._span(tick)]

    def meter_at(self, tick: float) -> Meter:
        """The meter in force at a tick. A short or long bar has another signature."""
        return self.beats.spans[self._span(tick)].meter

    def quarters(self, tick: int) -> Fraction:
        """The place of a tick in quarter notes from the first beat."""
        span = self._span(tick)
        length_q = self._pulses[span].length_q
        since_q = Fraction((tick - self._starts[span]) * length_q.numerator, TICKS * length_q.denominator)
        return self.beats.spans[span].start_q + since_q if span else since_q

    def bar_lines(self, first: int, last: int) -> list[int]:
        """The ticks of the bar lines, from the last one at or before tick `first` to the first one after `last`."""
        beats = self.beats.bar_lines(*self._of_beats.inverse((np.array([first, last]) + 0.5) / TICKS).tolist())
        return (np.round(self._of_beats(np.array(beats))).astype(int) * TICKS).tolist()


@dataclass(frozen=True, slots=True)
class Choices:
    """What a person has decided about a note. None is left to the notator."""

    start: int | None
    stop: int | None
    """In ticks."""
    voice: int | None
    """0 for the upper."""
    fifth: int | None
    """Its name at sounding pitch."""

    @classmethod
    def of(cls, note: Note, grid: Grid) -> Choices | None:
        """None for a note that nobody has touched."""
        if not (note.edited or note.voice or note.spelling or note.onset_division or note.offset_division):
            return None
        places = grid.written(np.array([note.onset_s, note.offset_s])).tolist()
        start, stop = (
            parts and round(round(place * parts) * TICKS / parts)
            for place, parts in zip(places, (note.onset_division, note.offset_division), strict=True)
        )
        fifth = fifth_of(note.spelling) if note.spelling else None
        return cls(start, stop, int(note.voice == "lower") if note.voice else None, fifth)

    @property
    def shapes_the_voice(self) -> bool:
        """Whether more than the name is decided."""
        return (self.start, self.stop, self.voice) != (None, None, None)


@dataclass(slots=True, eq=False)
class GridNote:
    """A played note on its way to the page. `source` is its index in its part."""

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
    hand: Hand | None = None
    marks: tuple[Mark, ...] = ()
    graces: tuple[tuple[int, int], ...] = ()
    """For each grace note before it, the source, and how many semitones above it that lies."""
    trill: int = 0
    """How many semitones above it a trill's upper note lies. 0 without a trill."""
    slash: bool = False
    lyric: Lyric | None = None
    choices: Choices | None = None

    @property
    def chosen_start(self) -> int | None:
        """The tick at which a person put it. Such a note says nothing of how the others were played."""
        return self.choices.start if self.choices else None

    def values(self) -> tuple:
        """Its fields, in order."""
        return _VALUES(self)

    def copy(self) -> GridNote:
        """A note like it. This is several times quicker than `dataclasses.replace`."""
        return GridNote(*_VALUES(self))


_VALUES = attrgetter(*(field.name for field in fields(GridNote)))


def writable(pitch: int) -> int:
    """The pitch, raised by octaves if need be: MusicXML has no octave under C0."""
    return pitch if pitch >= LOWEST_WRITTEN else LOWEST_WRITTEN + (pitch - LOWEST_WRITTEN) % 12


def notes_of(part: Part, grid: Grid, semitones: int = 0) -> list[GridNote]:
    """A part's notes on the grid, moved up by `semitones`. Those that were struck together get one onset."""
    chords: list[list[int]] = []
    notes, strummed = part.notes, part.player.name in ("Guitar", "Other")
    for index, note in enumerate(notes):
        chord = [notes[i] for i in chords[-1]] if chords else []
        # A spread chord rings on together, which tells it from a quick run.
        spread_s = note.onset_s - chord[0].onset_s if chord else np.inf
        ringing = all(other.offset_s > note.onset_s + 0.08 and other.pitch != note.pitch for other in chord)
        together = spread_s < TOGETHER_S or (
            spread_s < (STRUM_S if strummed else 0.06) and ringing and note.onset_s - chord[-1].onset_s < 0.05
        )
        if spread_s == 0 if part.timing == "quantised" else together:
            chords[-1].append(index)
        else:
            chords.append([index])
    onsets_s = np.repeat(
        [sum(notes[i].onset_s for i in chord) / len(chord) for chord in chords], [len(chord) for chord in chords]
    )
    onsets, offsets = grid.written(onsets_s), grid.written(np.array([note.offset_s for note in notes]))
    return [
        GridNote(
            index,
            note.pitch if part.stem == "drums" else writable(note.pitch + semitones),
            note.velocity,
            onset_s,
            note.offset_s,
            onset,
            max(offset, onset + 0.01),
            hand=note.hand,
            choices=Choices.of(note, grid),
        )
        for index, (note, onset_s, onset, offset) in enumerate(
            zip(notes, onsets_s.tolist(), onsets.tolist(), offsets.tolist(), strict=True)
        )
    ]
