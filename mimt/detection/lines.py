"""A separator often shares a lone instrument among its stems. Notes that only ever take turns give that away."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

OVERHANG_S = 0.128
"""For which a note of a legato line may ring on under the next."""
OWN_PART_S = 50
"""A stem that plays this long is a player who answers another."""
MOST_OVERLAPPING = 0.15
"""The share of a line's notes that may start under another: echoes, and the detector's own errors."""


def is_one_line(times_s: Iterable[tuple[float, float]]) -> bool:
    """Whether notes with these onsets and offsets, in seconds, come one at a time. There must be at least one."""
    starts, stops = np.array(sorted(times_s)).T
    held = np.maximum.accumulate(np.maximum(stops - OVERHANG_S, starts + OVERHANG_S / 2))
    return bool((starts[1:] < held[:-1] - 1e-6).sum() < MOST_OVERLAPPING * len(starts))
