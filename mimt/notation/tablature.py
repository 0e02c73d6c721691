"""Strings and frets that a hand can reach, with as little shifting as may be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, groupby

from mimt.notation.grid import GridNote
from mimt.notation.voices import chords_of
from mimt.types import tunings
from mimt.types.tunings import Strings

FRETS, STRETCH, SHAPES = 22, 4, 8
RETUNED, FURTHER, OPEN_TUNING, EXTRA_STRING = 0.25, 0.06, 0.6, 0.5
"""What a tuning must save in effort a chord: any but standard, each semitone down, an open one, and one more string."""
UNNEEDED = 0.35
"""What it must save besides if no note lies under the standard tuning."""
LEFT_OUT = 2.0
"""The effort that stands for a note which the hand cannot reach with the others."""
TOO_LOW = 40.0
"""Times the share of the notes that lie under the lowest string. One in a hundred may be a detector's slip.

In a MIDI file there are no slips, so one such note counts as all."""
SAMPLED = 30
"""How many of a part's commonest chords are tried in each tuning."""
Shape = tuple[float, float | None, tuple[int | None, ...]]
"""Effort, the fret under the hand (None for open strings), and each pitch's string."""


def tuning_for(
    notes: Sequence[GridNote], standard: Strings, stated: Strings | None, capo: int, *, guitar: bool, detected: bool
) -> Strings:
    """The open strings that make the notes easiest to play, with a `capo`, unless they are `stated`.

    A stated tuning of six strings or more is the `guitar`'s. Where there is none, a bass takes its lowest four.
    """
    is_bass = standard == tunings.BASS
    if stated and (stated[0] < tunings.BASS[0] or len(stated) < len(tunings.GUITAR)) == is_bass:
        return stated
    if stated and is_bass and not guitar:
        return tuple(pitch - 12 for pitch in stated[: len(standard)])
    prices = {own: RETUNED + FURTHER * (standard[-1] - own[-1]) for own in tunings.lowered(standard).values()}
    prices |= dict.fromkeys(() if is_bass else tunings.OPEN.values(), OPEN_TUNING)
    prices[standard[0] - 5, *standard] = EXTRA_STRING
    unneeded = UNNEEDED * all(note.pitch >= standard[0] + capo for note in notes)
    prices = {own: price + unneeded for own, price in prices.items()} | {standard: 0}
    chords = Counter(
        tuple(sorted({note.pitch for note in chord})) for _, chord in groupby(notes, key=lambda n: n.onset)
    )
    common = chords.most_common(SAMPLED)

    def cost(strings: Strings) -> float:
        stopped = tuple(pitch + capo for pitch in strings)
        too_low = sum(note.pitch < stopped[0] for note in notes) / len(notes)
        too_low = too_low if detected else bool(too_low)
        easiest = ((_shapes(pitches, stopped)[0], count) for pitches, count in common)
        effort = sum(count * (effort + LEFT_OUT * placed.count(None)) for (effort, _, placed), count in easiest)
        return prices[strings] + TOO_LOW * too_low + effort / sum(count for _, count in common)

    return min(sorted(prices, key=prices.__getitem__), key=cost)


@lru_cache(maxsize=4096)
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


def finger(notes: Sequence[GridNote], strings: Strings, capo: int = 0) -> None:
    """Set each note's `string`."""
    chords, strings = chords_of(notes), tuple(pitch + capo for pitch in strings)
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
