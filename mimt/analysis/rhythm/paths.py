"""The best run of beats through a curve of rewards, by dynamic programming over (frame, beat length)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from mimt.analysis import cues

Fitness = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From frames (n,) and beat lengths in frames (m,), the gain (n, m) for ending a beat of that length there."""


def best_path(
    reward: np.ndarray, span: tuple[int, int], lengths: np.ndarray, fitness: Fitness, stiffness: float
) -> np.ndarray:
    """Frames of beats that cover `span`. `lengths` rise. A change of tempo costs `stiffness` for each factor of e."""
    first, count, longest = span[0], span[1] - span[0] + 1, int(lengths[-1])
    # A difference of one frame is only rounding.
    change = np.maximum(np.abs(lengths[:, None] - lengths) - 0.7, 0) / np.minimum(lengths[:, None], lengths)
    cost, columns = (stiffness * np.log1p(change)).astype(np.float32), np.arange(len(lengths))
    onward = np.zeros((longest + count, len(lengths)), np.float32)
    came_by = np.zeros((count, len(lengths)), np.uint8)
    for start in range(0, count, int(lengths[0])):
        rows = np.arange(start, min(start + int(lengths[0]), count))
        share = np.minimum(1, (rows[:, None] + 1) / lengths)
        here = (
            onward[longest + rows[:, None] - lengths, columns]
            + reward[first + rows, None]
            + fitness(first + rows, lengths) * share
        )
        options = here[:, None, :].astype(np.float32) - cost
        came_by[rows] = best = options.argmax(axis=2)
        onward[longest + rows] = np.take_along_axis(options, best[..., None], axis=2)[..., 0]
    left = np.arange(min(longest, count))[:, None]
    ends = onward[longest + count - 1 - left[:, 0]] + fitness(np.full(len(left), span[1]), lengths) * left / lengths
    back, column = np.unravel_index(np.where(left < lengths, ends, -np.inf).argmax(), ends.shape)
    row = count - 1 - int(back)
    path = [row] if row >= lengths[came_by[row, column]] else [row + int(lengths[column]), row]
    while (row := row - int(lengths[column := came_by[row, column]])) >= 0:
        path.append(row)
    return first + np.array(path[::-1])


def near(target: np.ndarray, lengths: np.ndarray, slack: float) -> np.ndarray:
    """A fitness that holds beats to within a factor of exp(slack) of target lengths."""
    return -60 * np.maximum(np.abs(np.log(lengths / target[:, None])) - slack, 0) ** 2


def lengths_around(target: np.ndarray, factor: float) -> np.ndarray:
    """The beat lengths in frames that lie within `factor` of any in `target`."""
    return np.arange(max(5, int(target.min() / factor)), min(250, max(6, int(target.max() * factor) + 1)) + 1)


def settled(times_s: np.ndarray, notes: np.ndarray, smoothing: float) -> np.ndarray:
    """Move beats off the frame grid onto the notes played with them, and even out the players' jitter."""
    if len(times_s) < 3:
        return times_s
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, notes["onset_s"])
    late_s = notes["onset_s"] - times_s[nearest]
    weight = np.exp(-((late_s / 0.04) ** 4)) * np.array([0.2, 1, 2, 1, 1])[notes["stem"]]
    support = np.bincount(nearest, weight, len(times_s))
    played = np.bincount(nearest, weight * late_s, len(times_s)) / (support + 0.02)
    trust = np.minimum(support, 2) + 0.1
    # Whittaker's smoother, on the beats' departure from an even grid.
    inner, even = np.ones(len(times_s) - 2), np.linspace(times_s[0], times_s[-1], len(times_s))
    bands = smoothing * np.stack(
        [np.r_[0, 0, inner], np.r_[0, np.convolve(inner, [-2, -2])], np.convolve(inner, [1, 4, 1])]
    )
    bands[2] += trust
    smooth = even + scipy.linalg.solveh_banded(bands, trust * (times_s + played - even))
    reach_s = np.where(support > 0.5, 0.02, 0.06)
    moved = played + np.clip(smooth - times_s - played, -reach_s, reach_s)
    limit_s = np.minimum(np.diff(times_s, prepend=-np.inf), np.diff(times_s, append=np.inf)) / 5
    return times_s + np.clip(moved, -limit_s, limit_s)


def span_of(notes: np.ndarray, frames: int) -> tuple[int, int]:
    """The first and last frame in which a beat may lie: those of the onsets, with a little room."""
    return max(0, int(notes["onset_s"][0] * cues.FPS) - 3), min(frames - 1, int(notes["onset_s"][-1] * cues.FPS) + 4)
