"""A score as music21 objects, with nothing left for music21 to guess."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count, groupby
from typing import Any

from music21 import (
    articulations,
    beam,
    chord,
    clef,
    duration,
    dynamics,
    instrument,
    interval,
    key,
    layout,
    metadata,
    meter,
    note,
    percussion,
    pitch,
    spanner,
    stream,
    tempo,
    tie,
)
from music21.bar import Barline
from music21.expressions import Fermata, TextExpression

from mimt.output import text
from mimt.output.musicxml import marks
from mimt.types import kit
from mimt.types.instruments import TRANSPOSITIONS
from mimt.types.text import one_line
from mimt.types.theory import LETTERS, Pitch, alteration, letter
from mimt.types.written import MOST_VOICES, UNPLAYED, Bar, Event, Grace, Measure, Score, Voice, WrittenPart

CLEFS = {
    "treble": clef.TrebleClef, "treble_8": clef.Treble8vbClef, "treble^8": clef.Treble8vaClef, "alto": clef.AltoClef,
    "bass": clef.BassClef, "bass_8": clef.Bass8vbClef, "percussion": clef.PercussionClef, "tab": clef.TabClef,
    "tenor": clef.TenorClef,
}  # fmt: skip
MIDDLE_LINES = {
    "treble": "B4", "treble_8": "B3", "treble^8": "B5", "alto": "C4", "tenor": "A3", "bass": "D3", "bass_8": "D2",
}  # fmt: skip
HAIRPINS = {"<": dynamics.Crescendo, ">": dynamics.Diminuendo}


def _fermata() -> Fermata:
    sign = Fermata()
    sign.type = "upright"
    return sign


BARLINES = {"double": "double"}
MARKS = {
    "fermata": _fermata,
    "breath": articulations.BreathMark,
    "accent": articulations.Accent,
    "tenuto": articulations.Tenuto,
}
"""The marks that music21 writes. `signs` adds the others."""


def _name(fifth: int) -> str:
    return letter(fifth) + "#" * alteration(fifth) + "-" * -alteration(fifth)


class _RisingChord(chord.Chord):
    """Its notes are in order already. The export would copy them all to sort them."""

    def sortAscending(self, *, inPlace: bool = False) -> chord.Chord:
        return self


class Builder:
    """Builds a score's music21 objects. Each note's id is `<part's id>-<index of the played note>-<serial>`."""

    def __init__(self, score: Score) -> None:
        self._score, self._serial = score, count()
        self.drums: dict[str, kit.Drum] = {}
        self.frets: dict[str, tuple[int, int]] = {}
        """By note id: the drum, and the string from the top with its fret."""
        self.events: dict[str, tuple[Event, int]] = {}
        """By note id: the event that the head belongs to, and the index of its voice."""

    def build(self) -> stream.Score:
        """The music21 score. It also fills `drums`, `frets` and `events`, which music21 cannot export."""
        out = stream.Score()
        out.metadata = metadata.Metadata(title=one_line(self._score.title) or " ")
        firsts = []
        for part in self._score.parts:
            staves = [self._staff(part, number) for number in range(len(part.staves))]
            staves += [self._staff(part, 0, tab=True)] if part.tab else []
            for staff in staves:
                out.insert(0, staff)
            if len(part.staves) == 2:
                out.insert(0, layout.StaffGroup(staves, symbol="brace", barTogether=True))
            firsts.append((part, staves[0]))
        for stem, run in groupby(firsts, key=lambda pair: pair[0].stem):
            parts, section = zip(*run, strict=True)
            if text.is_section(parts):
                out.insert(0, layout.StaffGroup(list(section), symbol="bracket", barTogether=stem != "vocals"))
        return out

    def _player(self, part: WrittenPart, tab: bool) -> instrument.Instrument:
        player = instrument.Instrument()
        label = text.part_label(part.name, part.stem, self._score.transposition)
        player.partName = player.instrumentName = f"{part.player.short} tab" if tab else label
        player.partAbbreviation, player.midiProgram = "Tab" if tab else text.short_label(part), part.player.program
        semitones, fifths = TRANSPOSITIONS[self._score.transposition]
        if part.stem != "drums" and semitones:
            steps = 4 * fifths % 7
            player.transposition = interval.intervalFromGenericAndChromatic(-(steps + 1), -semitones)
        return player

    def _staff(self, part: WrittenPart, number: int, *, tab: bool = False) -> stream.Part:
        staff, bars = stream.PartStaff() if len(part.staves) == 2 else stream.Part(), self._score.bars
        staff.atSoundingPitch = False
        staff.insert(0, self._player(part, tab))
        tied_in, signs = [False] * MOST_VOICES, list(self._signs(part, staff)) if not number and not tab else []
        signs.sort(key=lambda sign: -sign[0])
        for index, (bar, measure) in enumerate(zip(bars, part.staves[number], strict=True)):
            out = stream.Measure(number=self._score.bar_number(index))
            if self._score.is_continuation and index == 1:
                out.coreInsert(0, layout.SystemLayout(isNew=True))
            if not index or (measure.clef != part.staves[number][index - 1].clef and not tab):
                out.coreInsert(0, CLEFS["tab" if tab else measure.clef]())
            if part.stem != "drums" and (not index or bar.key != bars[index - 1].key):
                out.coreInsert(0, key.Key(_name(bar.key.tonic_fifth), "minor" if bar.key.minor else "major"))
            if not index or bar.meter != bars[index - 1].meter:
                out.coreInsert(0, meter.TimeSignature(str(bar.meter)))
            if bar.is_pickup:
                out.paddingLeft, out.showNumber = bar.meter.bar_q - bar.length_q, stream.enums.ShowNumber.NEVER
            while signs and signs[-1][0] < bar.stop_q:
                start_q, sign = signs.pop()
                out.coreInsert(start_q - bar.start_q, sign)
            self._fill(out, measure, bar, part, tied_in, tab)
            tied_in = [voice[-1].tied for voice in measure.voices] + [False] * MOST_VOICES
            if index == len(bars) - 1:
                out.rightBarline = Barline("final")
            elif bars[index + 1].barline in BARLINES:
                out.rightBarline = Barline(BARLINES[bars[index + 1].barline])
            staff.coreInsert(bar.start_q - bars[0].start_q, out)
        staff.coreElementsChanged()
        return staff

    def _signs(self, part: WrittenPart, staff: stream.Part) -> Iterator[tuple[Any, Any]]:
        score, wedge = self._score, None
        for mark in part.dynamics:
            if wedge:
                wedge.addSpannedElements(end := spanner.SpannerAnchor())
                yield mark.start_q, end
            sign: Any
            if mark.mark in HAIRPINS:
                wedge = HAIRPINS[mark.mark](sign := spanner.SpannerAnchor())
                staff.insert(0, wedge)
            else:
                wedge, sign = None, dynamics.Dynamic(mark.mark)
                sign.placement = "above" if part.stem == "vocals" else "below"
                sign.style.absoluteX = sign.style.absoluteY = None
            yield mark.start_q, sign
        if part is not score.parts[0]:
            return
        beats_q = {bar.start_q: bar.meter.beat_q for bar in score.bars}
        for change in score.tempos:
            signs = [TextExpression(change.words)] if change.words else []
            signs += (
                [
                    tempo.MetronomeMark(
                        number=change.bpm, referent=duration.Duration(change.beat_q or beats_q[change.start_q])
                    )
                ]
                if change.bpm
                else []
            )
            signs += map(TextExpression, text.pitch_notes(score) * (not change.start_q))
            for sign in signs:
                sign.placement = "above"
                yield change.start_q, sign

    def _fill(
        self, out: stream.Measure, measure: Measure, bar: Bar, part: WrittenPart, tied_in: Sequence[bool], tab: bool
    ) -> None:
        shown = marks.accidentals(measure, bar, tied_in)
        shared = sum(any(event.pitches for event in voice) for voice in measure.voices) > 1
        for number, (voice, held) in enumerate(zip(measure.voices, tied_in, strict=False)):
            holder = stream.Voice(id=number + 1) if len(measure.voices) > 1 else out
            stem = ("up", "down")[number % 2] if shared or part.stem == "drums" else None
            for event, made in zip(voice, self._voice(voice, bar, part, held, shown, tab), strict=True):
                if stem and not made.isRest:
                    made.stemDirection = stem
                for head in () if made.isRest else getattr(made, "notes", [made]):
                    self.events[head.id] = event, number
                    if event.slash:
                        _make_slash(head, measure.clef, bar)
                for grace in event.graces:
                    holder.coreInsert(event.start_q - bar.start_q, self._grace(grace, event, part, shown))
                holder.coreInsert(event.start_q - bar.start_q, made)
            if holder is not out:
                holder.coreElementsChanged()
                out.coreInsert(0, holder)
        out.coreElementsChanged()

    def _voice(self, voice: Voice, bar: Bar, part: WrittenPart, held: bool, shown: set, tab: bool) -> Iterator[Any]:
        for event, beams in zip(voice, marks.beams(voice, bar), strict=True):
            heads = [
                self._head(event, index, part, (event.start_q, p) in shown, tab)
                for index, p in enumerate(event.pitches)
                if not tab or event.strings[index] is not None
            ]
            for head in heads if held or event.tied else ():
                head.tie = tie.Tie("continue" if held and event.tied else "stop" if held else "start")
            made = (
                heads[0]
                if len(heads) == 1
                else note.Rest()
                if not heads
                else (percussion.PercussionChord if part.stem == "drums" else _RisingChord)(heads)
            )
            made.duration, held = _duration(event), event.tied
            if not heads:
                made.fullMeasure, made.style.hideObjectOnPrint = len(voice) == 1 and not bar.is_pickup, event.hidden
            elif beams:
                made.beams = beam.Beams()
                for kind in beams:
                    made.beams.append(*(("partial", kind) if kind in ("left", "right") else (kind,)))
            if heads and event.staccato:
                made.articulations.append(articulations.Staccato())
            for mark in (mark for mark in event.marks if mark in MARKS and not tab):
                (made.expressions if mark == "fermata" else made.articulations).append(MARKS[mark]())
            yield made

    def _head(self, event: Event, index: int, part: WrittenPart, signed: bool, tab: bool) -> Any:
        written: Pitch = event.pitches[index]
        name = self._id(part, event.sources[index])
        if part.stem == "drums":
            drum = self.drums[name] = kit.drum(written.midi)
            octave, step = divmod(4 * 7 + 6 + drum.line, 7)
            head = note.Unpitched(f"{'CDEFGAB'[step]}{octave}", id=name)
            head.notehead = drum.head
            return head
        if tab and (string := event.strings[index]) is not None:
            self.frets[name] = len(part.tab) - string, written.midi - part.tab[string] - part.capo
        return note.Note(_spelt(written, signed), id=name)

    def _id(self, part: WrittenPart, source: int) -> str:
        return f"{part.id}-{'x' if source == UNPLAYED else source}-{next(self._serial)}"

    def _grace(self, grace: Grace, event: Event, part: WrittenPart, shown: set) -> note.Note:
        alone, signed = len(event.graces) == 1, (marks.grace_place(event, grace), grace.pitch) in shown
        made = note.Note(_spelt(grace.pitch, signed), type="eighth" if alone else "16th").getGrace()
        made.id, made.duration.slash = self._id(part, grace.source), alone
        for _ in range(0 if alone else 2):
            made.beams.append("start" if grace is event.graces[0] else "stop")
        return made


def _spelt(written: Pitch, signed: bool) -> pitch.Pitch:
    spelt = pitch.Pitch(step=letter(written.fifth), octave=written.octave)
    if signed or alteration(written.fifth):
        spelt.accidental = pitch.Accidental(alteration(written.fifth))
        spelt.accidental.displayStatus = signed
    return spelt


def _make_slash(head: note.Note, clef_name: str, bar: Bar) -> None:
    """A slash stands on the middle line, with the pitch that needs no accidental there."""
    head.pitch, head.notehead = pitch.Pitch(MIDDLE_LINES[clef_name]), "slash"
    if sharps := (bar.key.sharps + 6 - LETTERS.index(head.pitch.step)) // 7:
        head.pitch.accidental = pitch.Accidental(sharps)
        head.pitch.accidental.displayStatus = False


def _duration(event: Event) -> duration.Duration:
    made = duration.Duration(event.value_q)
    if tuplet := event.tuplet:
        unit = duration.durationTupleFromQuarterLength(float((tuplet.stop_q - tuplet.start_q) / tuplet.normal))
        ratio = duration.Tuplet(tuplet.actual, tuplet.normal, unit, unit)
        ratio.type = "start" if event.start_q == tuplet.start_q else "stop" if event.stop_q == tuplet.stop_q else None
        made = duration.Duration(durationTuple=duration.durationTupleFromQuarterLength(float(event.value_q)))
        made.appendTuplet(ratio)
    return made
