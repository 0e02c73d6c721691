"""Between seconds and beats."""

from __future__ import annotations

import numpy as np

FAR = 1e6
"""Further from the music than any place that is asked for."""
TO_A_CLICK = 0.55
"""The mean cosine of the onsets' phases, in some division of the beat, above which they were played to it."""
FEWEST_ONSETS = 6
"""Fewer fit some division by chance."""


class Timeline:
    """A straight line between each two of at least two rising `times_s`, the first of which is beat 0.

    Beyond the ends, the nearest tempo goes on.
    """

    def __init__(self, times_s: np.ndarray) -> None:
        first_s, last_s = np.median(np.diff(times_s[:4])), times_s[-1] - times_s[-2]
        self._times_s = np.r_[times_s[0] - FAR * first_s, times_s, times_s[-1] + FAR * last_s]
        self._beats = np.r_[-FAR, np.arange(len(times_s)), len(times_s) - 1 + FAR]

    def beats(self, times_s: np.ndarray) -> np.ndarray:
        """Times in seconds as places in beats, in the same shape."""
        return np.interp(times_s, self._times_s, self._beats)

    def seconds(self, beats: np.ndarray) -> np.ndarray:
        """Places in beats as times in seconds, in the same shape."""
        return np.interp(beats, self._beats, self._times_s)


def keep_to_beats(onsets: np.ndarray) -> bool:
    """Whether onsets, as places in beats, keep to some division of the beat, as those played to a click do."""
    fits = (np.cos(2 * np.pi * parts * onsets).mean() for parts in (1, 2, 3, 4, 6, 8, 12))
    return len(onsets) >= FEWEST_ONSETS and bool(max(fits) > TO_A_CLICK)
