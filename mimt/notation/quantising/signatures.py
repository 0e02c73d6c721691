"""What all parts share in each bar: its key, its signature, and the section that it starts."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping

import numpy as np

from mimt.notation.quantising.barring import Barring
from mimt.notation.quantising.grid import TICKS, Grid
from mimt.types.played import Performance
from mimt.types.text import one_line
from mimt.types.theory import Key
from mimt.types.written import Bar

KeyAt = Callable[[int], Key]
"""A function from a tick to the written key there."""


def keys_of(performance: Performance, grid: Grid, barring: Barring, semitones: int) -> KeyAt:
    """The written key at any tick. A change takes effect at the nearest bar line."""
    keys = [performance.key or Key(0), *(change.key for change in performance.key_changes)]
    if semitones:
        keys = [Key.on(key.tonic + semitones, key.minor) for key in keys]
    ticks = grid.pulses(np.array([change.time_s for change in performance.key_changes])) * TICKS
    lines = [min(barring.lines, key=lambda line: abs(line - tick)) for tick in ticks]
    return lambda tick: keys[bisect_right(lines, tick)]


def section_names(performance: Performance, grid: Grid, barring: Barring, count: int) -> dict[int, str]:
    """The rehearsal mark of each of the first `count` bars that has one. A pickup leads to its section."""
    has_pickup = barring.origin > barring.lines[0] and count > 1
    first = 1 if has_pickup else 0
    lines = np.array(barring.lines[first : count + 1])
    names = {}
    for section in performance.sections:
        tick = grid.pulses(np.array(section.time_s)) * TICKS
        bar = first + int(np.abs(lines - tick).argmin())
        name = one_line(section.name)
        if bar < count and name:
            names[bar] = name
    return names


def written_bars(
    count: int, barring: Barring, grid: Grid, key_at: KeyAt, sections: Mapping[int, str]
) -> tuple[Bar, ...]:
    """The first `count` bars. A new key starts with a double bar, and so does each of the named `sections`."""
    edges = [barring.origin, *barring.lines[1 : count + 1]]
    places_q = [barring.quarters(edge) for edge in edges]
    times_s = grid.seconds(np.array(edges) / TICKS).tolist()
    bars: list[Bar] = []
    for bar in range(count):
        key = key_at(edges[bar])
        double = bar > 0 and (key != bars[-1].key or bar in sections)
        bars.append(
            Bar(
                start_q=places_q[bar],
                length_q=places_q[bar + 1] - places_q[bar],
                meter=barring.meter(bar),
                groups=barring.groups(bar),
                key=key,
                start_s=times_s[bar],
                stop_s=times_s[bar + 1],
                barline="double" if double else "single",
                rehearsal=sections.get(bar, ""),
            )
        )
    return tuple(bars)
