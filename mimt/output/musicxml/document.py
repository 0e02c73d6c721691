"""The MusicXML text: music21's export, and the few elements that it cannot write."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

from music21.musicxml.m21ToXml import ScoreExporter

from mimt.output.musicxml import signs
from mimt.output.musicxml.elements import add, as_text, parts_of
from mimt.output.musicxml.folding import folded
from mimt.output.musicxml.streams import Builder
from mimt.output.sheets import chords_over
from mimt.types.text import SOFTWARE
from mimt.types.theory import Pitch, alteration, letter, nearest_fifth
from mimt.types.written import Score, WrittenPart

DRUM_CHANNEL = 10


def musicxml(score: Score) -> str:
    """The score as a partwise MusicXML 4.0 document, with a MusicXML part for each part and for any tablature."""
    return folded(unfolded(score), score)


def unfolded(score: Score) -> str:
    """As `musicxml`, but with a measure for every bar that is played."""
    builder = Builder(score)
    root = ScoreExporter(builder.build(), makeNotation=False).parse()
    _settle(root)
    for listed, (element, part, tab) in zip(root.iter("score-part"), parts_of(root, score), strict=True):
        _name_drums(listed, element, builder)
        if tab:
            _add_frets(element, builder, part)
        else:
            signs.add_note_signs(element, builder.events)
            signs.add_directions(element, score, part, chords_over(score, part))
    return as_text(root)


def _settle(root: Element) -> None:
    """Take out what music21 makes up: a composer, a second title, the date, and random ids. Name ourselves."""
    for path, tag in (
        (".", "movement-title"),
        ("identification", "creator"),
        ("identification/encoding", "encoding-date"),
    ):
        for parent in root.findall(path):
            for element in parent.findall(tag):
                parent.remove(element)
    for encoding in root.findall("identification/encoding"):
        encoding.insert(0, software := Element("software"))
        software.text = SOFTWARE
    ids: dict[str, str] = {}
    for element in root.iter():
        if element.tag in ("score-part", "part", "score-instrument", "midi-instrument", "instrument"):
            made = element.get("id", "")
            element.set("id", ids.setdefault(made, f"{made[:1]}{len(ids) + 1}"))


def _name_drums(listed: Element, part: Element, builder: Builder) -> None:
    used, prefix = {}, f"{part.get('id')}-drum"
    for note in part.iter("note"):
        if drum := builder.drums.get(note.get("id", "")):
            used[drum.number] = drum
            for old in note.findall("instrument"):
                note.remove(old)
            place = max(index for index, element in enumerate(note) if element.tag in ("duration", "tie"))
            note.insert(place + 1, Element("instrument", id=f"{prefix}{drum.number}"))
            if drum.open:
                SubElement(SubElement(SubElement(note, "notations"), "technical"), "open-string")
    if used:
        listed[:] = [element for element in listed if not element.tag.endswith("-instrument")]
        for number, drum in used.items():
            add(SubElement(listed, "score-instrument", id=f"{prefix}{number}"), instrument_name=drum.name)
        for number in used:
            add(
                SubElement(listed, "midi-instrument", id=f"{prefix}{number}"),
                midi_channel=DRUM_CHANNEL,
                midi_unpitched=number + 1,
            )


def _add_frets(element: Element, builder: Builder, part: WrittenPart) -> None:
    details = add(SubElement(next(element.iter("attributes")), "staff-details"), staff_lines=len(part.tab))
    for line, midi in enumerate(part.tab, 1):
        pitch = Pitch(midi, nearest_fifth(midi, 2))
        add(
            SubElement(details, "staff-tuning", line=str(line)),
            tuning_step=letter(pitch.fifth),
            tuning_alter=alteration(pitch.fifth),
            tuning_octave=pitch.octave,
        )
    if part.capo:
        add(details, capo=part.capo)
    for note in element.iter("note"):
        if place := builder.frets.get(note.get("id", "")):
            add(SubElement(SubElement(note, "notations"), "technical"), string=place[0], fret=place[1])
