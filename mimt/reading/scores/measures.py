"""Walk a MusicXML part: where each of its notes starts, and how long it is. The data sets are read with this too."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

VALUES = ("long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")
ROUNDING_Q = Fraction(1, 32)
"""A measure that is off its time signature by less than this is full, and only has rounded durations."""


class Item(NamedTuple):
    """An element of a measure, with its time from the start of that measure. What takes no time has the length 0."""

    onset_q: Fraction
    length_q: Fraction
    element: Element


class Measure(NamedTuple):
    """The content of a `measure` element."""

    items: list[Item]
    """In the order of the file."""
    filled_q: Fraction
    """The length of its longest voice."""
    signature: tuple[int, int]
    """The time signature that holds in it."""


class Head(NamedTuple):
    """A `note` element that sounds. Times are in quarters."""

    start_q: Fraction
    place_q: Fraction
    """From the bar line; a pickup counts from where its bar would have begun."""
    length_q: Fraction
    note: Element


def value_q(name: str | None, dots: int) -> Fraction | None:
    """The length of a value such as `eighth`. None for an unknown name."""
    return Fraction(2) ** (4 - VALUES.index(name)) * (2 - Fraction(1, 2**dots)) if name in VALUES else None


def signature(time: Element) -> tuple[int, int] | None:
    """The two numbers of a `time` element. Sums such as 3+2 are added up."""
    units = [int(unit.text or 4) for unit in time.findall("beat-type")]
    counts = [sum(map(int, (beats.text or "0").split("+"))) for beats in time.findall("beats")]
    return (sum(n * max(units) // unit for n, unit in zip(counts, units, strict=True)), max(units)) if units else None


@lru_cache(maxsize=1024)  # A score has few different durations, and Fraction parses slowly.
def _decimal(text: str) -> Fraction:
    """MusicXML's numbers have no exponent, with which a few letters would stand for millions of digits."""
    if "e" in text.lower():
        raise ValueError(f"{text.strip()[:20]!r} is not a decimal number")
    return Fraction(text.strip())


def _length_q(element: Element, divisions: Fraction) -> Fraction:
    """A program with few divisions rounds its tuplets, whose exact length is then that of their value."""
    length_q = _decimal(element.findtext("duration") or "0") / divisions
    if (ratio := element.find("time-modification")) is not None:
        written_q = value_q(element.findtext("type"), len(element.findall("dot"))) or Fraction(0)
        written_q *= Fraction(int(ratio.findtext("normal-notes", "1")), int(ratio.findtext("actual-notes", "1")))
        if written_q and length_q and abs(written_q - length_q) <= 1 / divisions:
            return written_q
    return length_q


def measures(part: Element) -> Iterator[Measure]:
    """The measures of a `part` element, as they are written."""
    divisions = Fraction(1)
    meter = (4, 4)
    for measure in part.iterfind("measure"):
        now_q = onset_q = filled_q = Fraction(0)
        items = []
        for element in measure:
            if element.tag == "attributes":
                if stated := element.findtext("divisions", "").strip():
                    divisions = _decimal(stated)
                if (time := element.find("time")) is not None:
                    meter = signature(time) or meter
            if element.tag == "backup":
                now_q = max(now_q - _length_q(element, divisions), Fraction(0))
            elif element.tag in ("note", "forward") and element.find("grace") is None:
                length_q = _length_q(element, divisions)
                if element.find("chord") is None:
                    onset_q = now_q
                    now_q += length_q
                    filled_q = max(filled_q, now_q)
                items.append(Item(onset_q, length_q, element))
            elif element.tag == "harmony":
                offset_q = _decimal(element.findtext("offset") or "0") / divisions
                items.append(Item(now_q + offset_q, Fraction(0), element))
            else:
                items.append(Item(now_q, Fraction(0), element))
        yield Measure(items, filled_q, meter)


def _sounds(item: Item) -> bool:
    has_head = item.element.find("pitch") is not None or item.element.find("unpitched") is not None
    return item.length_q != 0 and has_head and item.element.find("cue") is None


def heads(part: Element) -> Iterator[Head]:
    """The notes of a `part` element, in the order of time. Rests, grace notes and cue notes are left out."""
    start_q = Fraction(0)
    follows_short_bar = True
    for items, filled_q, (count, unit) in measures(part):
        bar_q = Fraction(4 * count, unit)
        if not filled_q or abs(filled_q - bar_q) < ROUNDING_Q:
            filled_q = bar_q
        # A short bar is a pickup at the start, and after another short one, as where a repeat sign splits a bar.
        is_short = filled_q < bar_q
        is_pickup = is_short and follows_short_bar
        lead_q = bar_q - filled_q if is_pickup else 0
        for onset_q, length_q, note in sorted(filter(_sounds, items), key=lambda item: item.onset_q):
            yield Head(start_q + onset_q, lead_q + onset_q, length_q, note)
        start_q += filled_q
        follows_short_bar = is_short and not is_pickup
