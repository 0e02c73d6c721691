"""What the gaps between taps say: their period, which taps are doubled, and where one may be missing."""

from __future__ import annotations

import numpy as np
import scipy
from scipy.ndimage import median_filter

NEIGHBOURS = 7
"""The gaps whose median is the local period."""
BOUNCE, SHORT_GAP, TWO_BEATS = 0.3, 0.65, 2.25
"""In periods. Two taps are one if they are nearer than the first, or nearer than the second while the taps on either
side of them are no further apart than the third."""
LONG_GAP = 1.55
"""In periods: a gap that may hide a missed tap."""
QUICKEST_S = 0.1
"""Nobody taps faster."""
FURTHEST_S = 0.08
"""How far smoothing may move a tap. One that is further off its neighbours' line marks a pause."""
MACHINE_S = 0.012
"""Taps whose gaps usually change by less were made by a program or a metronome."""


def periods_of(times_s: np.ndarray) -> np.ndarray:
    """The local period in seconds at each gap between rising times, (gaps,). A missed tap does not move it."""
    gaps_s = np.diff(times_s)
    if not (real := np.flatnonzero(gaps_s >= QUICKEST_S)).size:
        return np.full(len(gaps_s), QUICKEST_S)
    return np.interp(np.arange(len(gaps_s)), real, median_filter(gaps_s[real], NEIGHBOURS, mode="mirror"))


def single(times_s: np.ndarray) -> list[int]:
    """The indices of the taps that are left when, of each doubled pair, the one that keeps time stays."""
    kept = [0]
    for index, period_s in enumerate(periods_of(times_s).tolist(), 1):
        last_s, own_s = times_s[kept[-1]], times_s[index]
        before_s = times_s[kept[-2]] if len(kept) > 1 else last_s - period_s
        after_s = times_s[index + 1] if index + 1 < len(times_s) else last_s + period_s
        crowded = own_s - last_s < SHORT_GAP * period_s and after_s - before_s < TWO_BEATS * period_s
        if not crowded and own_s - last_s >= max(BOUNCE * period_s, QUICKEST_S):
            kept.append(index)
        elif crowded and last_s + own_s < before_s + after_s:
            kept[-1] = index
    return kept


def smoothed(times_s: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The times of taps on the beats with these `numbers`, less their scatter.

    Cross-validation chooses how stiff the curve is, so a steady tempo is straightened and rubato is followed.
    """
    if len(times_s) <= NEIGHBOURS:
        return times_s
    reach_s = min(FURTHEST_S, np.diff(times_s).min() / 4)
    spline = scipy.interpolate.make_smoothing_spline(numbers, times_s)
    return times_s + np.clip(spline(numbers) - times_s, -reach_s, reach_s)


def is_in_time(ratios: np.ndarray, gap: int, slack: float) -> bool:
    """Whether a gap is a whole number of periods and its neighbours are one, within `slack`, the log of a ratio.

    `ratios` are the gaps over their periods.
    """
    around = ratios[max(gap - 1, 0) : gap + 2]
    return bool(
        np.abs(np.log(around / np.maximum(np.round(around), 1))).max() < slack and np.sum(around > LONG_GAP) < 2
    )


def is_played(times_s: np.ndarray, gap: int, events_s: np.ndarray) -> bool:
    """Whether a note starts in the middle half of a gap. In a fermata none does."""
    first_s, last_s = np.interp([0.25, 0.75], [0, 1], times_s[gap : gap + 2])
    return bool(np.searchsorted(events_s, first_s) < np.searchsorted(events_s, last_s))


def are_mechanical(times_s: np.ndarray) -> bool:
    """Whether the taps are steadier than any hand."""
    return len(times_s) > NEIGHBOURS and bool(np.quantile(np.abs(np.diff(times_s, 2)), 0.75) < MACHINE_S)
