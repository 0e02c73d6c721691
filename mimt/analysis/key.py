"""Major and minor keys and their lasting changes, from pitch-class profiles and madmom's key network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mimt.analysis import cues, grid
from mimt.analysis.base import KeyFinder
from mimt.analysis.evidence import Evidence
from mimt.types.played import Beat, KeyChange
from mimt.types.theory import Key

KEYS = [Key.on(tonic, minor) for minor in (False, True) for tonic in range(12)]
# The share of each degree in a key: rounded from the usual corpus counts, with both sevenths allowed in minor.
MAJOR = (0.21, 0.008, 0.125, 0.009, 0.15, 0.10, 0.018, 0.195, 0.01, 0.09, 0.015, 0.07)
MINOR = (0.21, 0.012, 0.105, 0.14, 0.012, 0.105, 0.012, 0.19, 0.085, 0.02, 0.06, 0.049)
# A band has more flat sevenths, and hardly a leading note in minor.
BAND_MAJOR = (0.22, 0.01, 0.125, 0.018, 0.135, 0.105, 0.013, 0.19, 0.012, 0.10, 0.027, 0.045)
BAND_MINOR = (0.24, 0.014, 0.08, 0.135, 0.02, 0.125, 0.016, 0.18, 0.06, 0.025, 0.095, 0.015)
LOG_PROFILES = {
    drums: np.log([np.roll(profile, tonic) for profile in modes for tonic in range(12)])
    for drums, modes in ((False, (MAJOR, MINOR)), (True, (BAND_MAJOR, BAND_MINOR)))
}
TRIADS = np.array(
    [np.roll(np.bincount([0, 0, 0, third, 7], minlength=12) / 3, tonic) for third in (4, 3) for tonic in range(12)]
)


@dataclass(frozen=True)
class Weights:
    """The evidence of a bar is in log-odds a second."""

    notes: float = 2.0
    audio: float = 0.25
    ends: float = 3.0
    """Pieces begin and end on the tonic."""
    change: float = 26.0
    """A visit to the dominant must not change the signature."""
    file_key: float = 0.3


class ProfileKeyFinder(KeyFinder):
    name = "profiles"

    def __init__(self, weights: Weights | None = None) -> None:
        self._weights = weights or Weights()

    def find(self, evidence: Evidence, beats: Sequence[Beat]) -> list[KeyChange]:
        notes, weights = evidence.notes[evidence.notes["stem"] != cues.DRUMS], self._weights
        starts_s = np.array([beats[0].time_s] + [beat.time_s for beat in beats[1:] if beat.beat_in_bar == 1])
        bar = np.maximum(np.searchsorted(starts_s, notes["onset_s"] + 0.08) - 1, 0)
        lengths = np.sqrt(np.minimum(notes["offset_s"] - notes["onset_s"], 2))
        chroma = np.zeros((len(starts_s), 12))
        np.add.at(chroma, (bar, notes["pitch"] % 12), lengths)
        seconds = np.minimum(np.diff(starts_s, append=max(notes["offset_s"].max(), starts_s[-1] + 0.5)), 6) * (
            chroma.any(axis=1)
        )
        chroma /= chroma.sum(axis=1, keepdims=True) + 1e-9
        odds = weights.notes * chroma @ LOG_PROFILES[len(notes) < len(evidence.notes)].T
        # A tune of a few notes fits several keys, but not one whose tonic it never plays.
        odds -= 2 * np.array([not chroma[:, key.tonic].any() for key in KEYS])
        if evidence.audio:
            odds += weights.audio * _heard(evidence, starts_s)
        stated, own = evidence.performance.key, grid.times_of(evidence.performance.beats)
        if stated and stated != Key(0) and len(own) > 1 and grid.lie_on(notes["onset_s"], own):
            odds += weights.file_key * np.array([(key.sharps - stated.sharps) % 12 == 0 for key in KEYS])
        odds *= seconds[:, None]
        odds[bar[0]] += weights.ends * TRIADS @ chroma[bar[0]]
        closing = notes["pitch"][notes["offset_s"] > notes["onset_s"][-1] + 0.02]
        odds[bar[-1]] += weights.ends * 0.5 * TRIADS[:, closing.min() % 12 if len(closing) else 0]
        changes: list[KeyChange] = []
        for time_s, index in zip(starts_s, _lasting(odds, weights.change), strict=True):
            key = (
                stated
                if stated and (stated.tonic, stated.minor) == (KEYS[index].tonic, KEYS[index].minor)
                else KEYS[index]
            )
            if not changes or key != changes[-1].key:
                changes.append(KeyChange(float(time_s), key))
        return changes


def _heard(evidence: Evidence, starts_s: np.ndarray) -> np.ndarray:
    from mimt.analysis.madmom import key

    assert evidence.audio
    logits = key.logits(evidence.audio, evidence.performance.tuning_hz or 440.0)
    totals = np.cumsum(np.vstack([0 * logits[:1], logits]), axis=0)
    edges = np.clip(np.round(np.r_[starts_s, evidence.audio.duration_s] / key.STEP_S).astype(int), 0, len(logits))
    first = np.minimum(edges[:-1], len(logits) - 1)
    last = np.maximum(edges[1:], first + 1)
    return (totals[last] - totals[first]) / (last - first)[:, None]


def _lasting(odds: np.ndarray, price: float) -> list[int]:
    """The key of each bar, by Viterbi. Neighbouring keys cost more, since music visits them without moving in."""
    sharps = np.array([key.sharps for key in KEYS])
    distance = np.abs((sharps[:, None] - sharps + 6) % 12 - 6)
    cost = price * np.choose(np.minimum(distance, 2), [10, 1.5, 1]) * (1 - np.eye(len(KEYS)))
    scores, came_from = odds[0], []
    for row in odds[1:]:
        came_from.append((scores - cost).argmax(axis=1))
        scores = (scores - cost).max(axis=1) + row
    path = [int(scores.argmax())]
    for before in reversed(came_from):
        path.append(int(before[path[-1]]))
    return path[::-1]
