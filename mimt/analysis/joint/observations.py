"""All that the joint decoder knows of a performance. Each thing is worked out once, when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues, events
from mimt.analysis.joint import activations
from mimt.analysis.joint.activations import Activations
from mimt.analysis.madmom.tempo import comb_tempo

REPEAT_EVENTS, LEAST_LIKENESS = 9, 0.55
"""A phrase has come back where so many events in a row are so like earlier ones."""
REPEAT_LAGS = 160
"""How many events ahead its return is looked for."""
PEAK_FRAMES = 5
"""A beat is credited with the highest activation in so many frames round it."""
DRUM_SHARE = 0.05
"""The share of hits among the notes that makes a drummer."""


@dataclass
class Observations:
    """The notes of a performance as rows of `cues.NOTE`, and what follows from them and from its sound."""

    notes: np.ndarray
    audio: np.ndarray | None
    """madmom's activations, (frames, 2)."""
    models: Path | None = None
    downbeat_s: float | None = None
    """A bar line that the user states."""

    @cached_property
    def network(self) -> Activations:
        """The event network's output."""
        return activations.read_events(self.notes, self.models)

    @cached_property
    def sounds(self) -> events.Sounds:
        """What each event holds."""
        return events.sounds_of(self.notes, events.event_of_note(self.notes))

    @cached_property
    def comb_period_s(self) -> float | None:
        """The beat at which madmom's comb filters ring most; None without audio."""
        return None if self.audio is None else 60 / comb_tempo(self.audio[:, 0])

    @cached_property
    def _peaks(self) -> np.ndarray:
        assert self.audio is not None
        return scipy.ndimage.maximum_filter1d(self.audio, PEAK_FRAMES, axis=0)

    def audio_at(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """madmom's activation of a beat near each time, and its log-odds that a beat there is a downbeat."""
        if self.audio is None:
            return np.zeros(len(times_s)), np.zeros(len(times_s))
        beat, downbeat = self._peaks[np.round(times_s * cues.FPS).astype(int).clip(0, len(self.audio) - 1)].T
        return beat, scipy.special.logit(np.clip((downbeat + 0.005) / (beat + 0.02), 0.01, 0.99)) + 1

    @cached_property
    def repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of events that stand at the same point of a phrase and of its return."""
        rows = np.c_[np.sqrt(self.sounds.chroma), np.log(self.sounds.after_s)]
        like = scipy.ndimage.uniform_filter1d(events.likeness(rows, REPEAT_LAGS), REPEAT_EVENTS, axis=0)
        like[:, : REPEAT_EVENTS // 2] = 0
        first = np.flatnonzero(like.max(axis=1) > LEAST_LIKENESS)
        return first, np.minimum(first + like[first].argmax(axis=1) + 1, len(rows) - 1)

    @cached_property
    def has_drummer(self) -> bool:
        """Whether drums keep the time."""
        return bool(np.mean(self.notes["stem"] == cues.DRUMS) > DRUM_SHARE)
