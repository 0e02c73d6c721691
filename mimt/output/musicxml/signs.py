"""What stands between the notes: tempos, dynamics, chord symbols, rehearsal marks, 8va signs and pedal marks."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

from mimt.output import text
from mimt.output.musicxml.elements import DIVISIONS, add, add_value, direction, place
from mimt.output.musicxml.ottavas import add_ottavas
from mimt.types.text import one_line
from mimt.types.theory import alteration, letter
from mimt.types.written import ChordSymbol, Score, Span, WrittenPart

Sign = tuple[Fraction, Element, dict[str, str] | None]
"""A direction with its place, and the attributes of its `sound`."""
HAIRPINS = {"<": "crescendo", ">": "diminuendo"}
LOUDNESS = {"pp": 31, "p": 44, "mp": 57, "mf": 69, "f": 88, "ff": 107}
"""For playback, in per cent of a MIDI velocity of 90."""
CHORD_KINDS = {
    "": "major", "m": "minor", "7": "dominant", "m7": "minor-seventh", "maj7": "major-seventh", "dim": "diminished",
    "sus4": "suspended-fourth", "sus2": "suspended-second", "7sus4": "suspended-fourth", "m7b5": "half-diminished",
    "dim7": "diminished-seventh", "aug": "augmented", "5": "power", "6": "major-sixth", "m6": "minor-sixth",
    "add9": "major", "9": "dominant-ninth", "m9": "minor-ninth", "maj9": "major-ninth", "11": "dominant-11th",
    "m11": "minor-11th", "13": "dominant-13th", "7b9": "dominant", "7#9": "dominant", "7#5": "augmented-seventh",
    "mmaj7": "major-minor",
}  # fmt: skip
ADDED_DEGREES = {"7sus4": (7, 0), "add9": (9, 0), "7b9": (9, -1), "7#9": (9, 1)}
"""The step that such a chord has besides those of its MusicXML kind, and its sharps."""


def add_directions(element: Element, score: Score, part: WrittenPart, chords: tuple[ChordSymbol, ...]) -> None:
    """Give the measures of a `part` their directions and chord symbols."""
    measures, starts_q = element.findall("measure"), [bar.start_q for bar in score.bars]
    numbers = [1, 2] if len(part.staves) == 2 else [None]

    def lasting(span: Span, opening: Element, closing: Element) -> None:
        first, last = bisect_right(starts_q, span.start_q) - 1, bisect_left(starts_q, span.stop_q) - 1
        for bar, place_q, made in (first, span.start_q, opening), (last, span.stop_q, closing):
            place(measures[bar], made, (place_q - starts_q[bar]) * DIVISIONS, numbers[-1])

    def put(place_q: Fraction, made: Element, sound: dict[str, str] | None = None) -> None:
        bar = max(bisect_right(starts_q, place_q) - 1, 0)
        place(measures[bar], made, (place_q - starts_q[bar]) * DIVISIONS, numbers[0])
        if sound:
            SubElement(made, "sound", sound)

    for sign in (*(_tempos(score) if part is score.parts[0] else ()), *_dynamics(part)):
        put(*sign)
    for measure, bar in zip(measures, score.bars, strict=True):
        if bar.rehearsal and part is score.parts[0]:  # It holds for the system. MuseScore stacks any from other parts.
            place(measure, direction("rehearsal", one_line(bar.rehearsal), enclosure="square"), 0, numbers[0])
    for chord in chords:
        put(chord.start_q, _harmony(chord))
    for press in part.pedal:
        lasting(press, *(direction("pedal", None, "below", type=k, line="yes") for k in ("start", "stop")))
    if part.tab and not score.is_continuation:
        place(measures[0], direction("words", text.strings_note(part)), 0, numbers[0])
    add_ottavas(measures, score, part)


def _tempos(score: Score) -> Iterator[Sign]:
    beats_q = {bar.start_q: bar.meter.beat_q for bar in score.bars}
    for change in score.tempos:
        for words in [*text.pitch_notes(score) * (not change.start_q), *filter(None, [change.words])]:
            yield change.start_q, direction("words", words), None
        if change.bpm:
            made, beat_q = direction("metronome", parentheses="no"), change.beat_q or beats_q[change.start_q]
            add_value(made[0][0], beat_q, "beat-unit", "beat-unit-dot")
            add(made[0][0], per_minute=change.bpm)
            yield change.start_q, made, {"tempo": f"{float(change.bpm * beat_q):g}"}


def _dynamics(part: WrittenPart) -> Iterator[Sign]:
    side = "above" if part.stem == "vocals" else "below"
    for mark, following in pairwise([*part.dynamics, None]):
        if mark and mark.mark not in HAIRPINS:
            made = direction("dynamics", None, side)
            SubElement(made[0][0], mark.mark)
            yield mark.start_q, made, {"dynamics": str(LOUDNESS[mark.mark])}
        elif mark and following:
            for place_q, kind in (mark.start_q, HAIRPINS[mark.mark]), (following.start_q, "stop"):
                yield place_q, direction("wedge", None, side, type=kind, number=1), None


def _harmony(chord: ChordSymbol) -> Element:
    made = Element("harmony")
    add(SubElement(made, "root"), root_step=letter(chord.root), root_alter=alteration(chord.root) or None)
    SubElement(made, "kind", text=chord.kind).text = CHORD_KINDS[chord.kind]
    if chord.bass is not None:
        add(SubElement(made, "bass"), bass_step=letter(chord.bass), bass_alter=alteration(chord.bass) or None)
    if added := ADDED_DEGREES.get(chord.kind):
        degree = SubElement(made, "degree", {"print-object": "no"})
        add(degree, degree_value=added[0], degree_alter=added[1], degree_type="add")
    return made
