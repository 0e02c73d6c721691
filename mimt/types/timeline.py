"""Between seconds and beats."""

from __future__ import annotations

import numpy as np

FAR = 1e6


class Timeline:
    """Beat 0 is the first of at least two. Beyond the ends, the nearest tempo goes on."""

    def __init__(self, times_s: np.ndarray) -> None:
        first_s, last_s = np.median(np.diff(times_s[:4])), times_s[-1] - times_s[-2]
        self._times_s = np.r_[times_s[0] - FAR * first_s, times_s, times_s[-1] + FAR * last_s]
        self._beats = np.r_[-FAR, np.arange(len(times_s)), len(times_s) - 1 + FAR]

    def beats(self, times_s: np.ndarray) -> np.ndarray:
        return np.interp(times_s, self._times_s, self._beats)

    def seconds(self, beats: np.ndarray) -> np.ndarray:
        return np.interp(beats, self._beats, self._times_s)
