"""The interface of a notator."""

from __future__ import annotations

from abc import ABC, abstractmethod

from mimt.options import Options
from mimt.types.played import Performance
from mimt.types.written import Score


class Notator(ABC):
    """Turns played time into written time."""

    @abstractmethod
    def notate(self, performance: Performance, options: Options) -> Score:
        """The score of `performance`, which has notes, a meter and at least two beats, under the page's `options`."""
