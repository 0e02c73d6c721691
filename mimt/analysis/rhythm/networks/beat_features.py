"""What the count network reads in a grid of beats. Training calls this same function."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from mimt.analysis.rhythm.networks import events

SLOTS = 12
"""To a beat."""
LAGS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 24])
"""The beats ahead at which a repetition is looked for."""
HARMONY_SPANS = np.array([1, 2, 3, 4, 6])
FEATURES = 480
"""A round number, which is quicker to multiply. The last few are zero."""


def describe(sounds: events.Sounds, beats: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """(beats, FEATURES), from events at these places in beats, and the times of the beats and of their end."""
    count = len(times_s) - 1
    slot = np.round(beats * SLOTS).astype(int).clip(0, count * SLOTS - 1)
    outline = np.column_stack(
        [np.ones(len(slot)), sounds.features[:, events.OUTLINE], sounds.hits[:, [0, 1, 2, 5]], sounds.change]
    )
    slots = _sums(slot, outline, count * SLOTS).clip(-3, 3).reshape(count, SLOTS, -1)
    shared = np.bincount(slot)[slot, None]
    opening = _sums(slot // SLOTS, sounds.features * (slot % SLOTS == 0)[:, None] / shared, count)
    chroma, roots = (_sums(slot // SLOTS, rows, count) for rows in (sounds.chroma, sounds.roots))
    # Thirds of a beat are blurred into its quarters, so that a triplet is still like the notes that it varies.
    blurred = uniform_filter1d(slots, 3, axis=1, mode="constant")[:, ::2]
    likeness = []
    for rows in blurred[..., [0, 2, 3, 5, -5, -4]], blurred[..., 6:12], chroma, roots:
        ahead = events.likeness(rows.reshape(count, -1), int(LAGS[-1]))[:, LAGS - 1]
        likeness += [3 * uniform_filter1d(ahead, 33, axis=0, mode="constant"), ahead[:, [0, 1, 2, 3, 5, 7, 10, 12]]]
    lengths, ends = np.log2(np.diff(times_s) / 0.55), np.zeros((count, 2))
    ends[0, 0] = ends[-1, 1] = 2
    columns = [
        slots.reshape(count, -1), opening, np.log1p(chroma), np.log1p(roots), *likeness, ends,
        *(2 * events.novelty(rows, np.arange(count), HARMONY_SPANS) for rows in (chroma, roots)),
        np.column_stack([median_filter(lengths, 9), np.tanh(5 * (lengths - median_filter(lengths, 7)))]),
    ]  # fmt: skip
    out = np.concatenate(columns, axis=1, dtype=np.float32)
    return np.pad(out, ((0, 0), (0, FEATURES - out.shape[1])))


def _sums(row: np.ndarray, values: np.ndarray, rows: int) -> np.ndarray:
    width = values.shape[1]
    return np.bincount((row[:, None] * width + np.arange(width)).ravel(), values.ravel(), rows * width).reshape(
        rows, width
    )
