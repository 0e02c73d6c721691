"""A4, from how far the strong partials lie off equal temperament."""

from __future__ import annotations

import numpy as np
import scipy.fft

from mimt.analysis.base import Tuner
from mimt.dsp import spectra
from mimt.types.sound import Audio

WINDOW, MOST_WINDOWS = 8192, 300
LOWEST_HZ, HIGHEST_HZ = 130, 2500  # Lower partials blur together, and higher ones are stretched or not tempered.
LEAST_AGREEMENT = 0.2
"""Under this, as with noise or an unsteady singer, the partials show no grid and 440 Hz is the best guess."""
LEAST_STEADINESS = 0.6
"""How far the seconds of a recording must agree on that grid. A few held notes of a singer can make one by chance."""


class PartialsTuner(Tuner):
    """Finds A4 to a tenth of a hertz, within a quarter tone of 440."""

    name = "partials"

    def tuning_hz(self, audio: Audio) -> float:
        size = WINDOW * audio.rate // spectra.RATE
        starts = np.linspace(0, max(audio.length - size, 0), min(MOST_WINDOWS, 2 * audio.length // size + 1)).astype(
            int
        )
        frames = np.stack([audio.read(start, start + size) for start in starts.tolist()]) * spectra.hann(size)
        bin_hz = audio.rate / (length := scipy.fft.next_fast_len(2 * size, real=True))
        first = int(LOWEST_HZ / bin_hz)
        level = np.log(np.abs(scipy.fft.rfft(frames, length)[:, first : int(HIGHEST_HZ / bin_hz)]) + 1e-9)
        below, centre, above = level[:, :-2], level[:, 1:-1], level[:, 2:]
        strong = np.maximum(centre.max(axis=1) - 2.5, np.median(centre, axis=1) + 2)[:, None]
        peaks = (centre > below) & (centre > above) & (centre > strong)
        if not peaks.any():
            return 440.0
        shift = 0.5 * (below - above)[peaks] / (below - 2 * centre + above)[peaks]
        hz, weight = (first + 1 + peaks.nonzero()[1] + shift) * bin_hz, np.exp(centre[peaks] / 2)
        # Deviations wrap at a semitone, so they are averaged on a circle.
        seconds = np.zeros(starts[-1] // audio.rate + 1, complex)
        np.add.at(seconds, starts[peaks.nonzero()[0]] // audio.rate, weight * np.exp(24j * np.pi * np.log2(hz / 440)))
        mean = seconds.sum() / weight.sum()
        if abs(mean) < LEAST_AGREEMENT or abs(seconds.sum()) < LEAST_STEADINESS * np.abs(seconds).sum():
            return 440.0
        semitones = np.angle(mean) / 2 / np.pi
        # Near a quarter tone the two readings are as good, and instruments go flat more often than sharp.
        return round(440 * 2 ** ((semitones - (semitones > 0.47)) / 12), 1)
