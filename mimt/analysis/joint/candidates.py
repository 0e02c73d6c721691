"""Every reading that is worth weighing: each candidate grid with each way to bar it, and what speaks for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mimt.analysis import grid
from mimt.analysis.joint import activations, barring, beam, features, grids
from mimt.analysis.joint.beam import Lane
from mimt.analysis.joint.features import LEAST_COUNT
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.observations import Observations
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.positions import (
    BEAT_OF_COUNT,
    COMPOUND,
    COUNTS,
    FIRST_COUNT,
    METER_OF_COUNT,
)

SAME_TEMPO = 0.07
"""The natural logarithm of a ratio."""
STATED_SLACK, RUBATO_SLACK = 0.08, 3
"""How far the log period may stray from a stated tempo at no cost, and how many times the rubato further."""
STATED_GAIN, STATED_S = 200, 0.08
"""What a bar line gains where the user states one, and how near to that time an event must be to stand on it."""
LEAST_KIND = 0.1
"""Simple or compound time is tried on given beats if it is so likely, against the other."""


@dataclass(frozen=True)
class Candidate:
    """One reading of a performance."""

    grid: Grid
    counts: np.ndarray
    """For each beat, which count of `positions` it is."""
    evidence: dict[str, float]
    """What speaks for and against it, by name."""

    @property
    def meter(self) -> int:
        """The index of the meter that most of its beats have."""
        return int(np.bincount(METER_OF_COUNT[self.counts]).argmax())

    def places(self) -> np.ndarray:
        """Each event's place in its bar, from 0 up to 1."""
        return self.grid.places(self.counts)


def searched_grids(observed: Observations, meters: np.ndarray, tempo: float | None, weights: Weights) -> list[Grid]:
    """The grids of the beam search, and where there is audio those that run through madmom's beats."""
    network = observed.network
    on_beat = np.zeros((len(network.times_s), 2))
    kinds = np.unique(COMPOUND[meters]).tolist()
    slack = STATED_SLACK + RUBATO_SLACK * float(network.rubato.mean())
    stated = [Lane(meters & (kind == COMPOUND), 60 / tempo, slack) for kind in kinds] if tempo else []
    lanes = stated or grids.lanes_for(network, meters)
    if observed.audio is not None:
        beat, downbeat = observed.audio_at(network.times_s)
        on_beat = np.stack(
            [weights.audio_beat * np.log(beat / 0.1 + 0.3), weights.audio_downbeat * downbeat * (beat > 0.05)], 1
        )
    if observed.downbeat_s is not None:
        away_s = np.abs(network.times_s - observed.downbeat_s)
        on_beat[away_s.argmin(), 1] += STATED_GAIN * (away_s.min() < STATED_S)
    found: list[Grid] = []
    for placing in beam.search(network, lanes, weights, on_beat):
        if found and grids.changes_level(placing):  # The lanes before it hold each level throughout.
            continue
        own = grids.from_placing(placing, network)
        found += [own] * (not any(grids.same_beats(own, other) for other in found))
    if observed.audio is None or not observed.comb_period_s:
        return found
    periods_s = [60 / tempo if tempo else observed.comb_period_s]
    for own in found[:2] * (not tempo):
        period_s = 60 / grid.tempo_of(own.times_s)
        periods_s += [period_s] * bool(np.abs(np.log(np.array(periods_s) / period_s)).min() > SAME_TEMPO)
    curve = grids.beat_curve(network, observed.audio)
    for period_s in periods_s:
        times_s = grids.through_frames(curve, observed.notes, period_s, 0.03 if tempo else 0.12)
        found += given_grids(observed, times_s, meters, "frames")
    return found


def given_grids(observed: Observations, times_s: np.ndarray, meters: np.ndarray, source: str) -> list[Grid]:
    """A grid on these beats in simple time, in compound time, or in each if both are likely."""
    shares = np.bincount(COMPOUND, np.exp(observed.network.meter).mean(axis=0) * meters)
    kinds = np.flatnonzero(shares >= LEAST_KIND * shares.max()).tolist()
    return [grids.from_times(times_s, observed.network, kind, source) for kind in kinds]


def candidates(observed: Observations, own: Grid, meters: np.ndarray, weights: Weights) -> list[Candidate]:
    """The readings on one grid, and on those that count its long notes otherwise."""
    counted = activations.count_beats(observed.sounds, own.beats, own.times_s, observed.models)
    joint = counted[:, :-1] + LEAST_COUNT / COUNTS
    gains = barring.beat_gains(own, observed.network, weights) + weights.bar_counts * np.log(joint)
    downbeat = weights.bar_audio * observed.audio_at(own.times_s)[1] + weights.bar_accent * counted[:, -1]
    gains += downbeat[:, None] * (BEAT_OF_COUNT == 0)
    if observed.downbeat_s is not None and own.times_s[0] < observed.downbeat_s < own.times_s[-1]:
        gains[np.abs(own.times_s - observed.downbeat_s).argmin(), FIRST_COUNT] += STATED_GAIN
    runs = barring.barrings(gains, observed.network, meters, weights)
    found = [Candidate(own, *pair) for pair in zip(runs, features.of_runs(observed, own, runs, counted), strict=True)]
    if own.source != "given" and not own.recounts and not observed.has_drummer:
        for other in barring.recounted(own, gains, observed.network, meters, weights):
            found += candidates(observed, other, meters, weights)
    return found
