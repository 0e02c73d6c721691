"""From the drum network's odds to hits."""

from __future__ import annotations

import numpy as np

from mimt.dsp import spectra
from mimt.detection.neural.decoding import peak_time, peaks
from mimt.detection.neural.features import DRUM_HOP, KIT
from mimt.detection.neural.rolls import LEAD
from mimt.types.played import Note

LEAST = {"kick": 0.4, "snare": 0.4, "hi-hat": 0.4, "toms": 0.5, "cymbals": 0.45}
HIT_S = 0.1
SURE, LEAST_SURE_HITS, LEAST_RATE = 0.8, 6, 0.35
"""A drummer is there if so many hits are sure, and so many a second over some twenty seconds."""


def hits(said: np.ndarray) -> list[Note]:
    notes = []
    for index, (drum, (plain, variant)) in enumerate(KIT.items()):
        curve = said[:, 0, index]
        for frame in np.flatnonzero(peaks(curve, LEAST[drum], 2)).tolist():
            odds, varied, velocity = said[frame, :, index].tolist()
            onset_s = (peak_time(curve, frame) - 2 * LEAD) * DRUM_HOP / spectra.RATE
            number = variant[0] if variant and varied > 0.65 else plain[0]
            notes.append(Note(onset_s, onset_s + HIT_S, number, int(np.clip(velocity * 127 - 12, 20, 127)), odds))
    return sorted(notes)


def has_drummer(notes: list[Note], duration_s: float) -> bool:
    sure_s = np.array([note.onset_s for note in notes if (note.confidence or 0) > SURE])
    busiest = (np.searchsorted(sure_s, sure_s + 20) - np.arange(len(sure_s))).max(initial=0)
    return bool(busiest >= max(LEAST_SURE_HITS, LEAST_RATE * min(duration_s, 20)))
