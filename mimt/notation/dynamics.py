"""Dynamics, by phrase and sparingly."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mimt.notation.barring import Barring
from mimt.notation.choices import steadiest
from mimt.notation.grid import GridNote
from mimt.types.written import Dynamic

VELOCITIES = {"pp": 32, "p": 48, "mp": 63, "mf": 79, "f": 96, "ff": 113}
CHANGE = 2.6
"""In squared steps between marks: a change of one step has to last three bars."""
LOUDER = 0.65
"""The quantile of a bar's velocities that stands for it: the tune is louder than what accompanies it."""
LEAST_RISE = 2.5
"""In velocity from bar to bar, to be part of a hairpin."""


def _loudness(bar: Sequence[GridNote]) -> float:
    velocities = sorted(note.velocity for note in bar)
    return float(np.interp(LOUDER * (len(bar) - 1), range(len(bar)), velocities))


def marks(notes: Sequence[GridNote], barring: Barring) -> tuple[Dynamic, ...]:
    """The dynamic marks and hairpins of a part's quantised notes, in order."""
    by_bar: dict[int, list[GridNote]] = defaultdict(list)
    for note in notes:
        by_bar[bisect_right(barring.lines, note.start)].append(note)
    bars = [by_bar[bar] for bar in sorted(by_bar)]
    starts = [barring.quarters(min(note.start for note in bar)) for bar in bars]
    loudness = np.array([_loudness(bar) for bar in bars])
    misfit = np.minimum(((loudness[:, None] - list(VELOCITIES.values())) / 16) ** 2, 4)
    levels = steadiest(misfit * np.array([min(len(bar) / 3, 1) for bar in bars])[:, None], CHANGE)
    names = list(VELOCITIES)
    found, done = {0: names[levels[0]]}, 0
    out = []
    for change in (np.flatnonzero(np.diff(levels)) + 1).tolist():
        if change <= done:
            continue
        sign = np.sign(levels[change] - levels[change - 1])
        rises = sign * np.diff(loudness)
        first, last = change - 1, change
        while first > done and rises[first - 1] >= LEAST_RISE:
            first -= 1
        while last < len(rises) and rises[last] >= LEAST_RISE:
            last += 1
        gradual = last - first >= 2 and rises[first:last].max() < 0.65 * rises[first:last].sum()
        if gradual and sorted(by_bar)[last] - sorted(by_bar)[first] == last - first:
            out.append(Dynamic(starts[first], "<" if sign > 0 else ">"))
            if first == 0:
                found[0] = names[misfit[0].argmin()]
            found[done := last] = names[levels[last]]
        else:
            found[done := change] = names[levels[change]]
    return tuple(
        sorted(
            [*(Dynamic(starts[bar], mark) for bar, mark in found.items()), *out], key=lambda dynamic: dynamic.start_q
        )
    )
