"""The comb-filter tempo estimate of Böck, Krebs and Widmer (2015)."""

from __future__ import annotations

import numpy as np

from mimt.analysis import cues
from mimt.analysis.madmom.package import madmom

SLOWEST, FASTEST = 40, 250


def comb_tempo(activations: np.ndarray) -> float:
    """In beats a minute, from the activations of a beat at cues.FPS."""
    fps, tempo = 2 * cues.FPS, madmom().features.tempo
    fine = np.interp(
        np.arange(max(2 * len(activations), 4 * fps)) / 2, np.arange(len(activations)), activations, right=0
    )
    fine = madmom().audio.signal.smooth(fine, 14)
    # Five minutes at a time: the filter bank holds a copy of its input for every tempo.
    histograms = [
        tempo.interval_histogram_comb(part, 0.79, 60 * fps // FASTEST, 60 * fps // SLOWEST)
        for part in np.array_split(fine, len(fine) // (300 * fps) + 1)
    ]
    strength, intervals = tempo.smooth_histogram((sum(bins for bins, _ in histograms), histograms[0][1]), 9)
    return 60 * fps / float(intervals[strength.argmax()]) if strength.any() else 120.0
