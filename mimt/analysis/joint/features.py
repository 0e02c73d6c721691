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
    COMPOUND,
    FIRST_COUNT,
    LONGEST_INTERVAL,
    METER_OF_COUNT,
    METERS,
    TICKS,
)

SAME_TEMPO = 0.07
"""The natural logarithm of a ratio."""
SAME_PLACE = 2e-3
"""In bars."""
LEAST_COUNT = 0.01
"""A floor under the count network's probabilities."""
SUREST_ACCENT = 5
"""In log-odds."""
FEW = 10
"""What is added to a count before dividing by it, so that a share of very few says little."""


USUAL_BEAT_S = 0.55


def of_runs(observed: Observations, own: Grid, runs: np.ndarray, counted: np.ndarray) -> list[dict[str, float]]:
    """The features of each run of counts (runs, beats), by name. `counted` is from `activations.count_beats`."""
    network, opens, every = observed.network, BEAT_OF_COUNT == 0, np.arange(len(counted))
    by_meter = np.add.reduceat(counted[:, :-1], FIRST_COUNT, axis=1)
    given_meter = np.log(counted[:, :-1] / (by_meter[:, METER_OF_COUNT] + 1e-20) + LEAST_COUNT)
    accent = counted[:, -1].clip(-SUREST_ACCENT, SUREST_ACCENT)
    downbeat = scipy.special.logit(counted[:, FIRST_COUNT].sum(axis=1).clip(LEAST_COUNT, 1 - LEAST_COUNT))
    meter, starts, (beat, placed) = METER_OF_COUNT[runs], opens[runs], barring.event_gains(own, network)
    each, places, (first, again) = np.arange(len(beat)), own.places(runs), observed.repeats
    position, likely = placed[each, runs[:, beat]], network.meter[each, meter[:, beat]]
    period = network.period[each, :, beam.period_class(scipy.ndimage.median_filter(np.diff(own.times_s), 3)[beat])]
    ticks = np.round(np.diff(own.beats, append=own.beats[-1]) * TICKS).astype(int).clip(0, LONGEST_INTERVAL)
    apart = (places[:, again] - places[:, first] + SAME_PLACE / 2) % 1
    whole = BEAT_OF_COUNT[runs] == BEATS[meter] - 1
    irregular = starts[:, 1:] & ((meter[:, 1:] != meter[:, :-1]) | ~whole[:, :-1])
    evidence = {
        "position": position.mean(axis=1),
        "surely placed": np.exp(position + likely).mean(axis=1),
        "meter": likely.mean(axis=1),
        "period": period[each, meter[:, beat]].mean(axis=1),
        "interval": network.interval[each, COMPOUND[meter[:, beat]], ticks][:, :-1].sum(axis=1) / len(each),
        "audio: downbeats": _contrast(observed.audio_at(own.times_s)[1], starts),
        "accents: contrast": _contrast(accent, starts),
        "accents: likelihood": (starts @ accent - np.logaddexp(0, accent).sum()) / len(every),
        "counts: downbeats": _contrast(downbeat, starts),
        "counts: beat": given_meter[every, runs].mean(axis=1),
        "counts: meter": np.log(by_meter + LEAST_COUNT)[every, meter].mean(axis=1),
        "counts: sure": counted[every, runs].mean(axis=1),
        "repeats at one place": np.sum(apart < SAME_PLACE, axis=1) / (len(first) + FEW),
        "repeats at half a bar": np.sum(np.abs(apart - 0.5) < SAME_PLACE, axis=1) / (len(first) + FEW),
        "irregular bars": np.log1p(60 * irregular.sum(axis=1) / (len(every) + 2 * FEW)),
        "counts: sure of the meter": by_meter[every, meter].mean(axis=1),
        "bar far from two seconds": np.log(BEATS[meter] * np.median(np.diff(own.times_s)) / 2).mean(axis=1) ** 2,
        "starts on a bar line": places[:, 0] == 0,
        "ends on a bar line": places[:, -1] == 0,
        **{f"in {signature}": np.mean(meter == index, axis=1) for index, signature in enumerate(METERS)},
        **_grid_evidence(observed, own),
    }
    # How far a grid's beats stand out at all says little about which of its readings is right, so the two are apart.
    for name in "accents: contrast", "counts: downbeats", "audio: downbeats":
        evidence[f"{name} at best"] = best = evidence[name].max()
        evidence[name] = evidence[name] - best
    table = np.array(np.broadcast_arrays(*evidence.values()), float).T.tolist()
    return [dict(zip(evidence, row, strict=True)) for row in table]


def _contrast(log_odds: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each row of `chosen`, how much more its beats have than the rest."""
    return chosen @ (log_odds - log_odds.mean()) / (chosen.sum(axis=1) + 1)


def _grid_evidence(observed: Observations, own: Grid) -> dict[str, float]:
    network, lengths = observed.network, np.log(np.diff(own.times_s))
    late_s = network.times_s - np.interp(own.beats, np.arange(len(own.times_s)), own.times_s)
    level, (activation, _) = float(np.median(lengths)), observed.audio_at(own.times_s[:-1])
    agreement = ringing = 0.0
    if observed.audio is not None and observed.comb_period_s:
        # An F-measure against the activations themselves: beats should be likely, and likely moments should be beats.
        curve = observed.audio[:, 0]
        peaks = curve[curve >= scipy.ndimage.maximum_filter1d(curve, 7)]
        agreement = 2 * float(
            np.minimum(1.5 * activation, 1).sum() / (len(activation) + np.minimum(1.5 * peaks, 1).sum())
        )
        ringing = float(abs(level - np.log(observed.comb_period_s)) < SAME_TEMPO)
    return {
        "timing": -float(np.log1p((late_s / network.jitter_s) ** 2 / beam.TAILS).mean()),
        "unsteadiness": float(np.log(np.abs(np.diff(lengths, prepend=level)).clip(0, 0.4).mean() + 0.01)),
        "range of tempo": float(np.abs(lengths - level).mean()),
        "restarts": float(np.log1p(200 * own.restarts / (len(own.beats) + 50))),
        "recounts": float(np.log1p(own.recounts)),
        "pauses": float(np.log1p(own.paused.sum())),
        "level": level - np.log(USUAL_BEAT_S),
        "far from a walking pace": (level - np.log(USUAL_BEAT_S)) ** 2,
        "through frames": float(own.source == "frames"),
        "audio: beats": agreement,
        "audio: tempo": ringing,
    }
