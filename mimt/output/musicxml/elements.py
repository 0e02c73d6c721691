"""Small steps on the tree of a MusicXML document."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mimt.types.written import Score, WrittenPart

HEADER = (
    '<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)


def as_text(root: Element) -> str:
    """The text of a whole document."""
    indent(root, " ")
    return HEADER + tostring(root, encoding="unicode") + "\n"


def add(parent: Element, **children: object) -> Element:
    """Give `parent` children that hold text, and return it. An underscore in a name is a hyphen."""
    for tag, value in children.items():
        SubElement(parent, tag.replace("_", "-")).text = str(value)
    return parent


def parts_of(root: Element, score: Score) -> Iterator[tuple[Element, WrittenPart, bool]]:
    """Each `part` element, the part that it shows, and whether it is that part's tablature."""
    owners = [(part, tab) for part in score.parts for tab in (False, True)[: 1 + bool(part.tab)]]
    return ((element, *owner) for element, owner in zip(root.findall("part"), owners, strict=True))


def direction(tag: str, text: str | None = None, placement: str = "above", **attributes: object) -> Element:
    """A direction of one type."""
    made = Element("direction", placement=placement)
    SubElement(SubElement(made, "direction-type"), tag, {name: str(v) for name, v in attributes.items()}).text = text
    return made


def place(measure: Element, made: Element, at: Fraction | int = 0, staff: int | None = None) -> None:
    """Put a direction so many divisions into a measure, among the notes of the first voice of a staff."""
    now, index, offset = 0, len(measure), Fraction(0)
    for number, item in enumerate(measure):
        length = int(item.findtext("duration", "0")) * (item.find("chord") is None)
        if item.tag in ("note", "forward") and item.findtext("staff", str(staff)) == str(staff):
            if now + length > at or (now == at and item.find("grace") is not None):
                index, offset = number, at - now + Fraction(0)
                break
            index = number + 1
        elif item.tag == "backup" and index < len(measure):
            break
        now += -length if item.tag == "backup" else length
    add(made, **({"offset": round(offset)} if offset else {}), **({"staff": staff} if staff else {}))
    measure.insert(index, made)
