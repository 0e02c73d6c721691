"""Music as it was played. Times are the recording's, in seconds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from mimt.errors import SetupError
from mimt.types import instruments
from mimt.types.instruments import Instrument
from mimt.types.theory import Key, Meter

FORMAT_VERSION = 1
"""Of transcription.json."""
LONGEST_S = 3 * 3600
MOST_NOTES = 300_000


@dataclass(frozen=True, slots=True, order=True)
class Note:
    onset_s: float
    offset_s: float
    pitch: int
    """The sounding MIDI number relative to the tuning; a General MIDI drum number in the drums."""
    velocity: int = 80
    confidence: float | None = field(default=None, compare=False)

    @property
    def length_s(self) -> float:
        return self.offset_s - self.onset_s


def velocity_of(decibels: float) -> int:
    """From a note's loudness against a typical one, on the curve that General MIDI synthesisers use."""
    return round(min(127.0, max(1.0, 80 * 10 ** (decibels / 40))))


@dataclass(frozen=True)
class Part:
    stem: str
    instrument: str
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, stem: str, notes: Iterable[Note], instrument: str | None = None) -> Part:
        return cls(stem, instrument or instruments.DEFAULT_NAMES[stem], tuple(sorted(notes)))

    @property
    def player(self) -> Instrument:
        """How the part is read and heard. `instrument` is the user's text, and may be anything."""
        known = instruments.lookup(self.instrument)
        fits = known and (known.stem == "drums") == (self.stem == "drums")
        return known if known and fits else instruments.named(self.stem)


def tidied(parts: Iterable[Part], end_s: float, semitones: int = 0) -> tuple[Part, ...]:
    """In the order of a score, with the plain and rounded numbers that transcription.json holds."""
    out = []
    for part in parts:
        if part.stem not in instruments.SCORE_ORDER:
            raise SetupError(
                f"the detector gave a part for {part.stem!r}; the stems are {', '.join(instruments.SCORE_ORDER)}"
            )
        notes = []
        for note in part.notes:
            onset_s, pitch = (
                round(max(float(note.onset_s), 0.0), 4),
                int(note.pitch) + semitones * (part.stem != "drums"),
            )
            offset_s = round(max(min(float(note.offset_s), end_s), onset_s + 0.01), 4)
            confidence = None if note.confidence is None else round(float(note.confidence), 2)
            if onset_s < end_s and 0 <= pitch <= 127:
                notes.append(Note(onset_s, offset_s, pitch, min(max(int(note.velocity), 1), 127), confidence))
        if notes:
            out.append(Part.of(part.stem, notes, part.instrument))
    return tuple(sorted(out, key=lambda part: instruments.SCORE_ORDER.index(part.stem)))


def pitched_notes(parts: Iterable[Part]) -> list[Note]:
    return sorted(note for part in parts if part.stem != "drums" for note in part.notes)


@dataclass(frozen=True, slots=True)
class Beat:
    time_s: float
    beat_in_bar: int


@dataclass(frozen=True)
class KeyChange:
    time_s: float
    key: Key


@dataclass(frozen=True)
class Performance:
    """All that was heard: what transcription.json holds. None is unknown."""

    duration_s: float
    parts: tuple[Part, ...] = ()
    beats: tuple[Beat, ...] = ()
    tuning_hz: float | None = None
    tempo_bpm: float | None = None
    meter: Meter | None = None
    key: Key | None = None
    key_changes: tuple[KeyChange, ...] = ()
    title: str = ""
    stages: Mapping[str, str | None] = field(default_factory=dict)
