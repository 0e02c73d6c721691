"""8va signs. A sign holds for its whole staff, so the notes of all voices must stand between its start and its stop.

Verovio shifts notes in the order of the document, whatever their times. So a measure in which a sign starts or
stops has the notes of each staff in the order of time, and not voice by voice.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mimt.output.musicxml.elements import add, direction, divisions
from mimt.types.written import Ottava, Score, WrittenPart

STOP, START, REST, NOTE = range(4)
"""The order of what stands at one time. A sign's line ends at the last thing before its stop, so notes come last."""


class _Entry(NamedTuple):
    """A sign, or a chord or rest with the grace notes and directions before it. Times are in divisions."""

    staff: int
    time: int
    rank: int
    length: int
    elements: list[Element]


def add_ottavas(measures: Sequence[Element], score: Score, part: WrittenPart) -> None:
    """Give the measures of a part its 8va signs, after all their other directions."""
    starts_q = [bar.start_q for bar in score.bars]
    signs: dict[int, list[_Entry]] = defaultdict(list)
    for ottava in part.ottavas:
        first = bisect_right(starts_q, ottava.start_q) - 1
        last = bisect_left(starts_q, ottava.stop_q) - 1
        for bar, place_q, rank in (first, ottava.start_q, START), (last, ottava.stop_q, STOP):
            time = divisions(place_q - starts_q[bar])
            signs[bar].append(_Entry(ottava.staff + 1, time, rank, 0, [_sign(ottava, stops=rank == STOP)]))
    for bar, bar_signs in signs.items():
        measure = measures[bar]
        opening = [item for item in measure if item.tag in ("print", "attributes")]
        entries = sorted([*_entries(measure), *bar_signs], key=lambda entry: (entry.staff, entry.time, entry.rank))
        measure[:] = [*opening, *_in_turn(entries), *measure.findall("barline")]


def _sign(ottava: Ottava, *, stops: bool) -> Element:
    """The direction that starts or stops an 8va sign.

    Verovio takes a sign without a staff for the top part's, and lets a stop end any sign of its number.
    """
    side, kind = ("above", "down") if ottava.octaves > 0 else ("below", "up")
    staff = ottava.staff + 1
    size = 1 + 7 * abs(ottava.octaves)  # 8 or 15.
    made = direction("octave-shift", None, side, type="stop" if stops else kind, size=size, number=staff)
    return add(made, staff=staff)


def _entries(measure: Element) -> list[_Entry]:
    entries: list[_Entry] = []
    waiting: list[Element] = []  # What stands before the next note.
    now = 0
    staff = 1
    for item in measure:
        length = int(item.findtext("duration", "0"))
        if item.tag in ("direction", "harmony") or item.find("grace") is not None:
            waiting.append(item)
        elif item.find("chord") is not None:
            entries[-1].elements.append(item)
        elif item.tag == "note":
            staff = int(item.findtext("staff", "1"))
            rank = NOTE if item.find("rest") is None else REST
            entries.append(_Entry(staff, now, rank, length, [*waiting, item]))
            waiting = []
            now += length
        elif item.tag == "backup":
            if waiting:  # A direction at the bar's end.
                entries.append(_Entry(staff, now, NOTE, 0, waiting))
            waiting = []
            now -= length
    if waiting:
        entries.append(_Entry(staff, now, NOTE, 0, waiting))
    return entries


def _in_turn(entries: Sequence[_Entry]) -> Iterator[Element]:
    """The elements, with the steps back and forth that put each at its time."""
    now = 0
    for entry in entries:
        if entry.time != now:
            yield add(Element("forward" if entry.time > now else "backup"), duration=abs(entry.time - now))
        yield from entry.elements
        now = entry.time + entry.length
