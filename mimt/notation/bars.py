"""What all parts share in each bar: its key, its signature, and the section that it starts."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping

import numpy as np

from mimt.notation.barring import Barring
from mimt.notation.grid import TICKS, Grid
from mimt.types.played import Performance
from mimt.types.text import one_line
from mimt.types.theory import Key
from mimt.types.written import Bar


def keys_of(performance: Performance, grid: Grid, barring: Barring, semitones: int) -> Callable[[int], Key]:
    """The written key at any tick. A change takes effect at the nearest bar line."""
    keys = [performance.key or Key(0), *(change.key for change in performance.key_changes)]
    keys = [Key.on(key.tonic + semitones, key.minor) for key in keys] if semitones else keys
    ticks = grid.pulses(np.array([change.time_s for change in performance.key_changes])) * TICKS
    lines = [min(barring.lines, key=lambda line: abs(line - tick)) for tick in ticks]
    return lambda tick: keys[bisect_right(lines, tick)]


def section_names(performance: Performance, grid: Grid, barring: Barring, count: int) -> dict[int, str]:
    """The rehearsal mark of each of the first `count` bars that has one. A pickup leads to its section."""
    first = int(barring.origin > barring.lines[0] and count > 1)
    lines, names = np.array(barring.lines[first : count + 1]), {}
    for section in performance.sections:
        bar = first + int(np.abs(lines - grid.pulses(np.array(section.time_s)) * TICKS).argmin())
        if bar < count and (name := one_line(section.name)):
            names[bar] = name
    return names


def written_bars(
    count: int, barring: Barring, grid: Grid, key_at: Callable[[int], Key], names: Mapping[int, str]
) -> tuple[Bar, ...]:
    """The first `count` bars. A new key and a new section start with a double bar."""
    edges = [barring.origin, *barring.lines[1 : count + 1]]
    places_q, times_s = [barring.quarters(edge) for edge in edges], grid.seconds(np.array(edges) / TICKS).tolist()
    return tuple(
        Bar(
            places_q[bar],
            places_q[bar + 1] - places_q[bar],
            barring.meter(bar),
            barring.groups(bar),
            key_at(edges[bar]),
            times_s[bar],
            times_s[bar + 1],
            "double" if bar and (key_at(edges[bar]) != key_at(edges[bar - 1]) or bar in names) else "single",
            names.get(bar, ""),
        )
        for bar in range(count)
    )
