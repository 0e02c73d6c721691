"""What the classifier sees: a window on the curve of one pitch, and on those of its relatives."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from mimt.detection.pitch import SILENCE_DB

STEPS = np.array([-12, -7, -4, -3, -2, -1, 0, 1, 2, 3, 5, 8, 12])
"""Frames from the supposed onset."""
INTERVALS = np.array([0, -1, 1, -2, 2, 12, 19, 24, 28, 31, -12, -19, -24, -28, -7, -5, 7, 13, 11])
"""The pitch itself, its neighbours, its overtones, the notes whose overtone it may be, and their other overtones."""
FEATURES = len(STEPS) * (len(INTERVALS) + 1) + 2
WINDOW_S = {"bass": 0.192}
USUAL_WINDOW_S = 0.112
REACH = 16
"""In frames: more than any window looks to either side."""
QUIETEST_DB, DROWNED_DB = -62, 32
"""A pitch under the first, or the second under the loudest, is not worth the classifier's time."""


def one_curve(curves: np.ndarray, frames: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    """The published features, (windows, STEPS): each pitch's own curve around its frame.

    `curves` is (frames, 128) in dB; `frames` and `pitches` are (windows,).
    """
    return (curves[np.clip(frames[:, None] + STEPS, 0, len(curves) - 1), pitches[:, None]] + 50) / 25


def with_relatives(curves: np.ndarray, frames: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    """Our features, (windows, FEATURES): the curves of each pitch and its INTERVALS around its frame.

    The arguments are those of `one_curve`. Levels are relative to the pitch's own peak, so that the level of the
    recording hardly matters.
    """
    padded = np.pad(curves, ((0, 0), (32, 32)), constant_values=SILENCE_DB)
    rows = np.clip(frames[:, None] + STEPS, 0, len(curves) - 1)
    seen = np.concatenate(
        [padded[rows[:, None], (32 + pitches[:, None] + INTERVALS)[..., None]], curves.max(axis=1)[rows][:, None]],
        axis=1,
    )
    peak = seen[:, 0, STEPS > 0].max(axis=1)
    relative = np.clip(seen - peak[:, None, None], -45, 30).reshape(len(frames), FEATURES - 2)
    return np.column_stack([(relative + 15) / 15, (peak + 35) / 15, (pitches - 60) / 15]).astype(np.float32)


def candidates(curves: np.ndarray, low: int, high: int) -> np.ndarray:
    """A mask, (frames, 128), of where to run the classifier among the MIDI numbers `low` to `high`.

    It is set where a pitch is soon to be audible, and is not just its neighbour's skirt.
    """
    soon = np.roll(maximum_filter1d(curves, 7, axis=0), -5, axis=0)
    sides = np.maximum(np.roll(soon, 1, axis=1), np.roll(soon, -1, axis=1))
    mask = (soon > QUIETEST_DB) & (soon > soon.max(axis=1, keepdims=True) - DROWNED_DB) & (soon > sides - 6)
    mask[:, :low] = mask[:, high + 1 :] = False
    return mask
