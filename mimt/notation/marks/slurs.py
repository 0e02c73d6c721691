"""Slurs, where a player binds some notes and parts them from the rest."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from mimt.notation.polyphony.voices import Chord
from mimt.notation.quantising.barring import Barring

PARTED_S = 0.05
PARTED_SHARE = 0.2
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
    runs = [list(voice[:1])]
    for before, chord in pairwise(voice):
        if _is_legato(before, chord):
            runs[-1].append(chord)
        else:
            runs.append([chord])
    found = []
    after_a_gap = True
    for run, following in pairwise(runs):
        before_a_gap = _is_parted(run[-1], following[0])
        # Before a rest or the same note again, the finger has to come up, so that gap says nothing.
        if after_a_gap and before_a_gap and _could_be_bound(run[-1], following[0]) and fits(run, barring):
            found.append(run)
        after_a_gap = before_a_gap
    if len(found) >= FEWEST:
        for run in found:
            draw(run)


def _could_be_bound(before: Chord, chord: Chord) -> bool:
    return before.stop == chord.start and before.notes[-1].pitch != chord.notes[-1].pitch


def _is_legato(before: Chord, chord: Chord) -> bool:
    overlaps = chord.notes[-1].onset_s <= before.notes[-1].offset_s
    return overlaps and _could_be_bound(before, chord) and not before.staccato


def _is_parted(before: Chord, chord: Chord) -> bool:
    last, note = before.notes[-1], chord.notes[-1]
    return note.onset_s - last.offset_s > max(PARTED_S, PARTED_SHARE * (note.onset_s - last.onset_s))
