"""Put a score together as a copyist would: when two readings fit the sound, take the simpler."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from mimt.notation import (
    clefs,
    dynamics,
    exact,
    hands,
    harmony,
    lengths,
    pauses,
    rhythm,
    spelling,
    tablature,
    tempos,
    value_network,
    values,
    voices,
    voicing,
)
from mimt.notation.barring import Barring
from mimt.notation.base import Notator
from mimt.notation.grid import TICKS, Grid, GridNote, notes_of
from mimt.options import Options
from mimt.types import instruments, kit
from mimt.types.instruments import Instrument
from mimt.types.played import Part, Performance
from mimt.types.theory import Key
from mimt.types.written import MOST_VOICES, Bar, ChordSymbol, Measure, Score, Tempo, Voice, WrittenPart

AS_GOOD_AS_440_HZ = 1.5
DETECTED = rhythm.Manner(error_s=0.024, collision=5)
SUNG = rhythm.Manner(error_s=0.05, collision=12)
STRUCK = rhythm.Manner(error_s=0.026, collision=1)
PERFORMED = rhythm.Manner(error_s=0.016)
QUANTISED = rhythm.Manner(error_s=0.002)
"""A detector's notes, a singer's, a drummer's, whose flams are one hit, a MIDI keyboard's, and a sequencer's."""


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
    exact: bool = False
    """Whether the notes lie on the grid, and are to be written as they stand."""
    learnt: bool = False
    """Whether the value network says how they are written. Else rules do."""
    estimates: dict[GridNote, value_network.Estimate] = field(default_factory=dict)

    @property
    def detected(self) -> bool:
        return self.part.timing == "detected"

    @property
    def manner(self) -> rhythm.Manner:
        if self.detected:
            return {"vocals": SUNG, "drums": STRUCK}.get(self.part.stem, DETECTED)
        return QUANTISED if self.exact else PERFORMED


