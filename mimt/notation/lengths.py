"""Where each chord ends: at the next one, unless the player's usual touch shows that a rest is meant."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mimt.notation.barring import Barring
from mimt.notation.grid import TICKS
from mimt.notation.voices import Chord

REST, SHORT_REST, OFF_BEAT_END, TIE = 1.2, 3.0, 0.9, 0.9
"""What each costs a reader, in log-odds."""
DETECTED_SPREAD = 0.33
STACCATO = 0.48
"""The share of its value under which a note is detached."""


def _played(chord: Chord) -> float:
    """In ticks. The middle of a chord's releases, leaning to the longer."""
    lengths = sorted(note.offset - note.onset for note in chord.notes)
    return max(lengths[len(lengths) // 2] * TICKS, 0.5)


def _touch(chords: Sequence[Chord]) -> tuple[float, float]:
    """The log of the share of its value for which a note is usually held, and its spread."""
    shares = np.log([min(_played(a) / (b.start - a.start), 1.05) for a, b in itertools.pairwise(chords)] + [0.85] * 3)
    usual = float(np.median(shares))
    return max(usual, math.log(0.45)), float(np.clip(1.5 * np.median(np.abs(shares - usual)), 0.17, 0.45))


def set_ends(
    chords: Sequence[Chord],
    divisions: Mapping[int, int],
    barring: Barring,
    *,
    natural: Callable[[int], int],
    detected: bool,
) -> None:
    """Ends keep to each pulse's division, or to `natural(pulse)` in a pulse that has none.

    The ends of `detected` notes are unsure, so these get no rest inside a beat.
    """
    usual, spread = _touch(chords)
    spread = max(spread, DETECTED_SPREAD * detected)
    for index, chord in enumerate(chords):
        played = _played(chord)
        following = chords[index + 1].start if index + 1 < len(chords) else None
        limit = barring.line_after(chord.start + int(played * 0.7)) if following is None else following
        if following is not None and (
            played >= 0.8 * (limit - chord.start) or (detected and limit - chord.start <= TICKS)
        ):
            chord.stop = limit
            continue
        costs, reach = {}, min(limit, chord.start + int(3 * played) + 2 * TICKS)
        for pulse in range(
            max(chord.start, min(chord.start + int(played * 0.6), limit - 1)) // TICKS, reach // TICKS + 1
        ):
            parts = divisions.get(pulse, 1)
            for stop in range(pulse * TICKS, (pulse + 1) * TICKS, TICKS // (parts if parts > 1 else natural(pulse))):
                if chord.start < stop <= limit:
                    misfit = math.log(played / (stop - chord.start)) - usual
                    # Even a detached player may hold a note for all of its value.
                    misfit = misfit if misfit < 0 else max(misfit + usual / 2, 0)
                    costs[stop] = (misfit / spread) ** 2 / 2 + _effort(chord.start, stop, limit, barring)
        chord.stop = min(costs, key=costs.__getitem__, default=limit)


def set_dots(chords: Sequence[Chord]) -> None:
    """Mark as staccato the short values that are held for under half their length, three or more in five."""
    short = [_played(c) < STACCATO * (c.stop - c.start) and TICKS / 2 <= c.stop - c.start <= TICKS for c in chords]
    for index, chord in enumerate(chords):
        chord.staccato = short[index] and sum(short[max(index - 2, 0) : index + 3]) >= 3


def _effort(start: int, stop: int, limit: int, barring: Barring) -> float:
    if stop == limit:
        return 0.0
    effort = REST + SHORT_REST * (limit - stop < TICKS / 3) * 2 + (limit - stop < TICKS) * 0.8
    if stop % TICKS:
        effort += OFF_BEAT_END * (1 + (stop - start > TICKS) + 2 * bool(stop % (TICKS // 2) and stop % (TICKS // 3)))
    line = barring.line_after(start)
    return effort + TIE * (stop > line) - 0.3 * (stop == line)


def set_hit_ends(chords: Sequence[Chord]) -> None:
    """A drum hit has no length, so it takes what is left of its pulse."""
    for chord, following in zip(chords, [*(other.start for other in chords[1:]), math.inf], strict=False):
        chord.stop = int(min(following, (chord.start // TICKS + 1) * TICKS))
