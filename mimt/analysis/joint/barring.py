"""The ways to put bar lines on a grid of beats."""

from __future__ import annotations

import numpy as np

from mimt.analysis import positions
from mimt.analysis.joint.activations import Activations
from mimt.analysis.joint.beam import BARRED
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.positions import BEAT_OF_COUNT, BEATS, COMPOUND, COUNTS, FIRST_COUNT, METER_OF_COUNT
from mimt.analysis.viterbi import viterbi

LEAST_METER_SHARE = 0.02
"""Of the likeliest allowed meter's probability: what another needs to be tried."""
RARE = BEATS > 4


def event_gains(grid: Grid, network: Activations) -> tuple[np.ndarray, np.ndarray]:
    """Each event's beat, and (events, COUNTS): the log-probability of its place if that beat is each count."""
    beat = np.floor(grid.beats + 1e-6).astype(int)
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
    """(COUNTS, COUNTS). A bar may end early, and after a whole bar the meter may change."""
    last = BEAT_OF_COUNT == BEATS[METER_OF_COUNT] - 1
    out = np.full((COUNTS, COUNTS), BARRED, np.float32)
    out[np.ix_(last, FIRST_COUNT)] = -weights.change * (1 + RARE)
    out[np.arange(COUNTS), FIRST_COUNT[METER_OF_COUNT]] = np.where(last, 0, -weights.short_bar)
    out[np.flatnonzero(~last), np.flatnonzero(~last) + 1] = 0
    return out


def barrings(gains: np.ndarray, network: Activations, meters: np.ndarray, weights: Weights) -> np.ndarray:
    """(runs, beats): distinct runs of counts, from `gains` (beats, COUNTS) and in the allowed `meters`.

    One may change its meter. The others keep to one each, and come with every choice of the first beat.
    """
    shares = np.exp(network.meter).mean(axis=0) * meters
    tried = np.flatnonzero(shares >= LEAST_METER_SHARE * shares.max())
    allowed = np.vstack([meters[METER_OF_COUNT], tried[:, None] == METER_OF_COUNT])
    free, *own = viterbi((gains[:, None] + BARRED * ~allowed).astype(np.float32), _transitions(weights)).T
    runs, now = [free], np.arange(len(free))
    for meter, path in zip(tried, own, strict=True):
        length, beats = BEATS[meter], BEAT_OF_COUNT[path]
        shifts = np.arange(length)[:, None]
        lines = np.r_[-beats[0] - length, -beats[0], np.flatnonzero(beats[1:] == 0) + 1]
        moved = now - shifts - lines[np.searchsorted(lines, now - shifts, "right") - 1]
        runs += [*(FIRST_COUNT[meter] + moved % length), *(FIRST_COUNT[meter] + (now - shifts) % length)]
    return np.array(list({run.tobytes(): run for run in runs}.values()))