class Copyist(Notator):
    """Quantises the notes, and gives them staves, voices, values, names and marks."""

    name = "copyist"
    plain = False

    def __init__(self, models: Path | None = None) -> None:
        self._models = models

    def notate(self, performance: Performance, options: Options) -> Score:
        grid, semitones = Grid(performance), instruments.TRANSPOSITIONS[options.transpose][0]
        drafts = [self._draft(part, grid, semitones, options.tab) for part in performance.parts]
        swing = None if self.plain else rhythm.swing_of([draft.notes for draft in drafts], grid)
        if swing and performance.placements:  # They would even out the swing in one beat, and not in the next.
            return self.notate(replace(performance, placements=()), options)
        shortest, notes = options.grid or (16 if self.plain else None), [n for draft in drafts for n in draft.notes]
        for draft in drafts:
            # Inside a band, the ends of notes are heard too poorly to tell a second voice by.
            in_a_band = draft.detected and len(drafts) > 2
            one_line = draft.player.one_line or draft.part.stem == "drums"
            draft.one_voice = self.plain or one_line or in_a_band or bool(draft.tab)
            draft.exact = draft.part.timing == "quantised" and not (shortest or swing) and exact.on_grid(draft.notes)
            # The network knows keyboards, voices and melody instruments, and no band.
            draft.learnt = not (
                draft.exact or shortest or in_a_band or draft.player.strings or draft.part.stem == "drums"
            )
            draft.staves[0].divisions = rhythm.place(
                draft.notes, grid, replace(draft.manner, grid=shortest, swing=swing)
            )
        held, barring = list(performance.pauses * (not self.plain)), Barring(grid, notes, pickups=False)
        if not self.plain and all(draft.part.timing != "quantised" for draft in drafts):
            held += pauses.close(notes, grid, barring, ringing=all(draft.detected for draft in drafts))
        for draft in drafts:
            self._share_out(draft, grid, barring, replace(draft.manner, grid=shortest, swing=swing))
        barring = Barring(grid, notes, pickups=not self.plain)
        key_at = _keys(performance, grid, barring, semitones)
        for draft in drafts:
            self._shape(draft, grid, barring, key_at, quarters_only=shortest == 4)
        last = max(voice[-1].stop for draft in drafts for staff in draft.staves for voice in staff.voices if voice)
        bars = _bars(bisect_right(barring.lines, last - 1), barring, grid, key_at)
        written, signs = (
            (self._written(d, barring, grid, len(bars), bool(semitones)) for d in drafts),
            pauses.places(held, notes, barring),
        )
        parts = _numbered([pauses.marked(part, bars, signs) for part in written])
        marks, chords = [Tempo(Fraction(0), round(tempos.prevailing_bpm(performance)))], tuple[ChordSymbol, ...]()
        if not self.plain:
            marks = tempos.marks(bars, grid, performance)
            marks[0] = replace(marks[0], words="Swing" * bool(swing))
            by_stem = {d.part.stem: [n for e in drafts if e.part.stem == d.part.stem for n in e.notes] for d in drafts}
            chords = harmony.symbols(by_stem, barring, len(bars), key_at) if _reads_chords(drafts) else ()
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
            (not player.clef or any(note.hand for note in notes))
            and part.stem != "vocals"
            and not (tab and player.strings)
            and hands.needs_two_staves(notes, keyboard=player.name in ("Piano", "Organ", "Harp"))
        ):
            staves = [_Staff(notes, "treble"), _Staff([], "bass")]
        strings = tablature.tuning_for(notes, player.strings) if tab and player.strings and not semitones else ()
        return _Draft(part, player, notes, staves, strings)

    def _share_out(self, draft: _Draft, grid: Grid, barring: Barring, manner: rhythm.Manner) -> None:
        """Give the notes their staves, and quantise each by itself, since two hands may play three against two."""
        if draft.learnt:
            draft.estimates = value_network.estimate(draft.notes, draft.part, grid, barring, self._models)
        if len(draft.staves) == 2:
            left = {note for note, estimate in draft.estimates.items() if estimate.left} if draft.learnt else None
            draft.staves[0].notes, draft.staves[1].notes = hands.split(draft.notes, left)
            for staff in draft.staves:
                staff.divisions = rhythm.place(staff.notes, grid, manner)
        for staff in draft.staves:
            if draft.exact and draft.part.stem != "drums":
                staff.voices = exact.voices_of(staff.notes, grid, 1 if draft.tab else MOST_VOICES)

    def _shape(
        self, draft: _Draft, grid: Grid, barring: Barring, key_at: Callable[[int], Key], *, quarters_only: bool
    ) -> None:
        """Voices, lengths, spelling and frets."""

        def natural(pulse: int) -> int:
            return 1 if quarters_only else grid.pulse_at(pulse * TICKS).natural

        if draft.part.stem == "drums":
            (staff,) = draft.staves
            staff.voices = [voices.chords_of(staff.notes)]
            lengths.set_hit_ends(staff.voices[0])
            return
        dots = not (self.plain or draft.detected or draft.part.stem == "vocals")
        for staff in draft.staves:
            if draft.learnt and staff.notes:
                most = 1 if draft.one_voice else 2
                stops = value_network.stops(staff.notes, draft.estimates, barring, most)
                staff.voices = voicing.in_voices(staff.notes, [note.start for note in staff.notes], stops, grid, most)
            elif not staff.voices:
                staff.voices = [voices.chords_of(staff.notes)] if draft.one_voice else voices.two_voices(staff.notes)
                for voice in staff.voices:
                    lengths.set_ends(voice, staff.divisions, barring, natural=natural, detected=draft.detected)
            for voice in staff.voices * dots:
                lengths.set_dots(voice)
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
        part = draft.part
        return WrittenPart(part.stem, part.label, draft.player, tuple(staves), marks, draft.tab, part.id)


class PlainCopyist(Copyist):
    """The published page: sixteenths at the finest, one voice a staff, every bar filled with rests, and no marks."""

    name = "plain"
    plain = True


def _reads_chords(drafts: list[_Draft]) -> bool:
    """A choir, a quartet or an orchestra has nobody who plays from chord symbols."""
    lines = sum(draft.player.stem in ("vocals", "other") and draft.player.clef is not None for draft in drafts)
    band = any(draft.player.strings or draft.part.stem in ("piano", "drums") for draft in drafts)
    return band or lines < 2


def _numbered(parts: list[WrittenPart]) -> tuple[WrittenPart, ...]:
    """Parts of one name become "Violin 1" and "Violin 2"."""
    names = [part.name for part in parts]
    return tuple(
        replace(part, name=f"{part.name} {names[: n + 1].count(part.name)}") if names.count(part.name) > 1 else part
        for n, part in enumerate(parts)
    )


def _tidied(bar: tuple[Voice, ...]) -> tuple[Voice, ...]:
    """Drop idle voices at the end, and hide the rests that another voice's notes make needless."""
    busy = [number for number, voice in enumerate(bar) if any(event.pitches for event in voice)]
    out = []
    for number, voice in enumerate(bar[: max(busy, default=0) + 1]):
        shown = [index for index, event in enumerate(voice) if event.pitches or event.tuplet]
        if not busy or number == busy[0]:
            out.append(voice)
        else:
            first, last = (shown[0], shown[-1]) if number in busy else (0, -1)
            out.append(tuple(replace(e, hidden=not first <= index <= last) for index, e in enumerate(voice)))
    return tuple(out)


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
            times_s[bar],
            times_s[bar + 1],
            "double" if bar and key_at(edges[bar]) != key_at(edges[bar - 1]) else "single",
        )
        for bar in range(count)
    )
