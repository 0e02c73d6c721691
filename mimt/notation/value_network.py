"""Written values, hands and voices for played notes, from a network that has learnt them from composers' pages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.special import softmax

from mimt.notation import note_features
from mimt.notation.barring import Barring
from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.notation.note_features import LEFT_HAND, LONGEST, LOWER_VOICE
from mimt.runtime import sequences
from mimt.types.played import Part

NOTES_A_CHUNK, MARGIN = 400, 40
SECOND_VALUE = 0.45
"""How many more of a chord's notes, in expectation, must be right for it to be split between two voices."""


@dataclass(frozen=True)
class Estimate:
    """What the network says of one note."""

    start: int
    """The tick that it took the note to start at."""
    values: np.ndarray
    """The probability of each value, from 1 tick to LONGEST."""
    left: bool
    """Whether it is on the lower staff."""
    lower_voice: float = 0
    """The log-odds that it is not in the upper voice, if its staff has two."""


def estimate(
    notes: Sequence[GridNote], part: Part, grid: Grid, barring: Barring, models: Path | None = None
) -> dict[GridNote, Estimate]:
    """For each note of a part, whose `start` is set."""
    table, lines = np.zeros(len(notes), note_features.NOTE), np.array(barring.lines)
    fields = np.array(
        [(n.start, n.pitch, n.offset * TICKS - n.start, n.offset_s - n.onset_s, n.velocity) for n in notes]
    )
    table["start"], table["pitch"], table["played"], table["played_s"], table["velocity"] = fields.T
    bar, pulse = np.searchsorted(lines, table["start"], "right") - 1, table["start"] // TICKS
    table["in_bar"], table["bar"] = table["start"] - lines[bar], np.diff(lines)[bar]
    table["pulse_s"] = np.median([grid.seconds(pulse + n + 1) - grid.seconds(pulse + n) for n in range(-2, 3)], axis=0)
    table["compound"] = [grid.pulse_at(note.start).compound for note in notes]
    _, order, row = np.unique(table["start"] * 256 + table["pitch"], return_index=True, return_inverse=True)
    features = note_features.describe(table[order], detected=part.timing == "detected", stem=part.stem)
    logits = sequences.run("values", models, features, NOTES_A_CHUNK, MARGIN)
    values, left = softmax(logits[:, :LONGEST], axis=1), (logits[:, LEFT_HAND] > 0).tolist()
    # A network that was trained before voices were has no such output.
    lower = logits[:, LOWER_VOICE:].sum(axis=1).tolist()
    return {note: Estimate(note.start, values[n], left[n], lower[n]) for note, n in zip(notes, row, strict=True)}


def stops(notes: Sequence[GridNote], estimates: dict[GridNote, Estimate], barring: Barring, most: int) -> list[int]:
    """The tick at which each note of a staff ends. The notes of a chord have `most` values among them, 1 or 2."""
    # Each staff has been quantised again since, and an end that met an onset must go on meeting it.
    moved = {estimates[note].start: note.start for note in notes}
    chords: dict[int, list[GridNote]] = defaultdict(list)
    for note in notes:
        chords[note.start].append(note)
    found, last = {}, max(estimate.start for estimate in estimates.values())
    for start, chord in chords.items():
        odds = np.array([estimates[note].values for note in chord])
        likely = sorted({*odds.argmax(axis=1).tolist(), int(odds.sum(axis=0).argmax())})
        options = [list(own) for count in range(1, most + 1) for own in combinations(likely, count)]
        chosen = max(options, key=lambda own: odds[:, own].max(axis=1).sum() - SECOND_VALUE * len(own))
        for note, own in zip(chord, odds, strict=True):
            value = chosen[int(own[chosen].argmax())] + 1
            stop = estimates[note].start + value
            if value == LONGEST or start == last:  # The network has no later onset to go by.
                stop = max(stop, round(note.offset) * TICKS)
            found[note] = min(max(moved.get(stop, stop), start + 1), barring.lines[-1])
    return [found[note] for note in notes]
