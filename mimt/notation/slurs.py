"""Slurs, where a player binds some notes and parts them from the rest."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from mimt.notation.barring import Barring
from mimt.notation.voices import Chord

PARTED_S, PARTED_SHARE = 0.05, 0.2
"""A gap that is heard as one: both so long, and so much of the time from one note to the next."""
FEWEST = 3
"""Slurs in a part. Fewer are chance."""


def fits(chords: Sequence[Chord], barring: Barring) -> bool:
    """Whether one slur can cover these. Over a second bar line it would be a phrase mark."""
    return len(chords) > 1 and chords[-1].stop <= barring.line_after(barring.line_after(chords[0].start))


def draw(chords: Sequence[Chord]) -> None:
    """Put a slur over two or more chords of one voice."""
    chords[0].notes[-1].marks += ("slur",)
    chords[-1].notes[-1].marks += ("slur_end",)


def mark(voice: Sequence[Chord], barring: Barring) -> None:
    """Slur each run of overlapping notes that has a gap on both sides. An even touch, legato or not, gets none."""
    runs, parted = [list(voice[:1])], [True]  # For each run, whether a gap stands before it.
    for before, chord in pairwise(voice):
        last, note = before.notes[-1], chord.notes[-1]
        gap_s = note.onset_s - last.offset_s
        if gap_s <= 0 and before.stop == chord.start and last.pitch != note.pitch and not before.staccato:
            runs[-1].append(chord)
        else:
            runs.append([chord])
            parted.append(gap_s > max(PARTED_S, PARTED_SHARE * (note.onset_s - last.onset_s)))
    found = []
    for run, following, opens, closes in zip(runs, runs[1:], parted, parted[1:], strict=False):
        # Before a rest or the same note again, the finger has to come up.
        chosen = run[-1].stop == following[0].start and run[-1].notes[-1].pitch != following[0].notes[-1].pitch
        if opens and closes and chosen and fits(run, barring):
            found.append(run)
    for run in found if len(found) >= FEWEST else ():
        draw(run)
