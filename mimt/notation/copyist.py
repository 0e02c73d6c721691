"""Put a score together as a copyist would: when two readings fit the sound, take the simpler."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from mimt.notation import clefs, dynamics, hands, harmony, lengths, rhythm, spelling, tablature, tempos, values, voices
from mimt.notation.barring import Barring
from mimt.notation.base import Notator
from mimt.notation.grid import TICKS, Grid, GridNote, notes_of
from mimt.options import Options
from mimt.types import instruments, kit
from mimt.types.instruments import Instrument
from mimt.types.played import Part, Performance
from mimt.types.theory import Key
from mimt.types.written import Bar, ChordSymbol, Measure, Score, Tempo, Voice, WrittenPart

AS_GOOD_AS_440_HZ = 1.5
HEARD = rhythm.Manner(error_s=0.024, collision=5)
SUNG = rhythm.Manner(error_s=0.05, collision=12)
STRUCK = rhythm.Manner(error_s=0.026, collision=1)
PLAYED = rhythm.Manner(error_s=0.016)
"""A detector's notes, a singer's, a drummer's, whose flams are one hit, and a MIDI file's."""


@dataclass
class _Staff:
    notes: list[GridNote]
    hand: str | None = None
    divisions: dict[int, int] = field(default_factory=dict)
    voices: list[list[voices.Chord]] = field(default_factory=list)


@dataclass
class _Draft:
    part: Part
    player: Instrument
    notes: list[GridNote]
    staves: list[_Staff]
    tab: tuple[int, ...] = ()
    one_voice: bool = False

    @property
    def heard(self) -> bool:
        return any(note.confidence is not None for note in self.part.notes)


class Copyist(Notator):
    name = "copyist"
    plain = False

    def notate(self, performance: Performance, options: Options) -> Score:
        grid, semitones = Grid(performance), instruments.TRANSPOSITIONS[options.transpose][0]
        drafts = [self._draft(part, grid, semitones, options.tab) for part in performance.parts]
        swing = None if self.plain else rhythm.swing_of([draft.notes for draft in drafts], grid)
        shortest = options.grid or (16 if self.plain else None)
        for draft in drafts:
            # Inside a band, the ends of notes are heard too poorly to tell a second voice by.
            in_a_band = draft.heard and len(drafts) > 2
            one_line = draft.player.one_line or draft.part.stem == "drums"
            draft.one_voice = self.plain or one_line or in_a_band or bool(draft.tab)
            manner = {"vocals": SUNG, "drums": STRUCK}.get(draft.part.stem, HEARD) if draft.heard else PLAYED
            for staff in draft.staves:
                staff.divisions = rhythm.place(staff.notes, grid, replace(manner, grid=shortest, swing=swing))
        barring = Barring(performance.beats, grid, [s for draft in drafts for s in draft.notes], pickups=not self.plain)
        key_at = _keys(performance, grid, barring, semitones)
        for draft in drafts:
            self._shape(draft, barring, key_at, 1 if shortest == 4 else grid.natural)
        last = max(voice[-1].stop for draft in drafts for staff in draft.staves for voice in staff.voices if voice)
        bars = _bars(bisect_right(barring.lines, last - 1), barring, grid, key_at)
        parts = tuple(self._written(draft, barring, grid, len(bars), bool(semitones)) for draft in drafts)
        tempo_bpm = performance.tempo_bpm or 60 / float(np.median(np.diff([beat.time_s for beat in performance.beats])))
        marks, chords = [Tempo(Fraction(0), round(tempo_bpm))], tuple[ChordSymbol, ...]()
        if not self.plain:
            marks = tempos.marks(bars, grid, tempo_bpm, max(draft.notes[-1].onset_s for draft in drafts))
            marks[0] = replace(marks[0], words="Swing" * bool(swing))
            chords = harmony.symbols({draft.part.stem: draft.notes for draft in drafts}, barring, len(bars), key_at)
        tuning_hz = performance.tuning_hz if abs((performance.tuning_hz or 440) - 440) > AS_GOOD_AS_440_HZ else None
        return Score(performance.title, bars, parts, tuple(marks), chords, tuning_hz, options.transpose, options.paper)

    def _draft(self, part: Part, grid: Grid, semitones: int, tab: bool) -> _Draft:
        player = instruments.named("guitar") if tab and part.player.name == "Other" else part.player
        notes = notes_of(part, grid, semitones)
        staves = [_Staff(notes)]
        if part.stem == "drums":
            for note in notes:
                note.pitch = kit.drum(note.pitch).number
        elif (
            not player.clef
            and part.stem != "vocals"
            and hands.needs_two_staves(notes, keyboard=player.name in ("Piano", "Organ"))
        ):
            right, left = hands.split(notes)
            staves = [_Staff(right, "treble"), _Staff(left, "bass")]
        strings = tablature.tuning_for(notes, player.strings) if tab and player.strings and not semitones else ()
        return _Draft(part, player, notes, staves, strings)

    def _shape(self, draft: _Draft, barring: Barring, key_at: Callable[[int], Key], natural: int) -> None:
        """Voices, lengths, spelling and frets."""
        for staff in draft.staves:
            staff.voices = [voices.chords_of(staff.notes)] if draft.one_voice else voices.two_voices(staff.notes)
            if draft.part.stem == "drums":
                lengths.set_hit_ends(staff.voices[0])
                continue
            dots = not (self.plain or draft.heard or draft.part.stem == "vocals")
            for voice in staff.voices:
                lengths.set_ends(voice, staff.divisions, barring, natural=natural, dots=dots, heard=draft.heard)
            spelling.spell(staff.notes, key_at)
            if draft.tab:
                tablature.finger(staff.notes, draft.tab)

    def _written(self, draft: _Draft, barring: Barring, grid: Grid, count: int, transposed: bool) -> WrittenPart:
        staves = []
        for staff in draft.staves:
            cut = [
                values.bars_of(voice, barring, grid, count, tab=bool(draft.tab), ties=draft.part.stem != "drums")
                for voice in staff.voices
            ]
            bars = [_tidied(bar) for bar in zip(*cut, strict=True)]
            staves.append(
                tuple(map(Measure, clefs.choose(bars, draft.player, staff.hand, transposed=transposed), bars))
            )
        marks = () if self.plain else dynamics.marks(draft.notes, barring)
        return WrittenPart(draft.part.stem, draft.part.instrument, draft.player, tuple(staves), marks, draft.tab)


class PlainCopyist(Copyist):
    """The published page: sixteenths at the finest, one voice a staff, every bar filled with rests, and no marks."""

    name = "plain"
    plain = True


def _tidied(bar: tuple[Voice, ...]) -> tuple[Voice, ...]:
    """Drop an idle second voice, and hide the rests that the other voice's notes make needless."""
    upper, lower = bar[0], bar[-1]
    if len(bar) == 1 or not any(event.pitches for event in lower):
        return (upper,)
    sounding = [index for index, event in enumerate(lower) if event.pitches or event.tuplet]
    if not any(event.pitches for event in upper):
        return tuple(replace(event, hidden=True) for event in upper), lower
    return upper, tuple(
        replace(event, hidden=not sounding[0] <= index <= sounding[-1]) for index, event in enumerate(lower)
    )


def _keys(performance: Performance, grid: Grid, barring: Barring, semitones: int) -> Callable[[int], Key]:
    """The written key at any tick. A change takes effect at the nearest bar line."""
    keys = [performance.key or Key(0), *(change.key for change in performance.key_changes)]
    keys = [Key.on(key.tonic + semitones, key.minor) for key in keys] if semitones else keys
    ticks = grid.pulses(np.array([change.time_s for change in performance.key_changes])) * TICKS
    lines = [min(barring.lines, key=lambda line: abs(line - tick)) for tick in ticks]
    return lambda tick: keys[bisect_right(lines, tick)]


def _bars(count: int, barring: Barring, grid: Grid, key_at: Callable[[int], Key]) -> tuple[Bar, ...]:
    edges = [barring.origin, *barring.lines[1 : count + 1]]
    places_q, times_s = [barring.quarters(edge) for edge in edges], grid.seconds(np.array(edges) / TICKS).tolist()
    return tuple(
        Bar(
            places_q[bar],
            places_q[bar + 1] - places_q[bar],
            barring.meter(bar),
            barring.groups(bar),
            key_at(edges[bar]),
            *times_s[bar : bar + 2],
        )
        for bar in range(count)
    )
