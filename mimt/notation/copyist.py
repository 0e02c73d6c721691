"""Put a score together as a copyist would: when two readings fit the sound, take the simpler."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from mimt.notation import (
    clefs,
    corrections,
    dynamics,
    exact,
    hands,
    harmony,
    lengths,
    ottavas,
    pauses,
    pedalling,
    rhythm,
    slurs,
    spelling,
    spelling_network,
    strumming,
    tablature,
    tempos,
    tune,
    underlay,
    value_network,
    values,
    voices,
    voicing,
    voting,
)
from mimt.notation.barring import Barring
from mimt.notation.bars import keys_of, section_names, written_bars
from mimt.notation.base import Notator
from mimt.notation.drafts import Draft, drafts_of, reads_chords
from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.options import Options
from mimt.types.played import Performance
from mimt.types.theory import Key
from mimt.types.written import MOST_VOICES, Measure, Score, Tempo, Voice, WrittenPart

AS_GOOD_AS_440_HZ = 1.5
PEDALLED = ("Piano", "Mallets", "Other")
"""On a synthesiser's strings or winds, the pedal is no matter for the page."""


class Copyist(Notator):
    """Quantises the notes, and gives them staves, voices, values, names and marks."""

    name = "copyist"
    plain = False

    def __init__(self, models: Path | None = None) -> None:
        self._models = models

    def notate(self, performance: Performance, options: Options) -> Score:
        grid = Grid(performance)
        drafts = drafts_of(performance, grid, options, plain=self.plain)
        swing = None if self.plain else rhythm.swing_of([draft.notes for draft in drafts], grid)
        if swing and performance.placements:  # They would even out the swing in one beat, and not in the next.
            return self.notate(replace(performance, placements=()), options)
        shortest = options.grid or (16 if self.plain else None)
        for draft in drafts:
            draft.exact = draft.part.timing == "quantised" and not (shortest or swing) and exact.on_grid(draft.notes)
            # The network knows keyboards, voices and melody instruments, and no band.
            draft.learnt = not (
                draft.exact or shortest or draft.in_a_band or draft.player.strings or draft.part.stem == "drums"
            )
            draft.staves[0].divisions = rhythm.place(
                draft.notes, grid, replace(draft.manner, grid=shortest, swing=swing)
            )
        held, barring = list(performance.pauses * (not self.plain)), Barring(grid, _notes(drafts), pickups=False)
        if not self.plain and all(draft.part.timing != "quantised" for draft in drafts):
            held += pauses.close(_notes(drafts), grid, barring, ringing=all(draft.detected for draft in drafts))
        key_at, chords = keys_of(performance, grid, barring, options.semitones), []
        if not (self.plain or performance.is_ensemble) and reads_chords(drafts):
            by_stem = {d.part.stem: _notes([e for e in drafts if e.part.stem == d.part.stem]) for d in drafts}
            chords = harmony.find(by_stem, barring, key_at)
        for draft in drafts:
            if not (self.plain or options.as_played):
                edited = [note.copy() for note in draft.notes if note.choices]
                _simplify(draft, performance, grid, barring, key_at, chords)
                if draft.detected and (edited or draft.part.deleted):
                    draft.take(corrections.restored(draft.notes, edited, draft.part, grid, options.semitones))
            self._share_out(draft, grid, barring, replace(draft.manner, grid=shortest, swing=swing))
        barring = Barring(grid, _notes(drafts), pickups=not self.plain)
        for draft in drafts:
            self._shape(draft, grid, barring, quarters_only=shortest == 4)
            self._phrase(draft, performance, barring)
        self._spell([draft for draft in drafts if draft.part.stem != "drums"], key_at)
        corrections.respell(_notes(drafts), fifths := corrections.fifths_up(performance, options.semitones))
        last = max(voice[-1].stop for draft in drafts for staff in draft.staves for voice in staff.voices if voice)
        count = bisect_right(barring.lines, last - 1)
        names = {} if self.plain else section_names(performance, grid, barring, count)
        bars, signs = written_bars(count, barring, grid, key_at, names), pauses.places(held, _notes(drafts), barring)
        written = (self._written(d, barring, grid, count, key_at, options.instrument_key != "C") for d in drafts)
        marks = [Tempo(Fraction(0), round(tempos.prevailing_bpm(performance)))]
        if not self.plain:
            marks = tempos.marks(bars, grid, performance)
            marks[0] = replace(marks[0], words="Swing" * bool(swing))
        symbols = harmony.symbols(chords, barring, barring.lines[count], key_at, {barring.lines[bar] for bar in names})
        return Score(
            performance.title,
            bars,
            _numbered([pauses.marked(part, bars, signs) for part in written]),
            tuple(marks),
            corrections.with_chords(symbols, performance, grid, barring, barring.lines[count], fifths),
            performance.tuning_hz if abs((performance.tuning_hz or 440) - 440) > AS_GOOD_AS_440_HZ else None,
            options.instrument_key,
            options.paper,
            semitones=options.semitones * (options.instrument_key == "C"),
            repeats=not (self.plain or options.as_played),
            tune=_lead(performance, drafts),
        )

    def _share_out(self, draft: Draft, grid: Grid, barring: Barring, manner: rhythm.Manner) -> None:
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
                staff.voices = exact.voices_of(staff.notes, grid, 1 if draft.tab or draft.worded else MOST_VOICES)

    def _shape(self, draft: Draft, grid: Grid, barring: Barring, *, quarters_only: bool) -> None:
        """Voices, lengths and frets."""

        def natural(pulse: int) -> int:
            return 1 if quarters_only else grid.pulse_at(pulse * TICKS).natural

        if draft.part.stem == "drums":
            (staff,) = draft.staves
            staff.voices = [voices.chords_of(staff.notes)]
            lengths.set_hit_ends(staff.voices[0])
            staff.voices = corrections.revoiced(staff.voices, grid, barring, two=False)
            return
        dots = not (self.plain or draft.detected or draft.part.stem == "vocals")
        for staff in draft.staves:
            if draft.learnt and staff.notes:
                most = 1 if draft.one_voice else 2
                stops = value_network.stops(staff.notes, draft.estimates, barring, most)
                starts, lower = [n.start for n in staff.notes], {n: draft.estimates[n].lower_voice for n in staff.notes}
                staff.voices = voicing.in_voices(staff.notes, starts, stops, grid, most, lower=lower)
            elif not staff.voices:
                staff.voices = [voices.chords_of(staff.notes)] if draft.one_voice else voices.two_voices(staff.notes)
                for voice in staff.voices:
                    lengths.set_ends(voice, staff.divisions, barring, natural=natural, detected=draft.detected)
            two = not draft.one_voice or len(draft.staves) == 2
            staff.voices = corrections.revoiced(staff.voices, grid, barring, two=two)
            for voice in staff.voices * dots:
                lengths.set_dots(voice)
            if draft.tab:
                tablature.finger(staff.notes, draft.tab, draft.capo)

    def _spell(self, drafts: Sequence[Draft], key_at: Callable[[int], Key]) -> None:
        """Name the pitches: by rule on the plain page, and else as the network reads all the parts together."""
        if self.plain:
            for staff in (staff for draft in drafts for staff in draft.staves):
                spelling.spell(staff.notes, key_at)
            return
        notes = _notes(drafts)
        spelling.spell([note for note in notes if note.slash], key_at)
        detected = any(draft.detected for draft in drafts)
        spelling_network.spell([note for note in notes if not note.slash], key_at, self._models, detected=detected)

    def _phrase(self, draft: Draft, performance: Performance, barring: Barring) -> None:
        """The words under the top line, or else the slurs that a player's fingers show in it."""
        line = next(iter(draft.staves[0].voices), [])
        if performance.lyrics and draft.part is performance.tune:
            underlay.set_words(performance.lyrics, line, barring)
        elif draft.part.timing == "performed" and not (
            self.plain or draft.player.strings or draft.part.stem in ("vocals", "drums")
        ):
            slurs.mark(line, barring)

    def _written(
        self, draft: Draft, barring: Barring, grid: Grid, count: int, key_at: Callable[[int], Key], transposed: bool
    ) -> WrittenPart:
        staves, part = [], draft.part
        for staff in draft.staves:
            cut = [
                values.bars_of(voice, barring, grid, count, key_at, tab=bool(draft.tab), ties=part.stem != "drums")
                for voice in staff.voices
            ]
            bars = [_tidied(bar) for bar in zip(*cut, strict=True)]
            staves.append(
                tuple(map(Measure, clefs.choose(bars, draft.player, staff.hand, transposed=transposed), bars))
            )
        written = WrittenPart(part.stem, part.label, draft.player, tuple(staves), (), draft.tab, part.id, draft.capo)
        if self.plain:
            return written
        pedal = part.pedal * (draft.player.name in PEDALLED)
        return replace(
            written,
            dynamics=dynamics.marks(draft.notes, barring),
            pedal=pedalling.spans(pedal, draft.notes, grid, barring, barring.lines[count]),
            ottavas=tuple(ottavas.find(staves, draft.player)),
        )


