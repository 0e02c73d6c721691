"""What speaks for and against a reading. `weighing` has a weight for each of these features."""

from __future__ import annotations

import numpy as np
import scipy

from mimt.analysis.joint import barring, beam
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.observations import Observations
from mimt.analysis.positions import (
    BEAT_OF_COUNT,
    BEATS,
    FIRST_COUNT,
    METER_OF_COUNT,
    METERS,
)

AUDIO_DOWNBEATS = "audio: downbeats"
SAME_PLACE = 2e-3
"""In bars."""
LEAST_COUNT = 0.01
"""A floor under the count network's probabilities."""
SUREST_ACCENT = 5
"""In log-odds."""
FEW = 10
"""What is added to a count before dividing by it, so that a share of very few says little."""


USUAL_BEAT_S, USUAL_BAR_S, USUAL_BEATS = 0.55, 2, 60
"""The last is the stretch for which irregular bars are counted."""
USUAL_EVENTS = 200
"""The stretch for which new starts of the search are counted."""


def of_runs(observed: Observations, own: Grid, runs: np.ndarray, counted: np.ndarray) -> list[dict[str, float]]:
    """The features of each run of counts (runs, beats), by name. `counted` is from `activations.count_beats`."""
    network, every, lengths_s = observed.network, np.arange(len(counted)), np.diff(own.times_s)
    by_meter = np.add.reduceat(counted[:, :-1], FIRST_COUNT, axis=1)
    given_meter = np.log(counted[:, :-1] / (by_meter[:, METER_OF_COUNT] + 1e-20) + LEAST_COUNT)
    meter, starts, (beat, placed) = METER_OF_COUNT[runs], BEAT_OF_COUNT[runs] == 0, barring.event_gains(own, network)
    each, places, (first, again) = np.arange(len(beat)), own.places(runs), observed.repeats
    period = network.period[each, :, beam.period_class(scipy.ndimage.median_filter(lengths_s, 3)[beat])]
    apart = (places[:, again] - places[:, first] + SAME_PLACE / 2) % 1
    whole = BEAT_OF_COUNT[runs] == BEATS[meter] - 1
    irregular = starts[:, 1:] & ((meter[:, 1:] != meter[:, :-1]) | ~whole[:, :-1])
    features = {
        "events: position": placed[each, runs[:, beat]].mean(axis=1),
        "events: meter": network.meter[each, meter[:, beat]].mean(axis=1),
        "events: period": period[each, meter[:, beat]].mean(axis=1),
        "counts: beat": given_meter[every, runs].mean(axis=1),
        "counts: meter": np.log(by_meter + LEAST_COUNT)[every, meter].mean(axis=1),
        "counts: accents": _contrast(counted[:, -1].clip(-SUREST_ACCENT, SUREST_ACCENT), starts),
        AUDIO_DOWNBEATS: _contrast(observed.audio_at(own.times_s)[1], starts),
        "repeats at one place": np.sum(apart < SAME_PLACE, axis=1) / (len(first) + FEW),
        "irregular bars": np.log1p(USUAL_BEATS * irregular.sum(axis=1) / (len(every) + 2 * FEW)),
        "restarts": np.log1p(USUAL_EVENTS * own.restarts / (len(each) + 5 * FEW)),
        "recounts": np.log1p(own.recounts),
        "unusual beat": np.log(np.median(lengths_s) / USUAL_BEAT_S) ** 2,
        "unusual bar": np.log(BEATS[meter] * np.median(lengths_s) / USUAL_BAR_S).mean(axis=1) ** 2,
        "through frames": own.source == "frames",
        **{f"in {signature}": np.mean(meter == index, axis=1) for index, signature in enumerate(METERS)},
    }
    table = np.array(np.broadcast_arrays(*features.values()), float).T.tolist()
    return [dict(zip(features, row, strict=True)) for row in table]


def _contrast(log_odds: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each row of `chosen`, how much more its beats have than the rest, against the row that has most."""
    contrast = chosen @ (log_odds - log_odds.mean()) / (chosen.sum(axis=1) + 1)
    return contrast - contrast.max()
