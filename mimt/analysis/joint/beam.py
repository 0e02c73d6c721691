"""A beam search for the metrical position of every event.

Each hypothesis carries a Kalman filter of where the beat is and how long it lasts. Several searches run side by side,
each in a *lane* that holds it to one level of the beat, so that a doubtful level is not lost early.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mimt.analysis.joint.activations import Activations
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.positions import (
    BEAT_OF_COUNT,
    BEATS,
    COMPOUND,
    COUNTS,
    FIRST_COUNT,
    LONGEST_INTERVAL,
    METER_OF_COUNT,
    PERIODS_S,
    PLACE_TICKS,
    PLACES,
    TICKS,
)

WIDTH = 64
"""Hypotheses in each lane."""
MOST_PLACES, FURTHEST = 5 * PLACES, 48 * PLACES
"""How many places are tried for the next event, and how far on they may lie. A longer rest starts the count anew."""
TAILS = 4.0
"""The degrees of freedom of the timing errors, which are Student's."""
PERIOD_STEP = np.log(PERIODS_S[1] / PERIODS_S[0])
SAME_PERIOD = 0.04
"""Hypotheses at one position whose log periods are this close are one."""
FIRST_DOUBT, PAUSE_DOUBT = 0.08, 0.06
"""The spread of the log period at a new start, and what a pause adds to it."""
PAUSE_S = 0.8
"""The usual length of a pause."""
LEAST_PAUSE_S = 0.1
OFF_LEVEL = 30
"""What each event costs for each factor of e by which its period lies outside its lane."""
BARRED = -1e4
"""The gain of what may not be. It is finite, so that sums and differences stay numbers."""

_METER = METER_OF_COUNT.repeat(PLACES)
_COMPOUND, _FIRST = COMPOUND[_METER], PLACES * FIRST_COUNT[_METER]
_PLACE = PLACES * BEAT_OF_COUNT.repeat(PLACES) + np.tile(np.arange(PLACES), COUNTS)
_AHEAD = _PLACE[:, None] + np.arange(FURTHEST + MOST_PLACES)
_NEXT = (_FIRST[:, None] + _AHEAD % (PLACES * BEATS[_METER, None])).astype(np.int16)
"""(positions, places ahead): the position that is reached."""
_TICK = _AHEAD // PLACES * TICKS + PLACE_TICKS[_COMPOUND[:, None], _AHEAD % PLACES]
_APART = (_TICK - _TICK[:, :1]).astype(np.int16)
"""(positions, places ahead): the ticks that are passed."""


@dataclass(frozen=True)
class Lane:
    """What one search may choose from."""

    meters: np.ndarray
    """For each of METERS, whether it is allowed."""
    period_s: float | None = None
    slack: float = 0.3
    """How far the log period may be from that of `period_s` at no cost."""

    def period_gains(self) -> np.ndarray:
        """For each of PERIODS_S, 0 or less."""
        away = np.abs(np.log(PERIODS_S / self.period_s)) - self.slack if self.period_s else 0 * PERIODS_S
        return -OFF_LEVEL * np.maximum(away, 0)


@dataclass(frozen=True)
class Placing:
    """The best hypothesis of a lane, with one value for each event."""

    beats: np.ndarray
    """The written place, in beats from the one in which the first event lies."""
    period_s: np.ndarray
    loose: np.ndarray
    """Whether a pause or a new start comes before the event, so that the time to it says nothing of the tempo."""
    paused: np.ndarray


def search(network: Activations, lanes: list[Lane], weights: Weights, on_beat: np.ndarray) -> list[Placing]:
    """The best placing of the events in each lane.

    `on_beat` is further evidence, (events, 2): the gain of an event on any beat, and besides that on a downbeat.
    """
    gains = weights.position * network.position + weights.meter * network.meter[:, METER_OF_COUNT, None]
    gains[:, :, 0] += on_beat[:, :1] + on_beat[:, 1:] * (BEAT_OF_COUNT == 0)
    beam = _Beam(network, gains.reshape(len(gains), -1), lanes, weights)
    steps = [beam.first, *(beam.advance(event) for event in range(1, len(gains)))]
    chosen, rows, lane = beam.score.argmax(axis=1), [], np.arange(len(lanes))
    for step in reversed(steps):
        rows.append(step[:, lane, chosen])
        chosen = rows[-1][0].astype(int)
    return [_placing(network.times_s, *columns[1:]) for columns in np.array(rows[::-1]).transpose(2, 1, 0)]


