"""The interfaces of a detector and of the clean-up that follows it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mimt.types.instruments import Instrument
from mimt.types.played import Part
from mimt.types.sound import Audio, Stems


class Detector(ABC):
    """Finds the notes in a recording, and who plays them."""

    @abstractmethod
    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        """The parts that play in `audio`, with times in seconds and pitches relative to A4 = `tuning_hz`.

        A stem may have several. `instruments` is a guide; the pipeline enforces it afterwards.
        """


class Cleaner(ABC):
    """Corrects a detector's notes."""

    @abstractmethod
    def clean(self, part: Part) -> Part:
        """The part with its faulty notes removed or mended."""


class NoCleaner(Cleaner):
    """Leaves every note as it is."""

    name = "none"

    def clean(self, part: Part) -> Part:
        return part
