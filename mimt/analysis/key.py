"""Major and minor keys and their lasting changes, from pitch-class profiles and madmom's key network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mimt.analysis import cues
from mimt.analysis.base import KeyFinder
from mimt.analysis.evidence import Evidence
from mimt.analysis.rhythm import grid
from mimt.dsp.viterbi import viterbi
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
EARLY_S, LONGEST_NOTE_S, LONGEST_BAR_S = 0.08, 2, 6
"""A note so little before a bar line belongs after it. Longer notes and bars than these count for no more."""
NO_TONIC = 2
"""What a key loses each second if its tonic is never played. A tune of a few notes fits several keys otherwise."""
CHANGE_BY_DISTANCE = (10, 1.5, 1)
"""Factors on the cost of a change: to the relative key, by one accidental, and further. Music visits its neighbouring
keys without moving in."""


@dataclass(frozen=True)
class Weights:
    """The evidence of a bar is in log-odds a second."""

    notes: float = 2.0
    audio: float = 0.25
    """For madmom's key network."""
    ends: float = 3.0
    """Pieces begin and end on the tonic."""
    change: float = 26.0
    """A visit to the dominant must not change the signature."""
    file_key: float = 0.3
    """For a MIDI file's own signature."""


class ProfileKeyFinder(KeyFinder):
    """Finds major and minor keys and their lasting changes, by how often each degree of the scale is played."""

    name = "profiles"

    def __init__(self, weights: Weights | None = None) -> None:
        self._weights = weights or Weights()

    def find(self, evidence: Evidence, beats: Sequence[Beat]) -> list[KeyChange]:
        notes, weights = evidence.notes[evidence.notes["stem"] != cues.DRUMS], self._weights
        starts_s = np.array([beats[0].time_s] + [beat.time_s for beat in beats[1:] if beat.beat_in_bar == 1])
        bar = np.maximum(np.searchsorted(starts_s, notes["onset_s"] + EARLY_S) - 1, 0)
        chroma = np.zeros((len(starts_s), 12))
        np.add.at(
            chroma,
            (bar, notes["pitch"] % 12),
            np.sqrt(np.minimum(notes["offset_s"] - notes["onset_s"], LONGEST_NOTE_S)),
        )
        end_s = max(notes["offset_s"].max(), starts_s[-1] + 0.5)
        seconds = np.minimum(np.diff(starts_s, append=end_s), LONGEST_BAR_S) * chroma.any(axis=1)
        chroma /= chroma.sum(axis=1, keepdims=True) + 1e-9
        gains = weights.notes * chroma @ LOG_PROFILES[len(notes) < len(evidence.notes)].T
        gains -= NO_TONIC * np.array([not chroma[:, key.tonic].any() for key in KEYS])
        if evidence.audio:
            gains += weights.audio * _audio_logits(evidence, starts_s)
        stated, own = evidence.performance.key, grid.times_of(evidence.performance.beats)
        if stated and stated != Key(0) and len(own) > 1 and grid.lie_on(notes["onset_s"], own):
            gains += weights.file_key * np.array([(key.sharps - stated.sharps) % 12 == 0 for key in KEYS])
        gains *= seconds[:, None]
        gains[bar[0]] += weights.ends * TRIADS @ chroma[bar[0]]
        closing = notes["pitch"][notes["offset_s"] > notes["onset_s"][-1] + 0.02]
        gains[bar[-1]] += weights.ends * 0.5 * TRIADS[:, closing.min() % 12 if len(closing) else 0]
        changes: list[KeyChange] = []
        for time_s, index in zip(starts_s, viterbi(gains, -weights.change * _change_costs()), strict=True):
            same = stated and (stated.tonic, stated.minor) == (KEYS[index].tonic, KEYS[index].minor)
            key = stated if stated and same else KEYS[index]
            if not changes or key != changes[-1].key:
                changes.append(KeyChange(float(time_s), key))
        return changes


def _audio_logits(evidence: Evidence, starts_s: np.ndarray) -> np.ndarray:
    from mimt.analysis.madmom import key

    assert evidence.audio
    logits = key.logits(evidence.audio, evidence.performance.tuning_hz or 440.0)
    totals = np.cumsum(np.vstack([0 * logits[:1], logits]), axis=0)
    edges = np.clip(np.round(np.r_[starts_s, evidence.audio.duration_s] / key.STEP_S).astype(int), 0, len(logits))
    first = np.minimum(edges[:-1], len(logits) - 1)
    last = np.maximum(edges[1:], first + 1)
    return (totals[last] - totals[first]) / (last - first)[:, None]


def _change_costs() -> np.ndarray:
    sharps = np.array([key.sharps for key in KEYS])
    distance = np.abs((sharps[:, None] - sharps + 6) % 12 - 6)
    return np.choose(np.minimum(distance, 2), CHANGE_BY_DISTANCE) * (1 - np.eye(len(KEYS)))
