"""The score around the bars that are in view. A song is notated whole, and a long recording a stretch at a time."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, replace
from operator import is_

from mimt.options import Options
from mimt.pipeline import notate
from mimt.types.played import Performance
from mimt.types.written import Score

MOST_NOTES = 8000
"""Of a performance that is notated whole, and so exactly as its files will be: some six minutes of a band."""
STRETCH_S, MARGIN_S = 90.0, 20.0
"""The length of a stretch, and how much on each side of it is notated with it."""
REMEMBERED = 8


@dataclass(frozen=True)
class Stretch:
    """The score of some of a performance's notes."""

    performance: Performance
    """With only these."""
    score: Score
    skipped: dict[str, int]
    """By a part's id, how many of its notes lie before."""


class Stretches:
    """Notates what is asked for, and remembers the last few scores for as long as their notes stay the same."""

    def __init__(self, options: Options) -> None:
        self._options, self._known = options, OrderedDict[tuple[float, float], Stretch]()

    def around(self, performance: Performance, first_s: float, stop_s: float) -> Stretch:
        """A stretch that has every bar between two times that the whole score has. There is at least one note."""
        edges_s = _edges(performance, first_s, stop_s)
        own = _between(performance, *edges_s)
        skipped = {part.id: part.index_at(edges_s[0]) for part in performance.parts}
        known = self._known.pop(edges_s, None)
        score = known.score if known and _is_same(known.performance, own) else notate(own, self._options)
        assert score
        self._known[edges_s] = Stretch(own, score, skipped)
        if len(self._known) > REMEMBERED:
            self._known.popitem(last=False)
        return self._known[edges_s]


def _edges(performance: Performance, first_s: float, stop_s: float) -> tuple[float, float]:
    parts = performance.parts
    if sum(len(part.notes) for part in parts) <= MOST_NOTES:
        return -math.inf, math.inf
    start_s = max(first_s, min(part.notes[0].onset_s for part in parts)) // STRETCH_S * STRETCH_S
    low_s, high_s = start_s - MARGIN_S, max(start_s + STRETCH_S, stop_s - MARGIN_S / 2) + MARGIN_S
    # With a note on each side, the score also has the bars of a silence.
    before = [part.notes[index - 1].onset_s for part in parts if (index := part.index_at(low_s))]
    after = [part.notes[index].onset_s for part in parts if (index := part.index_at(high_s)) < len(part.notes)]
    return max(before, default=-math.inf), math.nextafter(min(after, default=math.inf), math.inf)


def _between(performance: Performance, first_s: float, stop_s: float) -> Performance:
    """Words and marks from outside would pile up at the ends."""
    own = performance.between(first_s, stop_s)
    same_tune = own.tune and performance.tune and own.tune.id == performance.tune.id
    return replace(
        own,
        lyrics=tuple(each for each in own.lyrics if same_tune and first_s <= each.time_s < stop_s),
        sections=tuple(each for each in own.sections if first_s <= each.time_s < stop_s),
    )


def _is_same(one: Performance, other: Performance) -> bool:
    """Notes that are equal may differ in a person's choices, but an edit leaves the others as the very objects."""
    return one == other and all(
        a.id == b.id and all(map(is_, a.notes, b.notes)) for a, b in zip(one.parts, other.parts, strict=True)
    )
