"""The ways to put bar lines on a grid of beats."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import softmax

from mimt.analysis import positions
from mimt.analysis.joint.activations import Activations
from mimt.analysis.joint.beam import BARRED
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.positions import BEAT_OF_COUNT, BEATS, COMPOUND, COUNTS, FIRST_COUNT, METER_OF_COUNT
from mimt.dsp.viterbi import viterbi

LEAST_METER_SHARE = 0.008
"""Of the likeliest allowed meter's probability: what another needs to be tried."""
RARE = BEATS > 4
LONG_BEATS, MOST_HURRY, HELD_UP = 1.4, 1.25, 1.3
"""A gap of so many beats may hide a pause. It may be written so much longer than it was played, and is a pause if it
was played so much longer than it is written."""
MOST_RECOUNTS = 2


def event_gains(grid: Grid, network: Activations) -> tuple[np.ndarray, np.ndarray]:
    """Each event's beat, and (events, COUNTS): the log-probability of its place if that beat is each count."""
    beat = grid.beat
    places = [positions.nearest_places(np.minimum(grid.beats - beat, 0.9).clip(0), kind)[1] for kind in (0, 1)]
    place = np.array(places).T[:, COMPOUND[METER_OF_COUNT]]
    return beat, np.take_along_axis(network.position, place[..., None], 2)[..., 0]


def beat_gains(grid: Grid, network: Activations, weights: Weights) -> np.ndarray:
    """(beats, COUNTS): what the events say for each beat's being each count."""
    beat, own = event_gains(grid, network)
    gains = np.zeros((len(grid.times_s), COUNTS))
    np.add.at(gains, beat, own + weights.bar_meter * network.meter[:, METER_OF_COUNT])
    # The events of one beat mostly say the same, so they are not counted in full.
    return gains / np.sqrt(np.maximum(np.bincount(beat, minlength=len(gains)), 1))[:, None]


def _transitions(weights: Weights) -> np.ndarray:
    """(2, COUNTS, COUNTS): in general, and across a long note or rest.

    A bar may end early, and after a whole bar the meter may change. A long note may have been miscounted.
    """
    last = BEATS[METER_OF_COUNT] - 1 == BEAT_OF_COUNT
    out = np.full((COUNTS, COUNTS), BARRED, np.float32)
    out[np.ix_(last, FIRST_COUNT)] = -weights.change * (1 + RARE)
    out[np.arange(COUNTS), FIRST_COUNT[METER_OF_COUNT]] = np.where(last, 0, -weights.short_bar)
    out[np.flatnonzero(~last), np.flatnonzero(~last) + 1] = 0
    return np.stack(
        [out, np.maximum(out, np.where(METER_OF_COUNT[:, None] == METER_OF_COUNT, -weights.miscount, BARRED))]
    )


def _best_runs(
    gains: np.ndarray, network: Activations, meters: np.ndarray, weights: Weights, loose: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The meters worth trying, and the best run of counts in any meters, followed by the best in each of these."""
    shares = (
        np.exp(network.meter).mean(axis=0) + np.bincount(METER_OF_COUNT, softmax(gains, axis=1).mean(axis=0))
    ) * meters
    tried = np.flatnonzero(shares >= LEAST_METER_SHARE * shares.max())
    allowed = np.vstack([meters[METER_OF_COUNT], tried[:, None] == METER_OF_COUNT])
    return tried, viterbi(
        (gains[:, None] + BARRED * ~allowed).astype(np.float32), _transitions(weights).astype(np.float32), loose
    ).T


def recounted(grid: Grid, gains: np.ndarray, network: Activations, meters: np.ndarray, weights: Weights) -> list[Grid]:
    """Grids with more or fewer beats under the long notes, where the bars on the two sides of one do not agree."""
    beat, gap_s = grid.beat, np.diff(network.times_s)
    period_s = median_filter(np.diff(grid.times_s), 9)[beat[:-1]]
    long = np.flatnonzero((gap_s > LONG_BEATS * period_s) & (np.diff(beat) > 0))
    if not len(long):
        return []
    found = {}
    for run in _best_runs(gains, network, meters, weights, np.bincount(beat[long] + 1, minlength=len(gains)))[1]:
        before, after, had = run[beat[long]], run[beat[long] + 1], np.diff(beat)[long]
        length, written = BEATS[METER_OF_COUNT[before]], np.diff(grid.beats)[long]
        added = np.where(METER_OF_COUNT[before] == METER_OF_COUNT[after], (after - before - 1) % length, 0)
        # A note may be held far longer than it is written, but hardly shorter.
        room = gap_s[long] / period_s[long] * MOST_HURRY - written
        added = np.where(added > room, np.where(had + added > length, added - length, 0), added)
        if added.any():
            found[added.tobytes()] = _with_added(grid, network, long, added)
    return list(found.values())[:MOST_RECOUNTS]


def _with_added(grid: Grid, network: Activations, after: np.ndarray, added: np.ndarray) -> Grid:
    """The grid with so many beats added, or taken away, after each of these events."""
    beat, moved = grid.beat, np.cumsum(np.bincount(after + 1, added, len(grid.beats)))
    period_s, paused = median_filter(np.diff(grid.times_s), 9)[beat[after]], grid.paused.copy()
    kept = np.ones(len(grid.times_s), bool)
    for event in after[added != 0]:
        kept[beat[event] + 1 : beat[event + 1]] = False
    numbers = (np.arange(len(kept)) + np.cumsum(np.bincount(beat[after + 1], added, len(kept))))[kept]
    paused[after + 1] = np.diff(network.times_s)[after] > HELD_UP * period_s * (np.diff(grid.beats)[after] + added)
    times_s = np.interp(np.arange(numbers[-1] + 1), numbers, grid.times_s[kept])
    return replace(
        grid, times_s=times_s, beats=grid.beats + moved, paused=paused, recounts=int(np.count_nonzero(added))
    )


def barrings(gains: np.ndarray, network: Activations, meters: np.ndarray, weights: Weights) -> np.ndarray:
    """(runs, beats): distinct runs of counts, from `gains` (beats, COUNTS) and in the allowed `meters`.

    One may change its meter. The others keep to one each, and come with every choice of the first beat.
    """
    tried, (free, *own) = _best_runs(gains, network, meters, weights, np.zeros(len(gains), int))
    runs, now = [free], np.arange(len(free))
    for meter, path in zip(tried, own, strict=True):
        length, beats = BEATS[meter], BEAT_OF_COUNT[path]
        shifts = np.arange(length)[:, None]
        lines = np.r_[-beats[0] - length, -beats[0], np.flatnonzero(beats[1:] == 0) + 1]
        moved = now - shifts - lines[np.searchsorted(lines, now - shifts, "right") - 1]
        runs += [*(FIRST_COUNT[meter] + moved % length), *(FIRST_COUNT[meter] + (now - shifts) % length)]
    return np.array(list({run.tobytes(): run for run in runs}.values()))
