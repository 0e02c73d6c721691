"""Pedal marks, at the notes that the pedal was meant to catch and to let go at."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from mimt.notation.quantising.barring import Barring
from mimt.notation.quantising.grid import TICKS, Grid, GridNote
from mimt.types.played import Pedal
from mimt.types.written import Span

LATE_S = 0.4
EARLY_S = 0.2
"""How long after its note, and how long before it, the foot may move."""
CATCHING_S = 0.1
"""How long after its note the pedal usually goes down."""
CHANGE_S = 0.5
"""A foot that is up for less only changes the pedal, at one note."""
AT_A_BAR_S = 0.2
ON_A_PULSE_S = 0.1
"""How much nearer a note counts for standing there."""
SHORTEST = TICKS
"""In ticks. A briefer press is not marked."""


def spans(
    presses: Sequence[Pedal], notes: Sequence[GridNote], grid: Grid, barring: Barring, end: int
) -> tuple[Span, ...]:
    """The marks for a part's pedal, over its placed notes, up to tick `end`."""
    lines = set(barring.lines)
    bare = sorted(lines - {note.start for note in notes})  # The foot also moves at a bar line where nothing starts.
    bare_s = grid.seconds(np.array(bare) / TICKS).tolist()
    onsets = sorted({*((note.onset_s, note.start) for note in notes), *zip(bare_s, bare, strict=True)})

    def strength_s(tick: int) -> float:
        if tick in lines:
            return AT_A_BAR_S
        return ON_A_PULSE_S if tick % TICKS == 0 else 0

    def tick_of(time_s: float, lag_s: float) -> int:
        """The tick that a move of the foot belongs to, if it usually comes `lag_s` after its note."""
        near = onsets[bisect_left(onsets, (time_s - LATE_S,)) : bisect_right(onsets, (time_s + EARLY_S,))]
        if not near:
            return round(float(grid.written(np.array(time_s)))) * TICKS
        _, tick = min((abs(time_s - lag_s - onset_s) - strength_s(tick), tick) for onset_s, tick in near)
        return tick

    found = []
    reached = barring.origin
    for press, following in zip_longest(presses, presses[1:]):
        start = max(tick_of(press.down_s, CATCHING_S), reached)
        if following and following.down_s - press.up_s < CHANGE_S:
            stop = tick_of(following.down_s, CATCHING_S)
        else:
            stop = tick_of(press.up_s, 0)
        stop = min(stop, end)
        if stop - start >= SHORTEST:
            found.append(Span(barring.quarters(start), barring.quarters(stop)))
            reached = stop
    return tuple(found)
