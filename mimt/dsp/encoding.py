"""Numbers in a form that a network learns from easily."""

from __future__ import annotations

import numpy as np


def soft_bins(values: np.ndarray, low: float, high: float, count: int) -> np.ndarray:
    """(values, count): each value shared between the two nearest of `count` even steps from `low` to `high`."""
    place = np.clip((values - low) / (high - low), 0, 1) * (count - 1)
    return np.maximum(1 - np.abs(place[:, None] - np.arange(count)), 0)
