"""Bar lines, in ticks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.types.played import Beat
from mimt.types.theory import Meter

GROUPINGS = {5: ((3, 2), (2, 3)), 7: ((2, 2, 3), (3, 2, 2), (2, 3, 2))}
LONGEST_PICKUP = 0.76
"""Of a bar. Anything longer is written as a bar that starts with a rest."""


class Barring:
    """The beats' own bar lines, and regular ones before and after them."""

    def __init__(self, beats: Sequence[Beat], grid: Grid, notes: Sequence[GridNote], *, pickups: bool) -> None:
        self._grid, self._beat = grid, TICKS * grid.per_beat
        self._bar = self._beat * grid.meter.beats
        marked = [index * self._beat for index, beat in enumerate(beats) if beat.beat_in_bar == 1]
        first = min(note.start for note in notes)
        lines = marked[:1] or [(1 - beats[0].beat_in_bar) * self._beat]
        for line in marked[1:]:
            while line - lines[-1] >= 2 * self._bar:
                lines.append(lines[-1] + self._bar)
            lines.append(line)
        before = range(lines[0] - self._bar, first - self._bar, -self._bar)
        last = max(max(note.start, int(note.offset * TICKS)) for note in notes)
        lines = [*reversed(before), *lines, *range(lines[-1] + self._bar, last + 3 * self._bar, self._bar)]
        self.lines = lines[bisect_right(lines, first) - 1 :]
        self.origin = self.lines[0]
        """Where the score starts: after the first line if there is a pickup."""
        step = TICKS // grid.natural
        plain = all(
            note.start % (TICKS // 12 if grid.meter.compound else 3) == 0
            for note in notes
            if note.start // TICKS == first // TICKS
        )
        start = first - first % (step if plain else TICKS)
        if (
            pickups
            and self.lines[1] - start <= LONGEST_PICKUP * (self.lines[1] - self.lines[0])
            and any(s.start >= self.lines[1] for s in notes)
        ):
            self.origin = start
        self._groups = self._felt(notes)

    def line_after(self, tick: int) -> int:
        return self.lines[min(bisect_right(self.lines, tick), len(self.lines) - 1)]

    def quarters(self, tick: int) -> Fraction:
        pulse_q = self._grid.pulse_q
        return Fraction((tick - self.origin) * pulse_q.numerator, TICKS * pulse_q.denominator)

    def meter(self, bar: int) -> Meter:
        return self._grid.meter.with_beats((self.lines[bar + 1] - self.lines[bar]) // self._beat)

    def groups(self, bar: int) -> tuple[int, ...]:
        meter = self.meter(bar)
        return self._groups if meter == self._grid.meter else _plain_groups(meter)

    def _felt(self, notes: Sequence[GridNote]) -> tuple[int, ...]:
        """The grouping of an odd meter that puts the long notes first in their groups."""
        meter = self._grid.meter
        if meter.count not in GROUPINGS:
            return _plain_groups(meter)
        weight = np.zeros(meter.count)
        for note in notes:
            unit, rest = divmod(note.start - self.lines[bisect_right(self.lines, note.start) - 1], self._beat)
            weight[unit % meter.count] += (not rest) * min(note.offset - note.onset, 3)
        usual = GROUPINGS[meter.count][0]
        return max(
            GROUPINGS[meter.count],
            key=lambda groups: weight[np.cumsum(groups[:-1])].sum() * (1 + 0.15 * (groups == usual)),
        )


def _plain_groups(meter: Meter) -> tuple[int, ...]:
    if meter.count % 3 == 0:
        return (3,) * (meter.count // 3)
    return (2,) * (meter.count // 2 - 1) + (2 + meter.count % 2,) if meter.count > 1 else (1,)
