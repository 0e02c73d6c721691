"""The interface of a notator."""

from __future__ import annotations

from abc import ABC, abstractmethod

from mimt.options import Options
from mimt.types.played import Performance
from mimt.types.written import Score


class Notator(ABC):
    @abstractmethod
    def notate(self, performance: Performance, options: Options) -> Score:
        """`performance` has notes, a meter and at least two beats."""
