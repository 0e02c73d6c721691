"""Keys from a network that has learnt them from scores, and from madmom's where there is audio."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mimt.analysis import cues, grid
from mimt.analysis.evidence import Evidence
from mimt.analysis.key import KEYS, ProfileKeyFinder, Weights
from mimt.runtime import weights
from mimt.types.played import Beat

ROWS = 5
"""Of twelve pitch classes each: all notes, the lowest, the highest, the bass and the singer."""
FEATURES = 12 * ROWS + 4
EARLY = 0.15
"""In beats. A note that comes so little before a beat belongs to it."""
BEATS_AT_ONCE = 2048
WEIGHTS = Weights(notes=0.35, ends=1.5)
"""The network's logits are for half a minute of music, so a second of it counts for less."""


def describe(notes: np.ndarray, times_s: np.ndarray, downbeats: np.ndarray) -> np.ndarray:
    """The network's input, (beats, FEATURES), from rows of `cues.NOTE`. Training calls this same function."""
    out, drums = np.zeros((len(times_s), FEATURES), np.float32), notes["stem"] == cues.DRUMS
    notes, count = notes[~drums], np.arange(len(times_s))
    first, last = (np.interp(notes[field], times_s, count) for field in ("onset_s", "offset_s"))
    beat, pitch = (first + EARLY).astype(int), notes["pitch"].astype(int)
    weight = np.sqrt(np.clip(last - first, 0.1, 3))
    low, high = np.full(len(count), 128), np.zeros(len(count), int)
    np.minimum.at(low, beat, pitch)
    np.maximum.at(high, beat, pitch)
    roles = (
        1,
        (pitch == low[beat]) * np.clip((72 - pitch) / 18, 0.1, 1),
        pitch == high[beat],
        notes["stem"] == cues.BASS,
    )
    for row, role in enumerate((*roles, notes["stem"] == cues.VOCALS)):
        np.add.at(out, (beat, 12 * row + pitch % 12), weight * role)
    out = np.log1p(out)
    out[:, -4], out[:, -3] = downbeats, np.mean(drums) > 0.05
    out[:, -2], out[:, -1] = (
        np.exp(-np.abs(count - beat.min(initial=len(count))) / 2),
        np.exp(-np.abs(beat.max(initial=0) - count) / 2),
    )
    return out


class NetworkKeyFinder(ProfileKeyFinder):
    """Finds major and minor keys and their lasting changes. It knows cadences and bass lines, which profiles do not."""

    name = "network"

    def __init__(self, models: Path | None = None, weights: Weights | None = None) -> None:
        super().__init__(weights or WEIGHTS)
        self._models = models

    def bar_gains(
        self, evidence: Evidence, beats: Sequence[Beat], starts_s: np.ndarray, chroma: np.ndarray
    ) -> np.ndarray:
        times_s, network = grid.times_of(beats), weights.network("keys", self._models)
        features = describe(evidence.notes, times_s, np.array([beat.beat_in_bar == 1 for beat in beats]))
        parts = np.array_split(features, len(features) // BEATS_AT_ONCE + 1)
        logits = np.concatenate([network.run(None, {"heard": part[None]})[0][0] for part in parts])
        bar, totals = np.searchsorted(starts_s, times_s, "right") - 1, np.zeros((len(starts_s), len(KEYS)))
        np.add.at(totals, bar, logits)
        return totals / np.bincount(bar)[:, None]
