"""Group a staff's strokes into chords, in one voice or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from mimt.notation.strokes import TICKS, Stroke


@dataclass(slots=True)
class Chord:
    start: int
    strokes: list[Stroke]
    """Rising, one for each pitch."""
    stop: int = 0
    staccato: bool = False


def chords_of(strokes: Sequence[Stroke]) -> list[Chord]:
    ordered = sorted(strokes, key=lambda stroke: (stroke.start, stroke.pitch, stroke.offset))
    return [
        Chord(start, list({stroke.pitch: stroke for stroke in group}.values()))
        for start, group in groupby(ordered, key=lambda stroke: stroke.start)
    ]


def _passing_under(held: Stroke, later: Sequence[Chord], side: int) -> list[Chord]:
    """The chords that move on one side of a note while it is plainly held. Legato and pedal give none."""
    moving = []
    for chord in later:
        if chord.start / TICKS > held.offset - 0.3 or any(
            side * (held.pitch - stroke.pitch) <= 0 for stroke in chord.strokes
        ):
            break
        moving.append(chord)
    if not moving or held.offset - held.onset < 1.2:
        return []
    first = moving[0].strokes[0]
    outlasts = held.offset > first.onset + min(0.75 * (first.offset - first.onset), 1.5)
    ringing = (
        len(moving) > 1
        and sum(chord.strokes[0].offset > held.offset - 0.25 for chord in moving[:-1]) > len(moving) / 2 - 1 + 0.25
    )
    return moving if outlasts and not ringing and held.offset_s - first.onset_s > 0.2 else []


def two_voices(strokes: Sequence[Stroke]) -> list[list[Chord]]:
    """The upper voice, which has everything that needs no second one, and the lower."""
    chords = chords_of(strokes)
    voice: dict[Stroke, int] = {}
    for index, chord in enumerate(chords):
        later = chords[index + 1 : index + 25]
        for side, outer in (1, chord.strokes[-1]), (-1, chord.strokes[0]):
            own = int(side < 0)
            if voice.get(outer, own) != own or not (moving := _passing_under(outer, later, side)):
                continue
            alike = [
                stroke
                for stroke in chord.strokes
                if abs(stroke.offset - outer.offset) < 0.3 and _passing_under(stroke, later, side)
            ]
            others = [stroke for other in (chord, *moving) for stroke in other.strokes if stroke not in alike]
            for stroke in *alike, *others:
                voice.setdefault(stroke, own if stroke in alike else 1 - own)
    kept = [stroke for chord in chords for stroke in chord.strokes]
    return [chords_of([stroke for stroke in kept if voice.get(stroke, 0) == number]) for number in (0, 1)]
