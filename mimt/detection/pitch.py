"""The FFT pitch extractor: a loudness curve for every note."""

from __future__ import annotations

import numpy as np
import scipy.fft

from mimt.dsp import gabor, spectra
from mimt.dsp.chunking import chunks
from mimt.types.sound import Audio

RATE, HOP = 16000, 320
STEP_S = HOP / RATE
SILENCE_DB = -100.0
LOWEST, HIGHEST = 21, 118


class PitchExtractor:
    """Overlapping FFT windows. Each bin goes to its nearest note, which keeps its loudest bin."""

    def __init__(self, window_s: float = 0.128, tuning_hz: float = 440.0) -> None:
        self._window = round(window_s * RATE)
        self._size = max(8192, self._window)  # Padding gives the low notes bins of their own.
        edges_hz = gabor.hz_of(np.arange(LOWEST, HIGHEST + 2) - 0.5, tuning_hz)
        self._edges = np.minimum(np.ceil(edges_hz * self._size / RATE).astype(int), self._size // 2)

    def curves(self, audio: Audio, start: int = 0, stop: int | None = None) -> np.ndarray:
        """The loudness of each pitch in frames `start` to `stop`: (frames, 128) in dB, by MIDI number.

        A full-scale sine is 0 dB, and silence SILENCE_DB. Frame `i` is centred on `i * STEP_S` seconds.
        """
        audio = audio.at(RATE)
        frames = (audio.length // HOP + 1 if stop is None else stop) - start
        out = np.full((frames, 128), SILENCE_DB, np.float32)
        for chunk in chunks(frames, 500):
            first = (start + chunk.start) * HOP - self._window // 2
            samples = audio.read(first, first + (chunk.stop - chunk.start - 1) * HOP + self._window)
            windows = np.lib.stride_tricks.sliding_window_view(samples, self._window)[::HOP] * spectra.hann(
                self._window
            )
            loudest = np.maximum.reduceat(np.abs(scipy.fft.rfft(windows, self._size)), self._edges, axis=1)[:, :-1]
            out[chunk.start : chunk.stop, LOWEST : HIGHEST + 1] = 20 * np.log10(loudest + 10 ** (SILENCE_DB / 20))
        return out
