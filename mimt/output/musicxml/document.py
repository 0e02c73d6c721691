"""The MusicXML text: music21's export, and the few elements that it cannot write."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from music21.musicxml.m21ToXml import ScoreExporter

from mimt.output.musicxml.streams import Builder
from mimt.types.theory import Pitch, alteration, letter, nearest_fifth
from mimt.types.written import Score

DRUM_CHANNEL = 10


def musicxml(score: Score) -> str:
    """The score as a partwise MusicXML 4.0 document, with a MusicXML part for each part and for any tablature."""
    builder = Builder(score)
    exporter = ScoreExporter(builder.build(), makeNotation=False)
    root = exporter.parse()
    _settle(root)
    for index, (listed, part) in enumerate(zip(root.iter("score-part"), root.iter("part"), strict=True)):
        _name_drums(listed, part, builder)
        if index in builder.tunings:
            _add_frets(part, builder, builder.tunings[index])
    indent(root, " ")
    return exporter.xmlHeader().decode() + tostring(root, encoding="unicode") + "\n"


def _add(parent: Element, **children: object) -> Element:
    for tag, value in children.items():
        SubElement(parent, tag.replace("_", "-")).text = str(value)
    return parent


def _settle(root: Element) -> None:
    """Take out what music21 makes up: a composer, a second title, the date, and random ids."""
    for path, tag in (
        (".", "movement-title"),
        ("identification", "creator"),
        ("identification/encoding", "encoding-date"),
    ):
        for parent in root.findall(path):
            for element in parent.findall(tag):
                parent.remove(element)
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
            _add(SubElement(listed, "score-instrument", id=f"{prefix}{number}"), instrument_name=drum.name)
        for number in used:
            _add(
                SubElement(listed, "midi-instrument", id=f"{prefix}{number}"),
                midi_channel=DRUM_CHANNEL,
                midi_unpitched=number + 1,
            )


def _add_frets(part: Element, builder: Builder, strings: tuple[int, ...]) -> None:
    details = _add(SubElement(next(part.iter("attributes")), "staff-details"), staff_lines=len(strings))
    for line, midi in enumerate(strings, 1):
        pitch = Pitch(midi, nearest_fifth(midi, 2))
        _add(
            SubElement(details, "staff-tuning", line=str(line)),
            tuning_step=letter(pitch.fifth),
            tuning_alter=alteration(pitch.fifth),
            tuning_octave=pitch.octave,
        )
    for note in part.iter("note"):
        if place := builder.frets.get(note.get("id", "")):
            _add(SubElement(SubElement(note, "notations"), "technical"), string=place[0], fret=place[1])
