"""What an estimate or a reference says of a piece, in the form in which the two are compared."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from mimt.types.played import Beat
from mimt.types.sound import Audio
from mimt.types.theory import Key, Meter


@dataclass(frozen=True, slots=True)
class PlayedNote:
    """A note of an estimate or a reference, in seconds."""

    stem: str
    onset_s: float
    offset_s: float
    pitch: float
    """Fractional where it was measured."""


@dataclass(frozen=True, slots=True)
class WrittenNote:
    """A note head and all those tied to it. Pitch and spelling are the sounding ones."""

    start_q: Fraction
    pitch: int
    place_q: Fraction
    """From the bar line; a pickup counts from where its bar would have begun."""
    length_q: Fraction
    fifth: int | None
    stem: str


@dataclass(frozen=True)
class Annotation:
    """All that one side of a comparison gives. What it does not give is empty or None, and is not compared."""

    played: Sequence[PlayedNote] | None = None
    written: Sequence[WrittenNote] | None = None
    beats: Sequence[Beat] = ()
    tempo_bpm: float | None = None
    meter: Meter | None = None
    key: Key | None = None
    stems: Mapping[str, Callable[[], Audio]] = field(default_factory=dict)
    """Each is decoded only if the other side has it too."""
    signatures: Sequence[Meter] = ()
    """Each time signature in turn, from the opening `meter` on. Empty if only that is known."""
