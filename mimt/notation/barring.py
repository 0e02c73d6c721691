"""Bar lines, in ticks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mimt.notation.grid import TICKS, Grid, GridNote, Pulse
from mimt.types.theory import Meter

GROUPINGS = {5: ((3, 2), (2, 3)), 7: ((2, 2, 3), (3, 2, 2), (2, 3, 2))}
LONGEST_PICKUP = 0.76
"""Of a bar. Anything longer is written as a bar that starts with a rest."""
SPARE_BARS = 2
"""After the last release, since a note may be written longer than it was held."""


class Barring:
    """The bar lines that the notes need, with any pickup, and how each bar is felt."""

    def __init__(self, grid: Grid, notes: Sequence[GridNote], *, pickups: bool) -> None:
        self._grid, self._quarters, self._meters = grid, dict[int, Fraction](), dict[int, Meter]()
        first = min(note.start for note in notes)
        last = max(max(note.start, int(note.offset * TICKS)) for note in notes)
        self.lines = grid.bar_lines(first, last)
        for _ in range(SPARE_BARS):
            self.lines = grid.bar_lines(first, self.lines[-1])
        self.origin = self.lines[0]
        """Where the score starts: after the first line if there is a pickup."""
        pulse = grid.pulse_at(first)
        plain = all(
            note.start % (TICKS // 12 if pulse.compound else 3) == 0
            for note in notes
            if note.start // TICKS == first // TICKS
        )
        start = first - first % (TICKS // pulse.natural if plain else TICKS)
        if (
            pickups
            and self.lines[1] - start <= LONGEST_PICKUP * (self.lines[1] - self.lines[0])
            and any(note.start >= self.lines[1] for note in notes)
        ):
            self.origin = start
        self._origin_q = grid.quarters(self.origin)
        self._groups = {meter: self._felt(meter, notes) for meter in {span.meter for span in grid.beats.spans}}

    def line_after(self, tick: int) -> int:
        """The first bar line after a tick."""
        return self.lines[min(bisect_right(self.lines, tick), len(self.lines) - 1)]

    def quarters(self, tick: int) -> Fraction:
        """The place of a tick in quarter notes from the start of the score."""
        if tick not in self._quarters:  # Fractions are slow, and all voices ask for the same places.
            self._quarters[tick] = self._grid.quarters(tick) - self._origin_q
        return self._quarters[tick]

    def meter(self, bar: int) -> Meter:
        """The time signature of a bar, by its index."""
        if bar not in self._meters:
            line, stop = self.lines[bar : bar + 2]
            meter = self._grid.meter_at(line)
            self._meters[bar] = meter.with_beats(int((self.quarters(stop) - self.quarters(line)) / meter.beat_q))
        return self._meters[bar]

    def groups(self, bar: int) -> tuple[int, ...]:
        """The units of a bar's signature as they are felt, such as (2, 2, 3)."""
        meter = self.meter(bar)
        return self._groups.get(meter) or _plain_groups(meter)

    def _felt(self, meter: Meter, notes: Sequence[GridNote]) -> tuple[int, ...]:
        """The grouping of an odd meter that puts the long notes first in their groups."""
        if meter.count not in GROUPINGS:
            return _plain_groups(meter)
        weight, beat = np.zeros(meter.count), int(TICKS * meter.beat_q / Pulse.of(meter).length_q)
        for note in notes:
            if self._grid.meter_at(note.start) == meter:
                unit, rest = divmod(note.start - self.lines[bisect_right(self.lines, note.start) - 1], beat)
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
