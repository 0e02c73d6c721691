"""The interfaces of the analysis stages. A keyword that is not None is what the user stated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mimt.analysis.evidence import Evidence
from mimt.types.played import Beat, KeyChange
from mimt.types.sound import Audio
from mimt.types.theory import Meter


class Tuner(ABC):
    @abstractmethod
    def tuning_hz(self, audio: Audio) -> float:
        """The frequency of A4."""


class BeatTracker(ABC):
    @abstractmethod
    def track(self, evidence: Evidence, *, tempo: float | None = None, meter: Meter | None = None) -> np.ndarray:
        """The times of at least two beats, rising, from the first note to the last."""


class MeterFinder(ABC):
    @abstractmethod
    def find(self, evidence: Evidence, times_s: np.ndarray, *, meter: Meter | None = None) -> tuple[Meter, list[Beat]]:
        """The meter, and its beats with their places in the bar."""


class KeyFinder(ABC):
    @abstractmethod
    def find(self, evidence: Evidence, beats: Sequence[Beat]) -> list[KeyChange]:
        """The opening key, and each lasting change."""
