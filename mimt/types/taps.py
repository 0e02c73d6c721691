"""Beats as a person or another program gave them, before they are fitted to the notes."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tap:
    """One beat that the user gives. It may be late, doubled or alone in its bar."""

    time_s: float
    count: int | None = None
    """Its place in the bar, 1 at a bar line. None if the user does not say."""
