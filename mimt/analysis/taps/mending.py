"""Take out doubled taps, and put right the counts of a program that numbers taps as they come.

Such a program is out by one after every missed or doubled tap. But a long gap may also be a pause, and a short one a
hurried beat, and counts that are right must not be touched. So the playing has to go on in time through the gap, and
the notes have a say: after a slip, their downbeats stand on another count than before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mimt.analysis.joint.activations import Activations
from mimt.analysis.taps import spacing
from mimt.types.taps import Tap

WINDOW = 24
"""The taps on each side of a doubtful gap that are looked at."""
EARLY_S, LATE_S = 0.06, 0.12
"""How far from its event a tap may be."""
BOUNCE_S, IN_TIME = 0.2, 0.25
"""A second tap so soon is a slip whatever the notes say. The other is the log of a ratio, within which a gap and its
neighbours must keep time for the counts to be doubted."""
SURE = 1.7
"""How many times better the notes must fit for them to overrule what the timing suggests."""
FREE = 0.35
"""The log of a ratio. Where one beat in ten is further from the tempo, a long gap is more likely rubato."""


def mended(taps: Sequence[Tap], network: Activations) -> list[Tap]:
    """At least two rising taps without the doubled ones, and with counts that skip a number where one was missed."""
    times_s, counts = np.array([tap.time_s for tap in taps]), np.array([tap.count or 0 for tap in taps])
    kept, length = set(spacing.single(times_s)), int(counts.max())
    gaps_s, accents = np.diff(times_s), _accents(times_s, network)
    ratios = gaps_s / spacing.periods_of(times_s)
    doubled = [n for n in range(1, len(taps)) if not {n - 1, n} <= kept and ratios[n - 1] < spacing.SHORT_GAP]
    long = (np.flatnonzero((ratios > spacing.LONG_GAP) & (ratios < length + 0.5)) + 1).tolist()
    doubtful = sorted([*doubled, *long]) if length > 1 and counts.all() else []
    for n, stop in pairwise([*doubtful, len(taps)]):
        if counts[n] != counts[n - 1] % length + 1:
            continue
        by, line = -1 if n in doubled else round(ratios[n - 1]) - 1, n + int(np.argmax(np.r_[counts[n:], 1] == 1))
        if by > 0 and n < line < len(taps) and counts[line - 1] + by == length:  # A tracker's next bar is right again.
            counts[n:line] += by
            continue
        if by > 0 and not (
            spacing.is_in_time(ratios, n - 1, IN_TIME) and spacing.is_played(times_s, n - 1, network.times_s)
        ):
            continue
        bounced = gaps_s[n - 1] < BOUNCE_S and ratios[n - 1] < spacing.BOUNCE
        before, after = (
            np.bincount(counts[side] - 1, accents[side], length)
            for side in (slice(max(n - WINDOW, 0), n), slice(n, min(n + WINDOW, stop)))
        )
        trust = 1 / SURE if by > 0 and _is_free(ratios, n - 1) else SURE
        if bounced or trust * (before @ np.roll(after, by)) >= before @ after:
            counts[n:] = (counts[n:] + by - 1) % length + 1
        elif by < 0 and gaps_s[n - 1] >= spacing.QUICKEST_S:
            kept |= {n - 1, n}
    return [replace(taps[n], count=int(counts[n]) or None) for n in sorted(kept)]


def _is_free(ratios: np.ndarray, gap: int) -> bool:
    """Whether the beats around a gap are so uneven that its length is no sign of a missed tap."""
    around = np.r_[ratios[max(gap - WINDOW // 2, 0) : gap], ratios[gap + 1 : gap + 1 + WINDOW // 2]]
    return bool(len(around) and np.quantile(np.abs(np.log(around)), 0.9) > FREE)


def _accents(times_s: np.ndarray, network: Activations) -> np.ndarray:
    """For each tap, the probability that a bar starts at an event near it."""
    downbeat = network.on_beat()[1]
    firsts, stops = (np.searchsorted(network.times_s, times_s + away_s) for away_s in (-LATE_S, EARLY_S))
    return np.array([downbeat[first:stop].max(initial=0) for first, stop in zip(firsts, stops, strict=True)])