class PlainCopyist(Copyist):
    """The published page: sixteenths at the finest, one voice a staff, every bar filled with rests, and no marks."""

    name = "plain"
    plain = True


def _notes(drafts: Sequence[Draft]) -> list[GridNote]:
    return [note for draft in drafts for note in draft.notes]


def _simplify(
    draft: Draft,
    performance: Performance,
    grid: Grid,
    barring: Barring,
    key_at: Callable[[int], Key],
    chords: Sequence[harmony.Harmony],
) -> None:
    """Write what was meant in place of what was heard: a tune in its key, strums as slashes, and riffs alike."""
    if draft.tidy_tune:
        draft.take(tune.one_at_a_time(draft.notes))
        tune.in_the_key(draft.notes, key_at, chords)
    if not performance.is_song:
        return
    if not draft.tab and (draft.player.name == "Guitar" or (draft.player.name == "Other" and draft.in_a_band)):
        draft.take(strumming.slashed(draft.notes, chords, barring, key_at, detected=draft.detected))
        if any(note.slash for note in draft.notes):
            draft.staves, draft.one_voice = [replace(draft.staves[0], hand=None)], True
    if draft.detected:
        draft.take(voting.voted(draft.notes, draft.part.stem, chords, barring, grid))


def _lead(performance: Performance, drafts: Sequence[Draft]) -> str:
    """The id of the part for a lead sheet: a singer, or one line with words, that has an accompaniment."""
    lead = next((draft for draft in drafts if draft.part is performance.tune), None)
    if not lead or performance.is_ensemble or not (lead.part.stem == "vocals" or lead.worded):
        return ""
    return lead.part.id * any(draft is not lead and draft.part.stem != "vocals" for draft in drafts)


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
