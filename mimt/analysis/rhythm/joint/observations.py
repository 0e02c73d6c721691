"""All that the joint decoder knows of a performance. Each thing is worked out once, when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues
from mimt.analysis.rhythm.joint.peaks import Peaks
from mimt.analysis.rhythm.networks import events
from mimt.analysis.rhythm.networks.activations import Activations, EventReader
from mimt.types.played import BeatPeak

REPEAT_EVENTS, LEAST_LIKENESS = 9, 0.55
"""A phrase has come back where so many events in a row are so like earlier ones."""
REPEAT_LAGS = 160
"""How many events ahead its return is looked for."""
DRUM_SHARE = 0.05
"""The share of hits among the notes that makes a drummer."""
BAND = 3
"""So many stems are a band, even without a drummer."""


@dataclass
class Observations:
    """The notes of a performance as rows of `cues.NOTE`, and what follows from them and from its sound."""

    notes: np.ndarray
    models: Path | None = None
    beat_peaks: tuple[BeatPeak, ...] = ()
    downbeats_s: tuple[float, ...] = ()
    """The bar lines that the user states."""

    @cached_property
    def reader(self) -> EventReader:
        """The event network, ready to read these notes."""
        return EventReader(self.notes, self.models)

    @cached_property
    def network(self) -> Activations:
        """The event network's first pass."""
        return self.reader.first_pass()

    @cached_property
    def sounds(self) -> events.Sounds:
        """What each event holds."""
        return events.sounds_of(self.notes, events.event_of_note(self.notes))

    @cached_property
    def peaks(self) -> Peaks:
        """Where the sound has beats."""
        return Peaks(self.beat_peaks, float(self.notes["onset_s"][-1]))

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

    @cached_property
    def is_band(self) -> bool:
        """Whether there is a drummer, or as many players as keep time without one."""
        return self.has_drummer or len(np.unique(self.notes["stem"])) >= BAND
