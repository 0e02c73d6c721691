"""The published tempo stage: madmom's beat network, and its comb filters."""

from __future__ import annotations

import numpy as np

from mimt.analysis import cues, grid, paths
from mimt.analysis.base import BeatTracker
from mimt.analysis.evidence import Evidence
from mimt.analysis.madmom.package import madmom
from mimt.types.theory import Meter

SLOWEST, FASTEST = 40, 250
STIFFNESS = 60


class CombTracker(BeatTracker):
    """One tempo for the piece. The beats may drift a little, or a human's would soon be lost."""

    name = "madmom"

    def track(self, evidence: Evidence, *, tempo: float | None = None, meter: Meter | None = None) -> np.ndarray:
        if evidence.activations is None:
            strength = cues.attack_strength(evidence.cues)
            odds = 0.6 * strength / (strength.max() + 1e-9)
        else:
            odds = evidence.activations[:, 0]
        target = np.full(evidence.frames, 60 * cues.FPS / (tempo or _comb_tempo(odds)))
        frames = paths.best_path(
            np.log(odds / 0.1 + 0.3),
            paths.span_of(evidence.notes, evidence.frames),
            paths.lengths_around(target, 1.1),
            lambda rows, lengths: paths.near(target[rows], lengths, 0.02),
            STIFFNESS,
        )
        onsets_s = evidence.notes["onset_s"]
        return grid.covering(paths.settled(frames / cues.FPS, evidence.notes, 10), onsets_s[0], onsets_s[-1])


def _comb_tempo(odds: np.ndarray) -> float:
    fps, tempo = 2 * cues.FPS, madmom().features.tempo
    fine = np.interp(np.arange(max(2 * len(odds), 4 * fps)) / 2, np.arange(len(odds)), odds, right=0)
    fine = madmom().audio.signal.smooth(fine, 14)
    # Five minutes at a time: the filter bank holds a copy of its input for every tempo.
    histograms = [
        tempo.interval_histogram_comb(part, 0.79, 60 * fps // FASTEST, 60 * fps // SLOWEST)
        for part in np.array_split(fine, len(fine) // (300 * fps) + 1)
    ]
    found = tempo.detect_tempo(tempo.smooth_histogram((sum(bins for bins, _ in histograms), histograms[0][1]), 9), fps)
    return float(found[0, 0]) if len(found) and SLOWEST <= found[0, 0] <= FASTEST else 120.0
