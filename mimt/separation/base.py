"""The interface of a separator."""

from __future__ import annotations

from abc import ABC, abstractmethod

from mimt.types.sound import Audio, Stems


class Separator(ABC):
    """Splits a recording by where its sounds come from."""

    @abstractmethod
    def separate(self, audio: Audio) -> Stems:
        """Stems named vocals, bass, drums, piano, guitar or other: any of them, or none."""


class NoSeparator(Separator):
    """Gives no stems, so that the detector works on the mix alone."""

    name = "none"

    def separate(self, audio: Audio) -> Stems:
        return Stems({})
