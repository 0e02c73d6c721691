"""Group a staff's notes into chords, in one voice or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from mimt.notation.grid import TICKS, GridNote


@dataclass(slots=True)
class Chord:
    """Notes of one voice that start and stop together, in ticks."""

    start: int
    notes: list[GridNote]
    """Rising, one for each pitch."""
    stop: int = 0
    staccato: bool = False


def chords_of(notes: Sequence[GridNote]) -> list[Chord]:
    """The notes grouped by their written start, in order. Their `stop` is not set."""
    ordered = sorted(notes, key=lambda note: (note.start, note.pitch, note.offset))
    return [
        Chord(start, list({note.pitch: note for note in group}.values()))
        for start, group in groupby(ordered, key=lambda note: note.start)
    ]


def _passing_under(held: GridNote, later: Sequence[Chord], side: int) -> list[Chord]:
    """The chords that move on one side of a note while it is plainly held. Legato and pedal give none."""
    moving = []
    for chord in later:
        if chord.start / TICKS > held.offset - 0.3 or any(
            side * (held.pitch - note.pitch) <= 0 for note in chord.notes
        ):
            break
        moving.append(chord)
    if not moving or held.offset - held.onset < 1.2:
        return []
    first = moving[0].notes[0]
    outlasts = held.offset > first.onset + min(0.75 * (first.offset - first.onset), 1.5)
    ringing = (
        len(moving) > 1
        and sum(chord.notes[0].offset > held.offset - 0.25 for chord in moving[:-1]) > len(moving) / 2 - 1 + 0.25
    )
    return moving if outlasts and not ringing and held.offset_s - first.onset_s > 0.2 else []


def two_voices(notes: Sequence[GridNote]) -> list[list[Chord]]:
    """The upper voice, which has everything that needs no second one, and the lower."""
    chords = chords_of(notes)
    voice: dict[GridNote, int] = {}
    for index, chord in enumerate(chords):
        later = chords[index + 1 : index + 25]
        for side, outer in (1, chord.notes[-1]), (-1, chord.notes[0]):
            own = int(side < 0)
            if voice.get(outer, own) != own or not (moving := _passing_under(outer, later, side)):
                continue
            alike = [
                note
                for note in chord.notes
                if abs(note.offset - outer.offset) < 0.3 and _passing_under(note, later, side)
            ]
            others = [note for other in (chord, *moving) for note in other.notes if note not in alike]
            for note in *alike, *others:
                voice.setdefault(note, own if note in alike else 1 - own)
    kept = [note for chord in chords for note in chord.notes]
    return [chords_of([note for note in kept if voice.get(note, 0) == number]) for number in (0, 1)]
