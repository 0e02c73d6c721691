"""Repeat signs, endings and bar repeats, put into a document that has every bar written out."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, fromstring

from mimt.output.musicxml.elements import add, as_text, direction, parts_of, place
from mimt.output.repeats import Folding, Repeat
from mimt.types.written import Score


def folded(unfolded: str, score: Score) -> str:
    """The text of `score`'s document with its repeats. The notes stay under a bar-repeat sign."""
    folding = Folding.of(score)
    if not folding.repeats and not folding.similes:
        return unfolded
    root, printed = fromstring(unfolded), set(folding.printed)
    for element, part, tab in parts_of(root, score):
        measures, running = element.findall("measure"), False
        for repeat in folding.repeats:
            _add_repeat(measures, repeat)
            if part is score.parts[0] and not tab and repeat.times > 2 and not repeat.ending:
                staff = 1 if len(part.staves) == 2 else None
                place(measures[repeat.unprinted.start - 1], direction("words", f"{repeat.times}×"), 0, staff)
        for index in folding.printed:
            if running != (running := (part.id, index) in folding.similes):
                style = SubElement(_opening_attributes(measures[index]), "measure-style")
                SubElement(style, "measure-repeat", type="start" if running else "stop").text = "1" * running
        element[:] = [measure for index, measure in enumerate(measures) if index in printed]
    return as_text(root)


def _opening_attributes(measure: Element) -> Element:
    if (attributes := measure.find("attributes")) is None:
        measure.insert(sum(item.tag == "print" for item in measure), attributes := Element("attributes"))
    return attributes


def _barline(measure: Element, location: str) -> Element:
    """The line at one side of a measure. It is made if there is none."""
    if (line := measure.find(f"barline[@location='{location}']")) is None:
        line = Element("barline", location=location)
        measure.insert(sum(item.tag == "print" for item in measure) if location == "left" else len(measure), line)
    return line


def _add_repeat(measures: Sequence[Element], repeat: Repeat) -> None:
    turn = repeat.unprinted.start
    opening, closing = _barline(measures[repeat.first], "left"), _barline(measures[turn - 1], "right")
    SubElement(add(opening, bar_style="heavy-light"), "repeat", direction="forward")
    add(closing, bar_style="light-heavy")
    if repeat.ending:
        earlier, last = ", ".join(map(str, range(1, repeat.times))), str(repeat.times)
        SubElement(_barline(measures[turn - repeat.ending], "left"), "ending", number=earlier, type="start")
        SubElement(closing, "ending", number=earlier, type="stop")
        SubElement(_barline(measures[repeat.unprinted.stop], "left"), "ending", number=last, type="start")
        SubElement(_barline(measures[repeat.stop - 1], "right"), "ending", number=last, type="discontinue")
    SubElement(closing, "repeat", direction="backward", times=str(repeat.times))
