"""The singer network: when one voice starts a note, and on what pitch, finer than the note network's grid."""

from __future__ import annotations

from functools import cache

import numpy as np

from mimt.detection.neural import features
from mimt.dsp import spectra
from mimt.types.instruments import STEMS

FRAMES_A_FRAME = 2
"""The singer network's frames in one of `mimt.dsp.spectra`."""
HOP = spectra.HOP // FRAMES_A_FRAME
WINDOW, PITCH_WINDOW = 1024, 1536
BANDS = 48
CANDIDATES = np.arange(38, 88, 0.2)
"""The fundamentals that are tried, as MIDI numbers."""
HIGHEST_PARTIAL_HZ = 4000
LAGS = np.array([-12, -6, -3, -1, 1, 3, 6, 12])
"""The frames, from each one, whose pitch it is told of."""
FEATURES = 2 * BANDS + 2 * len(LAGS) + 2
ONSET, SOUNDING, PITCH, DOUBT = range(4)
"""The outputs: two logits, the semitones from the fundamental to the note's pitch, and the log of their error."""
OUTPUTS = 4
LEAST_DOUBT = 0.05
"""In semitones. It is added to that error, since no label is closer."""


@cache
def _bands() -> np.ndarray:
    source = np.fft.rfftfreq(WINDOW, 1 / spectra.RATE)
    return spectra.triangles(source, np.geomspace(90 + 500, 11000 + 500, BANDS) - 500)


@cache
def _combs() -> np.ndarray:
    """(bins, CANDIDATES): the kernels of SWIPE' (Camacho and Harris, 2008).

    Each has a tooth at the first and the prime partials, and a valley on both sides of it.
    """
    hz = np.arange(1, HIGHEST_PARTIAL_HZ * PITCH_WINDOW // spectra.RATE) * spectra.RATE / PITCH_WINDOW
    partial = hz[:, None] / (440 * 2 ** ((CANDIDATES - 69) / 12))
    apart = np.abs(partial[..., None] - (1, 2, 3, 5, 7, 11, 13, 17, 19))
    combs = np.cos(2 * np.pi * partial) * np.select([apart < 0.25, apart < 0.75], [1, 0.5]).sum(axis=2)
    combs /= np.sqrt(hz)[:, None]
    return np.pad(combs / np.linalg.norm(combs.clip(0), axis=0), ((1, 0), (0, 0))).astype(np.float32)


def _masked(spectrum: np.ndarray, size: int, share: np.ndarray) -> np.ndarray:
    """A stem's `share`, (frames, spectra.BANDS), of the lowest bins of an FFT of `size`."""
    bins = np.arange(spectrum.shape[1]) * spectra.MASK_FFT // size
    return spectrum * share[:, np.searchsorted(spectra.BAND_EDGES, bins, "right") - 1]


def fundamental(samples: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's f0 as a MIDI number, and its salience. `share` is the singer's: (frames, spectra.BANDS)."""
    mix = np.abs(spectra.stft(samples, PITCH_WINDOW, HOP)[:, : len(_combs())])
    loudness = np.sqrt(_masked(mix, PITCH_WINDOW, share))
    salience = loudness @ _combs() / (np.linalg.norm(loudness, axis=1, keepdims=True) + 1e-6)
    best = salience[:, 1:-1].argmax(axis=1) + 1
    below, top, above = np.take_along_axis(salience, best[:, None] + (-1, 0, 1), axis=1).T
    shift = np.clip(0.5 * (above - below) / np.maximum(2 * top - below - above, 1e-9), -1, 1)
    return CANDIDATES[best] + shift * (CANDIDATES[1] - CANDIDATES[0]), top


def folded(semitones: np.ndarray) -> np.ndarray:
    """Intervals brought within a tritone, since an f0 is now and then an octave out."""
    return (semitones + 6) % 12 - 6


def describe(samples: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The network's input, (FRAMES_A_FRAME * frames, FEATURES), and the f0. The arguments are as in `features`.

    It holds intervals and no pitch class, so the network cannot learn to prefer a tuning.
    """
    share = features.at_half_frames(shares[STEMS.index("vocals")] + (shares.sum(axis=0) == 0))
    mix = np.abs(spectra.stft(samples, WINDOW, HOP))
    levels = [2 * spectra.compress(2 * heard @ _bands()) - 1 for heard in (mix, _masked(mix, WINDOW, share))]
    pitch, salience = fundamental(samples, share)
    steps = folded(pitch[(np.arange(len(pitch))[:, None] + LAGS).clip(0, len(pitch) - 1)] - pitch[:, None])
    columns = *levels, np.tanh(steps), steps / 3, 5 * salience - 1.5, (pitch - 60) / 12
    return np.column_stack(columns).astype(np.float32), pitch
