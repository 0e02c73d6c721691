"""Run the two rhythm networks: `pulse` finds beats among frames, and `bars` judges a grid of beats."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues
from mimt.runtime import sequences


@dataclass(frozen=True)
class Pulse:
    """The pulse network's output for each frame of cues.FPS: probabilities of a beat and of a downbeat."""

    beat: np.ndarray
    downbeat: np.ndarray
    log_period: np.ndarray
    """Log-probabilities of each of cues.PERIODS_S."""


def pulse(frame_cues: np.ndarray, models: Path | None = None) -> Pulse:
    """Run the pulse network on the output of `cues.by_frame`."""
    outputs = sequences.run("pulse", models, frame_cues, 1500, 250, multiple=2)
    return Pulse(
        scipy.special.expit(outputs[:, 0]),
        scipy.special.expit(outputs[:, 1]),
        scipy.special.log_softmax(outputs[:, 2:], axis=1),
    )


@dataclass(frozen=True)
class Verdict:
    """Logits for each beat of a grid."""

    right: np.ndarray
    """That these are the beats, and not their halves, doubles or off-beats."""
    downbeat: np.ndarray
    compound: np.ndarray
    log_length: np.ndarray
    """Log-probabilities of each of cues.BAR_LENGTHS."""


def judge(frame_cues: np.ndarray, times_s: np.ndarray, models: Path | None = None) -> Verdict:
    """Run the bar network on beats at these times, with the output of `cues.by_frame`."""
    outputs = sequences.run("bars", models, cues.by_beat(frame_cues, times_s), 96, 16)
    return Verdict(outputs[:, 0], outputs[:, 1], outputs[:, 2], scipy.special.log_softmax(outputs[:, 3:], axis=1))
