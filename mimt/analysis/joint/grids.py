"""Candidate grids: the times of the beats, and the written place of every event among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from mimt.analysis import cues, paths
from mimt.analysis.joint.activations import Activations
from mimt.analysis.joint.beam import Lane, Placing
from mimt.analysis.positions import BEAT_OF_COUNT, BEATS, COMPOUND, METER_OF_COUNT, PERIODS_S, PLACE_TICKS, TICKS
from mimt.types.timeline import Timeline

MOST_LANES, LEAST_LANE_SHARE = 3, 0.02
LANE_CLASSES = 3
"""The classes of period on each side of a lane's own that belong to it: about a third of an octave."""
ELSEWHERE_EVENTS, ELSEWHERE_SHARE = 48, 0.15
"""Where the first lane has so little of the probability over so many events, the tempo or meter has changed."""
SETTLING, SAME_OCTAVES = 16, 0.12
"""The events over which a tempo is read on each side of a new start, and the log2 of a ratio that is as good as 1."""
SHORTEST_BEAT_S = 0.06
BREAK_EVEN, FLOOR = 0.15, 0.03
"""The activation at which a beat is worth placing, and what is added to both so that silence is not fatal."""
AUDIO_SHARE, STIFFNESS, HOLD, SMOOTHING = 0.75, 30.0, 0.15, 4.0
"""Of a grid that is drawn through the frames, as `following` draws it for steady music."""


@dataclass(frozen=True)
class Grid:
    """Beats without bar lines."""

    times_s: np.ndarray
    """From the beat in which the first event lies to the one after the last."""
    beats: np.ndarray
    """For each event, its written place in beats from the first."""
    source: str
    """`search`, `frames`, or `given`."""
    paused: np.ndarray
    """For each event, whether a pause comes before it."""
    restarts: int = 0
    recounts: int = 0
    """How often the search began anew, and how many long notes had their beats changed after it."""

    @property
    def beat(self) -> np.ndarray:
        """For each event, the index of the beat that it lies in."""
        return np.floor(self.beats + 1e-6).astype(int)

    def places(self, counts: np.ndarray) -> np.ndarray:
        """Each event's place in its bar from 0 up to 1, (..., events), if the beats are these counts, (..., beats)."""
        counts = counts[..., self.beat]
        return (BEAT_OF_COUNT[counts] + self.beats - self.beat) / BEATS[METER_OF_COUNT[counts]]


def lanes_for(network: Activations, meters: np.ndarray) -> list[Lane]:
    """The likeliest levels of the beat, each simple or compound, among the allowed `meters`."""
    joint = np.exp(network.meter[..., None] + network.period) * meters[:, None]
    by_kind = np.stack([joint[:, kind == COMPOUND].sum(axis=1) for kind in (0, 1)], axis=1)
    shares, lanes = by_kind.sum(axis=0) / by_kind.sum(), list[Lane]()
    while len(lanes) < MOST_LANES and (not lanes or shares.sum() > LEAST_LANE_SHARE):
        kind, middle = np.unravel_index(
            scipy.ndimage.gaussian_filter1d(shares, 1, mode="constant").argmax(), shares.shape
        )
        own = slice(max(middle - LANE_CLASSES, 0), middle + LANE_CLASSES + 1)
        if lanes and shares[kind, own].sum() < LEAST_LANE_SHARE:
            break
        if not lanes:
            local = by_kind[:, kind, own].sum(axis=1) / by_kind.sum(axis=(1, 2))
        lanes.append(Lane(meters & (kind == COMPOUND), float(PERIODS_S[middle])))
        shares[kind, own] = 0
    changes = scipy.ndimage.uniform_filter1d(local, ELSEWHERE_EVENTS).min() < ELSEWHERE_SHARE
    return lanes + [Lane(meters)] * bool(changes)


def changes_level(placing: Placing) -> bool:
    """Whether its only jumps of tempo are to exactly half or double: the same playing, counted in two ways."""
    periods, starts = np.log2(placing.period_s), np.flatnonzero(placing.loose & ~placing.paused)[1:]
    jumps = np.abs(
        [np.median(periods[n : n + SETTLING]) - np.median(periods[max(n - SETTLING, 0) : n]) for n in starts]
    )
    jumps = jumps[jumps > SAME_OCTAVES]
    return bool(len(jumps) and (np.abs(jumps - 1) < SAME_OCTAVES).all())


