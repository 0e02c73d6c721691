"""Tempo marks: the opening one, lasting changes, and ritardandos."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from mimt.notation.choices import steadiest
from mimt.notation.grid import Grid
from mimt.types.written import Bar, Tempo

LEAST_CHANGE = 0.08
SHORTEST_SECTION = 4
"""In bars."""
LEAST_SLOWING = 0.14


def marks(bars: Sequence[Bar], grid: Grid, tempo_bpm: float, last_onset_s: float) -> list[Tempo]:
    paces = np.log([60 * float(bar.length_q / grid.meter.beat_q) / (bar.stop_s - bar.start_s) for bar in bars])
    paces = paces[: max(1, sum(bar.start_s <= last_onset_s for bar in bars))]
    # In rubato playing a change has to be that much clearer.
    unrest = max(0.02, 1.5 * float(np.median(np.abs(np.diff(paces))))) if len(paces) > 2 else 0.02
    choices = np.arange(paces.min(), paces.max() + 0.01, 0.01)
    path = steadiest(
        np.minimum(np.abs(paces[:, None] - choices) / max(LEAST_CHANGE, 3 * unrest), 1), SHORTEST_SECTION - 0.5
    )
    sections: list[tuple[int, float]] = []
    for _, run in groupby(range(len(path)), key=path.__getitem__):
        numbers = list(run)
        pace = float(np.median(paces[numbers]))
        if not sections or abs(pace - sections[-1][1]) > LEAST_CHANGE:
            sections.append((numbers[0], pace))
    found = {}
    for (first, pace), (stop, _) in zip(sections, [*sections[1:], (len(paces), 0.0)], strict=True):
        prevailing = len(sections) == 1 or abs(pace - np.log(tempo_bpm)) < 0.03
        found[first] = Tempo(
            bars[first].start_q if first else Fraction(0), round(tempo_bpm if prevailing else np.exp(pace))
        )
        slow = pace - paces[:stop] > max(0.035, unrest)
        for is_slow, run in groupby(range(first + 1, stop), key=slow.__getitem__):
            numbers = list(run)
            closing = numbers[-1] == len(paces) - 1
            if (
                is_slow
                and pace - paces[numbers].min() > max(LEAST_SLOWING, (2 if closing else 5) * unrest)
                and (closing or len(numbers) > 1)
            ):
                found[numbers[0]] = Tempo(bars[numbers[0]].start_q, words="rit.")
                if numbers[-1] + 1 < stop:
                    found[numbers[-1] + 1] = Tempo(bars[numbers[-1] + 1].start_q, words="a tempo")
    return [found[number] for number in sorted(found)]
