"""Repeat signs, endings and bar repeats, put into a document that has every bar written out."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element, SubElement, fromstring

from mimt.output.musicxml.elements import add, as_text, direction, parts_of, place
from mimt.output.repeats import Folding, Repeat
from mimt.types.written import Score

MEASURE = re.compile(r"(  <measure .*?</measure>\n)", re.DOTALL)


class _Measures(dict[int, Element]):
    """The measures of one part by their index. Few of them change, so each is parsed when it is asked for."""

    def __init__(self, texts: list[str]) -> None:
        self._texts = texts

    def __missing__(self, index: int) -> Element:
        return self.setdefault(index, fromstring(self._texts[index]))

    def text(self, index: int) -> str:
        """As it is now."""
        return as_text(self[index], 2) if index in self else self._texts[index]


def folded(unfolded: str, score: Score) -> str:
    """The text of `score`'s document with its repeats. The notes stay under a bar-repeat sign."""
    folding = Folding.of(score)
    if not folding.repeats and not folding.similes:
        return unfolded
    pieces, printed, step = MEASURE.split(unfolded), set(folding.printed), 2 * len(score.bars)
    for first, (part, tab) in zip(range(1, len(pieces), step), parts_of(score), strict=True):
        own = slice(first, first + step, 2)
        measures, running = _Measures(pieces[own]), False
        for repeat in folding.repeats:
            _add_repeat(measures, repeat)
            if part is score.parts[0] and not tab and repeat.times > 2 and not repeat.ending:
                staff = 1 if len(part.staves) == 2 else None
                place(measures[repeat.unprinted.start - 1], direction("words", f"{repeat.times}×"), 0, staff)
        for index in folding.printed:
            if running != (running := (part.id, index) in folding.similes):
                style = SubElement(_opening_attributes(measures[index]), "measure-style")
                SubElement(style, "measure-repeat", type="start" if running else "stop").text = "1" * running
        pieces[own] = [measures.text(index) * (index in printed) for index in range(len(score.bars))]
    return "".join(pieces)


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


def _add_repeat(measures: _Measures, repeat: Repeat) -> None:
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
