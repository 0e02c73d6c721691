"""The published tempo stage: madmom's beat network, and its comb filters."""

from __future__ import annotations

import numpy as np

from mimt.analysis import cues, grid, paths
from mimt.analysis.base import BeatTracker
from mimt.analysis.evidence import Evidence
from mimt.analysis.madmom.tempo import comb_tempo
from mimt.types.theory import Meter

STIFFNESS = 60
"""What a change of tempo costs, for each factor of e. It is high, since the published stage has one tempo."""
STRONGEST_ATTACK = 0.6
"""Without audio, the attacks of the notes stand in for madmom's activations, scaled to this."""


class CombTracker(BeatTracker):
    """One tempo for the piece. The beats may drift a little, or a human's would soon be lost."""

    name = "madmom"

    def track(self, evidence: Evidence, *, tempo: float | None = None, meter: Meter | None = None) -> np.ndarray:
        if evidence.activations is None:
            strength = cues.attack_strength(evidence.cues)
            activations = STRONGEST_ATTACK * strength / (strength.max() + 1e-9)
        else:
            activations = evidence.activations[:, 0]
        target = np.full(evidence.frames, 60 * cues.FPS / (tempo or comb_tempo(activations)))
        frames = paths.best_path(
            np.log(activations / 0.1 + 0.3),
            paths.span_of(evidence.notes, evidence.frames),
            paths.lengths_around(target, 1.1),
            lambda rows, lengths: paths.near(target[rows], lengths, 0.02),
            STIFFNESS,
        )
        onsets_s = evidence.notes["onset_s"]
        return grid.covering(paths.settled(frames / cues.FPS, evidence.notes, 10), onsets_s[0], onsets_s[-1])
