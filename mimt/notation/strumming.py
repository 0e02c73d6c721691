"""Strumming, as rhythm slashes under the chord symbols. Riffs, picking and solos keep their notes."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mimt.notation import harmony
from mimt.notation.barring import Barring
from mimt.notation.choices import steadiest
from mimt.notation.grid import TICKS, GridNote
from mimt.notation.voices import Chord, chords_of
from mimt.types.theory import Key
from mimt.types.written import UNPLAYED

FEWEST_BARS = 4
"""Of strumming in a part. A few chords are as quickly read in notes."""


@dataclass(frozen=True)
class Strum:
    """What a strummed bar is like."""

    pitch_classes: int
    """The fewest in a stroke."""
    strokes: float
    """The least share of its notes that are in such strokes."""
    tones: float
    """The least share of its notes that belong to the chord symbol."""
    change: float
    """The price of going from slashes to notes or back, in those shares."""


PLAYED, DETECTED = Strum(3, 0.85, 0.85, 0.0), Strum(2, 0.4, 0.6, 0.35)
"""A detector hears only some strings of each stroke, and other instruments among them."""


def slashed(
    notes: Sequence[GridNote],
    chords: Sequence[harmony.Harmony],
    barring: Barring,
    key_at: Callable[[int], Key],
    *,
    detected: bool,
) -> list[GridNote]:
    """A part's placed notes, with one slash for each stroke in the bars that are strummed."""
    strum, bars = DETECTED if detected else PLAYED, defaultdict(list)
    for chord in chords_of(notes):
        bars[bisect_right(barring.lines, chord.start)].append(chord)
    margins = np.array([_margin(own, chords, strum) for own in bars.values()])
    strummed = steadiest(np.c_[margins, np.zeros(len(margins))], strum.change)
    if sum(strummed) < FEWEST_BARS:
        return list(notes)
    out = []
    for own, is_strummed in zip(bars.values(), strummed, strict=True):
        edited = any(note.choices for chord in own for note in chord.notes)
        if not is_strummed or edited or not harmony.at(chords, own[0].start):
            out += [note for chord in own for note in chord.notes]
            continue
        # One string between the eighths is more often a slip than a stroke.
        for chord in [each for each in own if len(each.notes) > 1 or not each.start % (TICKS // 2)] or own:
            longest, tonic = max(chord.notes, key=lambda note: note.offset), 60 + key_at(chord.start).tonic
            velocity = max(note.velocity for note in chord.notes)
            out.append(replace(longest, source=UNPLAYED, pitch=tonic, velocity=velocity, slash=True, marks=()))
    return out


def _margin(bar: Sequence[Chord], chords: Sequence[harmony.Harmony], strum: Strum) -> float:
    """By how much a bar is more like a strum than it has to be. Negative if it is less."""
    count, strokes, tones = sum(len(chord.notes) for chord in bar), 0, 0
    for chord in bar:
        classes = [note.pitch % 12 for note in chord.notes]
        strokes += len(classes) * (len(set(classes)) >= strum.pitch_classes)
        # A stroke may come an eighth ahead of its chord.
        under = [each for shift in (0, TICKS // 2) if (each := harmony.at(chords, chord.start + shift))]
        tones += max((sum(pitch in each.tones for pitch in classes) for each in under), default=0)
    return min(strokes / count - strum.strokes, tones / count - strum.tones)
