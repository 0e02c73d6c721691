"""The bar lines of a performance, and the way between its seconds, beats and quarter notes."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np

from mimt.types.played import Performance
from mimt.types.theory import Meter
from mimt.types.timeline import FAR, Timeline


class Ramp:
    """A rising function of straight pieces, and its inverse. Piece `i` starts at `starts[i]` and has `slopes[i]`.

    It is 0 at the first start, and the first and last pieces go on for ever.
    """

    def __init__(self, starts: Sequence[float], slopes: Sequence[float]) -> None:
        values = np.r_[0, np.cumsum(np.diff(starts) * slopes[:-1])]
        self._x = np.r_[starts[0] - FAR, starts, starts[-1] + FAR]
        self._y = np.r_[-FAR * slopes[0], values, values[-1] + FAR * slopes[-1]]

    def __call__(self, x: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(x, self._x, self._y))

    def inverse(self, y: np.ndarray | float) -> np.ndarray:
        """The arguments that give these values."""
        return np.asarray(np.interp(y, self._y, self._x))


@dataclass(frozen=True)
class MeterSpan:
    """A stretch in one meter. It runs to the next span; the first also runs back for ever."""

    first_beat: int
    start_q: Fraction
    meter: Meter


class BeatGrid:
    """The beats of a performance that has a meter and at least two beats, carried on beyond both ends.

    Beats and quarters are counted from the first of `performance.beats`. Inside a beat, time follows the tempo map.
    """

    def __init__(self, performance: Performance) -> None:
        assert performance.meter
        beats, tempos = performance.beats, performance.tempos
        self._clock = Ramp([t.time_s for t in tempos], [t.qpm / 60 for t in tempos]) if len(tempos) > 1 else None
        self._line = Timeline(self._even(np.array([beat.time_s for beat in beats])))
        self._marked = [n for n, beat in enumerate(beats) if beat.beat_in_bar == 1] or [1 - beats[0].beat_in_bar]
        self.spans = [MeterSpan(0, Fraction(0), performance.meter)]
        """The meter map, in order."""
        marked = np.array(self._marked)
        for change in performance.meter_changes:
            before, place = self.spans[-1], float(self.beats(change.time_s))
            line = int(marked[np.abs(marked - place).argmin()])
            if place > len(beats) - 1:
                line = max(line, before.first_beat)
                line += round((place - line) / before.meter.beats) * before.meter.beats
            if line <= before.first_beat:
                self.spans[-1] = MeterSpan(before.first_beat, before.start_q, change.meter)
            else:
                start_q = before.start_q + (line - before.first_beat) * before.meter.beat_q
                self.spans.append(MeterSpan(line, start_q, change.meter))
        self._firsts = [span.first_beat for span in self.spans]
        self._quarters = Ramp(self._firsts, [float(span.meter.beat_q) for span in self.spans])

    def _even(self, times_s: np.ndarray) -> np.ndarray:
        return self._clock(times_s) if self._clock else times_s

    def beats(self, times_s: np.ndarray | float) -> np.ndarray:
        """Times in seconds as places in beats, in the same shape."""
        return self._line.beats(self._even(np.asarray(times_s)))

    def seconds(self, beats: np.ndarray | float) -> np.ndarray:
        """Places in beats as times in seconds, in the same shape."""
        even = self._line.seconds(np.asarray(beats))
        return self._clock.inverse(even) if self._clock else even

    def quarters(self, beats: np.ndarray | float) -> np.ndarray:
        """Places in beats as places in quarter notes, in the same shape."""
        return self._quarters(beats)

    def beats_of(self, quarters: np.ndarray | float) -> np.ndarray:
        """Places in quarter notes as places in beats, in the same shape."""
        return self._quarters.inverse(quarters)

    def span_at(self, beat: float) -> MeterSpan:
        """The stretch of the meter map that holds this beat."""
        return self.spans[max(bisect_right(self._firsts, beat) - 1, 0)]

    def exact_quarters(self, beat: int) -> Fraction:
        """The place of a whole beat, in quarter notes."""
        span = self.span_at(beat)
        return span.start_q + (beat - span.first_beat) * span.meter.beat_q

    def bar_lines(self, first: float, last: float) -> list[int]:
        """The beats that start a bar, from the last one at or before beat `first` to the first one after `last`.

        They are the marked downbeats. Before and after these, and in a gap of two bars or more, bars are regular.
        """
        marked = sorted({*self._marked, *self._firsts[1:]})
        lines = marked[:1]
        while lines[-1] > first:
            lines.append(lines[-1] - self.spans[0].meter.beats)
        lines.reverse()
        for line in marked[1:]:
            length = self.span_at(lines[-1]).meter.beats
            lines += [*range(lines[-1] + length, line - length + 1, length), line]
        while lines[-1] <= last:
            lines.append(lines[-1] + self.spans[-1].meter.beats)
        return lines[bisect_right(lines, first) - 1 : bisect_right(lines, last) + 1]

    def signature(self, line: int, next_line: int) -> Meter:
        """The time signature of the bar between two of `bar_lines`."""
        return self.span_at(line).meter.with_beats(next_line - line)


def signatures(performance: Performance) -> list[Meter]:
    """Each time signature in turn, from the first beat to the last. One odd bar is a change, and so is the next."""
    if not performance.meter or len(performance.beats) < 2:
        return [performance.meter] if performance.meter else []
    grid = BeatGrid(performance)
    bars = pairwise(grid.bar_lines(0, len(performance.beats) - 1))
    return [meter for meter, _ in groupby(grid.signature(*bar) for bar in bars)]
