"""Walk a MusicXML part: where each of its notes starts, and how long it is."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple
from xml.etree.ElementTree import Element

VALUES = ("long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")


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


def heads(part: Element) -> Iterator[Head]:
    """In the order of time. Rests, grace notes and cue notes are left out."""
    divisions, bar_q, start_q, was_short = Fraction(1), Fraction(4), Fraction(0), True
    for measure in part.iterfind("measure"):
        now_q = onset_q = filled_q = Fraction(0)
        found = []
        for element in measure:
            if element.tag == "attributes":
                if stated := element.findtext("divisions", "").strip():
                    divisions = _decimal(stated)
                if (time := element.find("time")) is not None and (numbers := signature(time)):
                    bar_q = Fraction(4 * numbers[0], numbers[1])
            elif element.tag == "backup":
                now_q = max(now_q - _length_q(element, divisions), Fraction(0))
            elif element.tag in ("note", "forward") and element.find("grace") is None:
                length_q = _length_q(element, divisions)
                if element.find("chord") is None:
                    onset_q, now_q = now_q, now_q + length_q
                    filled_q = max(filled_q, now_q)
                has_head = element.find("pitch") is not None or element.find("unpitched") is not None
                if length_q and has_head and element.find("cue") is None:
                    found.append((onset_q, length_q, element))
        if not filled_q or (abs(filled_q - bar_q) < Fraction(1, 32)):  # Empty, or off by rounding.
            filled_q = bar_q
        # A short bar is a pickup at the start, and after another short one, as where a repeat sign splits a bar.
        is_pickup = filled_q < bar_q and was_short
        for onset_q, length_q, note in sorted(found, key=lambda row: row[0]):
            yield Head(start_q + onset_q, onset_q + (bar_q - filled_q) * is_pickup, length_q, note)
        start_q, was_short = start_q + filled_q, filled_q < bar_q and not is_pickup
