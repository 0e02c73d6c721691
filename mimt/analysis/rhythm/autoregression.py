"""The published meter stage: the bar is the strongest lag of an autoregression on loudness."""

from __future__ import annotations

import warnings

import numpy as np

from mimt.analysis.base import MeterFinder
from mimt.analysis.evidence import Evidence
from mimt.analysis.rhythm import grid
from mimt.types.played import Beat
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

METERS = {
    8: Meter(2, 4),
    12: Meter(3, 4),
    14: Meter(7, 8),
    16: Meter(4, 4),
    18: Meter(9, 8),
    20: Meter(5, 4),
    24: Meter(6, 4),
}
"""By the sixteenths in a bar."""
LONGEST_LAG = 32


def bar_lag(loudness: np.ndarray) -> int:
    """The sixteenths in a bar; 16 if there is too little to go by."""
    from statsmodels.tsa.ar_model import AutoReg

    lags = min(LONGEST_LAG, len(loudness) // 4)
    if lags < 16 or not loudness.std():
        return 16
    # A trace of noise keeps the fit well-posed for a pattern that repeats exactly.
    series = loudness + np.random.default_rng(0).normal(0, 0.02 * loudness.std(), len(loudness))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        weight = AutoReg(series, lags, trend="c").fit().params
    lag = max((k for k in (*METERS, 28, 32) if k <= lags), key=lambda k: weight[k])
    # Multiples of the bar score high too.
    return lag // 2 if lag > 24 or (lag == 24 and weight[12] > weight[24] / 3) else lag


class AutoregressionMeterFinder(MeterFinder):
    """Finds one meter for a piece, on beats that are given."""

    name = "autoregression"

    def find(self, evidence: Evidence, times_s: np.ndarray, *, meter: Meter | None = None) -> tuple[Meter, list[Beat]]:
        line, notes = Timeline(times_s), evidence.notes
        parts = 6 if meter and meter.compound else 4
        places = np.maximum(np.round(line.beats(notes["onset_s"]) * parts).astype(int), 0)
        total = np.bincount(places, notes["velocity"])
        step = parts
        if not meter:
            meter = METERS[bar_lag(total / np.maximum(np.bincount(places), 1))]
            step = int(meter.beat_q * 4)
        bar = step * meter.beats
        accents = np.bincount(np.arange(len(total)) % bar, total, bar)
        # The first note is a fair guess, so another place has to beat it clearly.
        accents[places[0] % bar] *= 1.15
        first = max(range(0, bar, int(np.gcd(step, parts))), key=lambda place: accents[place])
        start = first % step - step * (first % step > places[0])
        times_s = line.seconds(np.arange(start, max(len(total), start + step + 1), step) / parts)
        return meter, grid.counted(times_s, meter.beats, (first - start) // step)