def from_placing(placing: Placing, network: Activations) -> Grid:
    """The beats that pass through the placed events as smoothly as the playing allows (Whittaker's smoother)."""
    whole, part = np.divmod(placing.beats, 1)
    whole, count = whole.astype(int), max(int(whole[-1]) + 2, 3)
    wander_s = network.rubato * placing.period_s
    period_s = np.interp(np.arange(count), placing.beats, placing.period_s)
    stiffness = np.interp(np.arange(1, count - 1), placing.beats, wander_s) ** -2.0
    slack = np.zeros(count + 1)
    np.add.at(slack, np.maximum(np.ceil(placing.beats[np.flatnonzero(placing.loose[1:])]).astype(int) - 1, 0), 1)
    np.add.at(slack, np.ceil(placing.beats[1:][placing.loose[1:]]).astype(int) + 1, -1)
    stiffness = stiffness * np.where(np.cumsum(slack)[1:-2] > 0, 0.01, 1)
    variance = network.jitter_s**2 + (3 * wander_s * part * (1 - part)) ** 2
    times_s, trust = np.zeros(count), (1 - 0.9 * network.stray) / variance
    for _ in range(2):
        # Each beat is also drawn faintly to the filter's length, which is all there is to go by in a few notes.
        bands = np.zeros((3, count))
        bands[0, 2:], bands[1, 1:] = stiffness, np.convolve(stiffness, [-2, -2]) - 1
        bands[2] = np.convolve(stiffness, [1, 4, 1]) + np.convolve(np.ones(count - 1), [1, 1])
        bands[1] += np.bincount(whole + 1, trust * part * (1 - part), count)
        bands[2] += np.bincount(whole, trust * (1 - part) ** 2, count) + np.bincount(whole + 1, trust * part**2, count)
        pull = np.bincount(whole, trust * (1 - part) * network.times_s, count)
        pull += np.bincount(whole + 1, trust * part * network.times_s, count) + np.convolve(period_s[:-1], [-1, 1])
        times_s = scipy.linalg.solveh_banded(bands, pull)
        trust = trust / (
            1 + (np.interp(placing.beats, np.arange(count), times_s) - network.times_s) ** 2 / (4 * variance)
        )
    least_s = SHORTEST_BEAT_S * np.arange(count)
    times_s = scipy.optimize.isotonic_regression(times_s - least_s).x + least_s
    return Grid(times_s, placing.beats, "search", placing.paused, int((placing.loose & ~placing.paused).sum()) - 1)


def from_times(times_s: np.ndarray, network: Activations, compound: int, source: str) -> Grid:
    """With the beats given, each event goes to the place in its beat that its time and the network agree on."""
    line = Timeline(times_s)
    first, last = np.floor(line.beats(network.times_s[[0, -1]]))
    times_s = line.seconds(np.arange(first, last + 3))
    whole, part = np.divmod(Timeline(times_s).beats(network.times_s).clip(0), 1)
    own = COMPOUND[METER_OF_COUNT] == compound
    likely = np.exp(network.position[:, own] + network.meter[:, METER_OF_COUNT[own], None]).sum(axis=1)
    places, period_s = np.r_[PLACE_TICKS[compound] / TICKS, 1], np.diff(times_s)[whole.astype(int)]
    misfit = (part[:, None] - places) * (period_s / (0.01 + network.jitter_s + network.rubato * period_s / 2))[:, None]
    beats = whole + places[(np.log(np.c_[likely, likely[:, 0]]) - misfit**2 / 2).argmax(axis=1)]
    beats = np.maximum.accumulate(beats)
    first, last = int(beats[0]), int(beats[-1])
    return Grid(times_s[first : last + 2], beats - first, source, np.zeros(len(beats), bool))


def beat_curve(network: Activations, audio: np.ndarray) -> np.ndarray:
    """The probability of a beat in each frame of `cues.FPS`, from madmom's activations (frames, 2) and the events."""
    own = np.zeros(len(audio))
    np.maximum.at(own, np.round(network.times_s * cues.FPS).astype(int).clip(0, len(own) - 1), network.on_beat()[0])
    return AUDIO_SHARE * np.minimum(1, 1.5 * audio[:, 0]) + (1 - AUDIO_SHARE) * np.convolve(own, [0.5, 1, 0.5], "same")


def through_frames(curve: np.ndarray, notes: np.ndarray, period_s: float, slack: float = 0.12) -> np.ndarray:
    """The times of steady beats of about `period_s` that gather the most of a curve from `beat_curve`."""
    target = np.full(len(curve), period_s * cues.FPS)
    playing = scipy.ndimage.maximum_filter1d(curve, 2 * cues.FPS) > FLOOR
    frames = paths.best_path(
        np.log((curve + FLOOR) / (BREAK_EVEN + FLOOR)) * playing,
        paths.span_of(notes, len(curve)),
        paths.lengths_around(target, 1.35),
        lambda rows, lengths: HOLD * paths.near(target[rows], lengths, slack),
        STIFFNESS,
    )
    return paths.settled(frames / cues.FPS, notes, SMOOTHING)


def same_beats(one: Grid, other: Grid) -> bool:
    """Whether two grids place every event alike."""
    return one.source == other.source and bool(np.abs(one.beats - other.beats).max() < 1e-6)
