"""Every reading that is worth weighing: the best path of each hypothesis, from each first beat."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from mimt.analysis.rhythm.joint import grids, hypotheses, search, trellises
from mimt.analysis.rhythm.joint.grids import Grid
from mimt.analysis.rhythm.joint.hypotheses import Hypothesis
from mimt.analysis.rhythm.joint.observations import Observations
from mimt.analysis.rhythm.joint.trellises import Weights
from mimt.analysis.rhythm.networks import activations
from mimt.analysis.rhythm.networks.activations import Activations
from mimt.analysis.rhythm.networks.positions import BEATS, METER_OF_COUNT

SAME_TEMPO = 0.07
"""The natural logarithm of a ratio."""
STATED_SLACK, FOUND_SLACK = 0.03, 0.12
"""How far the log period of steady beats may stray at no cost: from a stated tempo, and from one that is found."""
COMB = 1.5
"""What a hypothesis gains, in the choice of those that are searched, if madmom's comb filters ring at its tempo."""
GIVEN_SMOOTHING = 9
"""The beats over which a given tempo is evened out for a hint."""


@dataclass(frozen=True)
class Candidate:
    """One reading of a performance, and what the networks say of it."""

    grid: Grid
    steady: bool
    """Whether its beats were fixed before the search, and do not follow the notes."""
    network: Activations
    """The second pass."""
    counted: np.ndarray
    """From `activations.count_beats`."""
    shift: int = 0
    """By how many beats its bar lines are later than those of the search."""


def same_tempo(period_s: float, other_s: float) -> bool:
    """Whether two lengths of beat differ by no more than a player's do."""
    return bool(abs(np.log(period_s / other_s)) < SAME_TEMPO)


def hypotheses_for(
    observed: Observations, meters: np.ndarray, period_s: float | None, beats_s: np.ndarray | None
) -> list[Hypothesis]:
    """The likeliest ways to count, in the allowed `meters` and under any stated length of beat or given beats."""
    network, curves_s = observed.network, hypotheses.tempo_curves(observed.network)
    usual_s = np.median(curves_s, axis=1, keepdims=True)
    if beats_s is not None:
        lengths_s = median_filter(np.diff(beats_s), GIVEN_SMOOTHING, mode="mirror")
        levels = [np.broadcast_to(np.interp(network.times_s, beats_s[:-1], lengths_s), curves_s.shape)]
    elif period_s:
        levels = [curves_s * period_s / usual_s]
    else:
        levels = [curves_s * level for level in hypotheses.LEVELS]
    every = hypotheses.in_one_meter(meters, levels)
    scores = np.array([each.log_probability(network) for each in every])
    if observed.peaks and beats_s is None and not period_s:
        comb_s = observed.peaks.comb_period_s
        scores += [COMB * same_tempo(hypotheses.prevailing(each.period_s), comb_s) for each in every]
    found = hypotheses.likeliest(every, scores)
    if meters.all() and (changing := hypotheses.with_changes(network, levels[0])):
        found.append(changing)
    return found


def _steady_beats(observed: Observations, found: list[Hypothesis], period_s: float | None) -> list[np.ndarray]:
    """For each hypothesis, steady beats at its tempo. Those at one tempo share them."""
    by_period: dict[float, np.ndarray] = {}
    out = []
    for hypothesis in found:
        own_s = period_s or hypotheses.prevailing(hypothesis.period_s)
        own_s = next((tried_s for tried_s in by_period if same_tempo(own_s, tried_s)), own_s)
        if own_s not in by_period:
            by_period[own_s] = grids.steady_beats(observed, own_s, STATED_SLACK if period_s else FOUND_SLACK)
        out.append(by_period[own_s])
    return out


def candidates(
    observed: Observations,
    meters: np.ndarray,
    weights: Weights,
    period_s: float | None = None,
    beats_s: np.ndarray | None = None,
) -> list[Candidate]:
    """The readings in the allowed `meters`, under any stated length of beat or on any given beats.

    Each hypothesis is searched with beats that follow the notes. Where the sound has peaks, it is also searched on
    steady beats through these.
    """
    found = hypotheses_for(observed, meters, period_s, beats_s)
    passes = [observed.reader.second_pass(each.meter, each.period_s) for each in found]
    free = [trellises.free(observed, each, network, weights) for each, network in zip(found, passes, strict=True)]
    jobs: list[tuple[search.Trellis, Activations, np.ndarray | None]] = []
    if beats_s is None:
        jobs += [(trellis, network, None) for trellis, network in zip(free, passes, strict=True)]
    if beats_s is not None or observed.peaks:
        fixed_s = [beats_s] * len(found) if beats_s is not None else _steady_beats(observed, found, period_s)
        for trellis, network, own_s in zip(free, passes, fixed_s, strict=True):
            jobs.append((trellises.fixed(trellis, network, own_s, weights), network, own_s))
    out = []
    for (trellis, network, own_s), path in zip(jobs, search.best_paths([job[0] for job in jobs]), strict=True):
        grid = grids.following(path, trellis, network) if own_s is None else grids.on_given_beats(path, own_s, network)
        counted = activations.count_beats(observed.sounds, grid.beats, grid.times_s, observed.models)
        out += _from_each_first_beat(Candidate(grid, own_s is not None, network, counted), observed)
    return out


def _from_each_first_beat(one: Candidate, observed: Observations) -> list[Candidate]:
    if observed.downbeats_s or np.ptp(METER_OF_COUNT[one.grid.counts]):
        return [one]
    return [replace(one, grid=one.grid.shifted(beats), shift=beats) for beats in range(BEATS[one.grid.meter])]