def _placing(
    times_s: np.ndarray, position: np.ndarray, ticks: np.ndarray, period_s: np.ndarray, paused: np.ndarray
) -> Placing:
    position, restarted = position.astype(int), ticks < 0
    inside = PLACE_TICKS[_COMPOUND[position], position % PLACES] / TICKS
    # Across a new start, the whole beats are as many as fit the time.
    passed, part = np.diff(times_s, prepend=times_s[0]) / period_s, np.diff(inside, prepend=0) % 1
    bridged = part + np.maximum(np.round(passed - part), 0)
    return Placing(
        np.round(np.cumsum(np.where(restarted, bridged, ticks / TICKS)) * TICKS) / TICKS,
        period_s,
        restarted | (paused > 0),
        paused > 0,
    )


class _Beam:
    """Arrays are (lanes, WIDTH). A step is (5, lanes, WIDTH): parent, position, ticks passed or -1, period, pause."""

    def __init__(self, network: Activations, gains: np.ndarray, lanes: list[Lane], weights: Weights) -> None:
        self._network, self._gains, self._weights = network, gains, weights
        self._allowed = np.where([lane.meters for lane in lanes], 0, BARRED).astype(np.float32)
        self._level = np.array([lane.period_gains() for lane in lanes], np.float32)
        self._lane = np.arange(len(lanes))[:, None]
        self._starts = self._new_starts()
        options = (gains[0] + self._allowed[:, _METER])[..., None] + network.period[0, _METER] + self._level[:, None]
        options = options.reshape(len(lanes), -1)
        best = np.argsort(-options, axis=1)[:, : WIDTH // 2].repeat(2, axis=1)
        self.score, (self._position, period) = options[self._lane, best], np.divmod(best, len(PERIODS_S))
        # Every other hypothesis takes the playing for steadier than the network does.
        self._steady = np.broadcast_to(np.arange(WIDTH) % 2, best.shape).copy()
        self._filter = self._fresh(0, PERIODS_S[period])
        self.first = np.stack([0 * best, self._position, 0 * best - 1, self._filter[1], 0 * best]).astype(np.float32)

    def _new_starts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(events, lanes): the likeliest position in each lane, its period, and its gain."""
        levels = self._network.period[:, None] + self._level[:, None]
        by_meter = self._weights.period * levels.max(axis=3) + self._allowed
        options = self._gains[:, None] + by_meter[:, :, _METER]
        position = options.argmax(axis=2)
        period = np.take_along_axis(levels.argmax(axis=3), _METER[position][..., None], 2)[..., 0]
        return position, PERIODS_S[period], options.max(axis=2)

    def _fresh(self, event: int, period_s: np.ndarray) -> np.ndarray:
        """Filters that know nothing yet: the time, the period, and the three terms of their covariance."""
        out = np.zeros((5, *period_s.shape))
        out[0], out[1] = self._network.times_s[event], period_s
        out[2], out[4] = (self._weights.jitter * self._network.jitter_s[event]) ** 2, (FIRST_DOUBT * period_s) ** 2
        return out

    def advance(self, event: int) -> np.ndarray:
        """Extend every hypothesis by an event, and keep the best."""
        network, weights, lane = self._network, self._weights, self._lane
        period_s, var_time, covariance, var_period = self._filter[1:, ..., None].astype(np.float32)
        elapsed_s = (network.times_s[event] - self._filter[0])[..., None].astype(np.float32)
        expected = np.clip(elapsed_s / period_s * PLACES, 0, FURTHEST)
        nearest = np.maximum(np.maximum(0.25 * expected - 1, expected - 0.6 * MOST_PLACES), 0).astype(int)
        tried = nearest + np.arange(min(int((1.7 * expected - nearest).max()) + 4, MOST_PLACES))
        cells = self._position[..., None] * _NEXT.shape[1] + tried
        position, ticks = _NEXT.take(cells), _APART.take(cells)
        beats, meter = ticks * np.float32(1 / TICKS), _METER[self._position]

        rubato = (network.rubato[event] * np.where(self._steady, weights.steadier, 1)).astype(np.float32)[..., None]
        wander = (rubato * period_s) ** 2
        var_next = var_time + beats * (2 * covariance + beats * var_period + np.float32(weights.phase**2) * wander)
        noise = np.float32((weights.jitter * network.jitter_s[event]) ** 2)
        late_s, spread = elapsed_s - beats * period_s, var_next + noise
        surprise = late_s**2 / spread
        timing = -0.5 * np.log(spread) - (TAILS + 1) / 2 * np.log1p(surprise / TAILS)
        pause = np.float32(np.log(network.pause[event - 1] + 1e-3) - weights.pause) - np.abs(late_s) / PAUSE_S
        pause += BARRED * ((late_s < LEAST_PAUSE_S) | (ticks == 0))

        level = period_class(self._filter[1])
        own = self.score + weights.period * network.period[event, meter, level] + self._level[lane, level]
        written = network.interval[event - 1].take(
            np.minimum(ticks, LONGEST_INTERVAL) + (COMPOUND[meter] * (LONGEST_INTERVAL + 1))[..., None]
        )
        total = self._gains[event].take(position) + np.float32(weights.interval) * written + np.maximum(timing, pause)
        total = (total + own[..., None]).reshape(len(lane), -1)

        best = np.argpartition(total, -2 * WIDTH, axis=1)[:, -2 * WIDTH :]
        parent, cell = best // tried.shape[2], best + lane * total.shape[1]
        beats, late_s, spread, var_next = (x.take(cell) for x in (beats, late_s, spread, var_next))
        paused, score = pause.take(cell) > timing.take(cell), total.take(cell)
        _, period_s, _, covariance, var_period = self._filter[:, lane, parent]
        covariance = covariance + beats * var_period
        var_period = var_period + weights.drift**2 * beats * wander[lane, parent, 0]
        # An onset far from its place moves the filter less, and one after a pause only sets the time.
        trust = np.minimum((TAILS + 1) / (TAILS + surprise.take(cell)), 1) / spread * ~paused
        filters = np.stack(
            [
                network.times_s[event] - late_s * (1 - var_next * trust) * ~paused,
                np.clip(period_s + covariance * trust * late_s, 0.7 * PERIODS_S[0], 1.3 * PERIODS_S[-1]),
                np.where(paused, noise, var_next * (1 - var_next * trust)),
                covariance * (1 - var_next * trust) * ~paused,
                var_period - covariance**2 * trust + paused * (PAUSE_DOUBT * period_s) ** 2,
            ]
        )
        position, steady = position.take(cell).astype(int), self._steady[lane, parent]
        kept = _distinct(score, (np.log(filters[1] * 20) / SAME_PERIOD).astype(int) * 1024 + 2 * position + steady)
        step = np.stack([parent, position, ticks.take(cell), filters[1], paused])[:, lane, kept].astype(np.float32)
        before, leader = self.score.max(axis=1), self.score.argmax(axis=1)
        self.score, self._position, self._steady = score[lane, kept], position[lane, kept], steady[lane, kept]
        self._filter = filters[:, lane, kept]

        # The second worst hypothesis gives way to the best one whose bar ends here, before its time.
        opening, gains = _FIRST[self._position], self._gains[event]
        early = (self._position % PLACES == 0) & (self._position != opening) & (step[2] > 0)
        cut = self.score + gains[opening] - gains[self._position] - weights.early_bar_line + BARRED * ~early
        rows, own = lane[:, 0], cut.argmax(axis=1)
        step[:, :, -2], self._filter[:, :, -2] = step[:, rows, own], self._filter[:, rows, own]
        self.score[:, -2], self._steady[:, -2] = cut[rows, own], self._steady[rows, own]
        step[1, :, -2] = self._position[:, -2] = opening[rows, own]

        # The worst gives way to a new start, which is how a search gets over a change of meter or tempo.
        position, period_s, gain = (column[event] for column in self._starts)
        self.score[:, -1], self._position[:, -1] = before + gain - weights.restart, position
        self._steady[:, -1], self._filter[:, :, -1] = self._steady[:, 0], self._fresh(event, period_s)
        step[:, :, -1] = np.broadcast_arrays(leader, position, -1, period_s, 0)
        self.score -= self.score.max(axis=1, keepdims=True)
        return step


def period_class(period_s: np.ndarray) -> np.ndarray:
    """The index of the nearest of PERIODS_S."""
    return np.clip(np.log(period_s / PERIODS_S[0]) / PERIOD_STEP + 0.5, 0, len(PERIODS_S) - 1).astype(int)


def _distinct(score: np.ndarray, key: np.ndarray) -> np.ndarray:
    """(lanes, WIDTH): the columns of the best hypotheses, best first. Of those with one key, the rest are barred."""
    lane, order = np.arange(len(score))[:, None], np.lexsort((-score, key))
    ordered = key[lane, order]
    score[lane, order[:, 1:]] += BARRED * (ordered[:, 1:] == ordered[:, :-1])
    return np.argsort(-score, axis=1)[:, :WIDTH]
