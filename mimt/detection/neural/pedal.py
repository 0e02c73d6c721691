"""The presses of a piano's sustain pedal, from the network's activations and the notes that ring together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.rolls import CERTAIN

TELLING = slice(3, 9)
"""The frames of a note that say whether the pedal is down. A pianist changes it just after the keys."""
OVERHANG = 5
"""The frames for which a damped string still sounds."""
RINGING_SHARE = 0.34
"""The pedal has come up where no more than this share of the sounding notes ring on. Fingers hold those."""
DOWN, SHORTEST = 0.6, 10
"""The mean activation, and the frames, that make a press."""
LATE = 2
"""The frames from a chord to the press that catches it."""


def presses(spans: Sequence[Span], activations: np.ndarray) -> list[tuple[float, float]]:
    """The frames at which the pedal goes down and comes up, from a piano's notes and `Rolls.pedal`."""
    if not spans:
        return []
    ordered = sorted(spans, key=lambda span: span.start)
    starts, stops = np.array([(span.start, span.stop) for span in ordered]).T
    down = np.array([activations[span.frame :, span.key][TELLING].sum() for span in ordered])
    down = down / (CERTAIN * (TELLING.stop - TELLING.start))
    found, first = [], 0
    for index in range(1, len(ordered) + 1):
        now = starts[index] if index < len(ordered) else np.inf
        earlier = stops[first:index][starts[first:index] < now - LATE]
        sounding, ringing = np.sum(earlier > now - OVERHANG), np.sum(earlier > now + OVERHANG)
        if len(earlier) and ringing <= RINGING_SHARE * sounding:
            up = min(now, stops[first:index].max())
            if down[first:index].mean() > DOWN and up - starts[first] > SHORTEST:
                found.append((float(starts[first] + LATE), float(up)))
            first = index
    return found
