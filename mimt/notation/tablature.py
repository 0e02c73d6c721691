"""Strings and frets that a hand can reach, with as little shifting as may be."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations

from mimt.notation.grid import GridNote
from mimt.notation.voices import chords_of

FRETS, STRETCH, SHAPES = 22, 4, 8
Shape = tuple[float, float | None, tuple[int | None, ...]]
"""Effort, the fret under the hand (None for open strings), and each pitch's string."""


def tuning_for(notes: Sequence[GridNote], strings: tuple[int, ...]) -> tuple[int, ...]:
    """Standard, unless the part often goes lower: then dropped, or with one more string."""
    under = sorted(strings[0] - note.pitch for note in notes if note.pitch < strings[0])
    if len(under) < 0.02 * len(notes):
        return strings
    return (strings[0] - 2, *strings[1:]) if under[len(under) * 9 // 10] <= 2 else (strings[0] - 5, *strings)


@cache
def _shapes(pitches: tuple[int, ...], strings: tuple[int, ...]) -> list[Shape]:
    """Ways to play as many of a chord's notes as can be played together."""
    playable = [index for index, pitch in enumerate(pitches) if strings[0] <= pitch <= strings[-1] + FRETS]
    playable = playable if len(playable) <= 7 else playable[:3] + playable[-4:]
    for count in range(min(len(playable), len(strings)), 0, -1):
        shapes: list[Shape] = []
        for kept in combinations(playable, count):
            for used in combinations(range(len(strings)), count):
                frets = [pitches[index] - strings[string] for index, string in zip(kept, used, strict=True)]
                stopped = [fret for fret in frets if fret] or [0]
                fingers = sum(fret > min(stopped) for fret in stopped) + 1
                if min(frets) >= 0 and max(frets) <= FRETS and max(stopped) - min(stopped) <= STRETCH and fingers <= 4:
                    effort = (
                        0.3 * (max(stopped) - min(stopped)) ** 1.5
                        + 0.04 * max(stopped)
                        + 0.5 * (used[-1] - used[0] + 1 - count)
                    )
                    placed = dict(zip(kept, used, strict=True))
                    shapes.append(
                        (effort, sum(stopped) / len(stopped) or None, tuple(map(placed.get, range(len(pitches)))))
                    )
        if shapes:
            return sorted(shapes, key=lambda shape: shape[0])[:SHAPES]
    return [(0.0, None, (None,) * len(pitches))]


def finger(notes: Sequence[GridNote], strings: tuple[int, ...]) -> None:
    """Set each note's `string`."""
    chords = chords_of(notes)
    paths: list[tuple[float, float | None, tuple | None]] = [(0.0, None, None)]
    for chord in chords:
        extended: list[tuple[float, float | None, tuple | None]] = []
        for effort, fret, placed in _shapes(tuple(note.pitch for note in chord.notes), strings):
            # The fingers cover two frets on each side of the hand, so it moves only for what lies beyond.
            places = [min(max(hand, fret - 2), fret + 2) if fret and hand else fret or hand for _, hand, _ in paths]
            shifts = [
                abs(place - hand) if place and hand else 0 for place, (_, hand, _) in zip(places, paths, strict=True)
            ]
            totals = [path[0] + 0.3 * shift + 0.4 * bool(shift) for path, shift in zip(paths, shifts, strict=True)]
            best = totals.index(min(totals))
            extended.append((totals[best] + effort, places[best], (placed, paths[best][2])))
        paths = extended
    history = min(paths, key=lambda path: path[0])[2]
    for chord in reversed(chords):
        assert history
        placed, history = history
        for note, string in zip(chord.notes, placed, strict=True):
            note.string = string
