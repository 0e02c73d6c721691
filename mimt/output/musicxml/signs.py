"""The signs that music21 cannot write, or only in time that grows with the square of the length."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from mimt.output import text
from mimt.output.musicxml.elements import add, direction, place
from mimt.types.text import one_line
from mimt.types.theory import alteration, letter
from mimt.types.written import MOST_VOICES, ChordSymbol, Event, Score, Span, WrittenPart

ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
SYLLABIC = {(False, False): "single", (False, True): "begin", (True, True): "middle", (True, False): "end"}
"""By whether a hyphen stands before a syllable, and after it."""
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


def add_note_signs(element: Element, events: Mapping[str, tuple[Event, int]]) -> None:
    """Give the notes of a `part` their arpeggios, trills, slurs and words.

    `events` has the event of a head, and the index of its voice, by the head's id.
    """
    hyphen = False
    for note in element.iter("note"):
        if (name := note.get("id", "")) not in events:
            continue
        event, voice = events[name]
        if event.slash:
            note.set("dynamics", "0")  # Its pitch only says where it stands, and is not to be played.
        signs = [Element("arpeggiate", number="1")] * ("arpeggio" in event.marks)
        if first := note.find("chord") is None:
            for mark, kind in ("slur_end", "stop"), ("slur", "start"):
                if mark in event.marks:
                    number = MOST_VOICES * (note.findtext("staff") == "2") + voice + 1
                    signs.append(Element("slur", type=kind, number=str(number)))
            if "trill" in event.marks:
                signs.append(ornaments := Element("ornaments"))
                SubElement(ornaments, "trill-mark")
                if event.trill_accidental is not None:
                    add(ornaments, accidental_mark=ACCIDENTALS[event.trill_accidental])
        if signs:
            SubElement(note, "notations").extend(signs)
        if first and (lyric := event.lyric):
            words = SubElement(note, "lyric", number="1")
            add(words, syllabic=SYLLABIC[hyphen, lyric.hyphen], text=one_line(lyric.text))
            words.extend([Element("extend")] * lyric.extender)
            hyphen = lyric.hyphen


def add_directions(element: Element, score: Score, part: WrittenPart, chords: tuple[ChordSymbol, ...]) -> None:
    """Give the measures of a `part` their chord symbols, rehearsal marks, 8va signs and pedal marks."""
    measures, starts_q = element.findall("measure"), [bar.start_q for bar in score.bars]
    divisions = int(element.findtext("measure/attributes/divisions", "1"))
    numbers = [1, 2] if len(part.staves) == 2 else [None]

    def lasting(span: Span, staff: int, opening: Element, closing: Element) -> None:
        first, last = bisect_right(starts_q, span.start_q) - 1, bisect_left(starts_q, span.stop_q) - 1
        for bar, place_q, made in (first, span.start_q, opening), (last, span.stop_q, closing):
            place(measures[bar], made, (place_q - starts_q[bar]) * divisions, numbers[staff])

    for measure, bar in zip(measures, score.bars, strict=True):
        if bar.rehearsal and part is score.parts[0]:  # It holds for the system. MuseScore stacks any from other parts.
            place(measure, direction("rehearsal", one_line(bar.rehearsal), enclosure="square"), 0, numbers[0])
    for chord in chords:
        bar_index = bisect_right(starts_q, chord.start_q) - 1
        place(measures[bar_index], _harmony(chord), (chord.start_q - starts_q[bar_index]) * divisions, numbers[0])
    for ottava in part.ottavas:
        size, side = 1 + 7 * abs(ottava.octaves), "above" if ottava.octaves > 0 else "below"
        kinds = "down" if ottava.octaves > 0 else "up", "stop"
        lasting(ottava, ottava.staff, *(direction("octave-shift", None, side, type=k, size=size) for k in kinds))
    for press in part.pedal:
        lasting(press, -1, *(direction("pedal", None, "below", type=k, line="yes") for k in ("start", "stop")))
    if part.tab and not score.is_continuation:
        place(measures[0], direction("words", text.strings_note(part)), 0, numbers[0])


def _harmony(chord: ChordSymbol) -> Element:
    made = Element("harmony")
    add(SubElement(made, "root"), root_step=letter(chord.root), root_alter=alteration(chord.root))
    SubElement(made, "kind", text=chord.kind).text = CHORD_KINDS[chord.kind]
    if chord.bass is not None:
        add(SubElement(made, "bass"), bass_step=letter(chord.bass), bass_alter=alteration(chord.bass))
    if added := ADDED_DEGREES.get(chord.kind):
        degree = SubElement(made, "degree", {"print-object": "no"})
        add(degree, degree_value=added[0], degree_alter=added[1], degree_type="add")
    return made
