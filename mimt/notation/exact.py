"""Values and voices for notes that a sequencer or a notation program put on the grid: each keeps its own length."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.notation import voicing
from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.notation.voices import Chord

SLACK = 0.3
"""In ticks: how far from a place an edge may be and lie on it. It allows for the file's own rounding."""
ENOUGH = 0.8
"""The share of edges that must lie on the grid. The rest are ornaments, or tuplets that are not written."""
STEPS = (24, 12, 6, 8, 3, 4, 2)
"""The divisions of a pulse that can be written, in ticks, from the simplest."""
FINER = 0.04
"""In ticks of error: the price of each further one of STEPS."""
SHORTEST_GATE = 0.78
"""Programs play a plain note for at least this share of its value. Under it, a rest or a staccato is meant."""
MOST_IN_INNER_VOICES = 0.15
"""The share of chords that may need a third voice. More are strings left to ring, and no counterpoint."""


def _misfit(ticks: np.ndarray) -> np.ndarray:
    """(STEPS, ...): how far each place is from each division."""
    return np.array([np.abs((ticks + step / 2) % step - step / 2) for step in STEPS])


def are_on_grid(ticks: np.ndarray) -> np.ndarray:
    """Whether each of these places lies on a division that can be written."""
    return np.asarray(_misfit(ticks).min(axis=0) < SLACK)


def on_grid(notes: Sequence[GridNote]) -> bool:
    """Whether the onsets lie on the grid still. They do not once the beats have been moved."""
    return bool(np.mean(are_on_grid(np.array([note.onset for note in notes]) * TICKS)) >= ENOUGH)


def _stops(notes: Sequence[GridNote]) -> list[int] | None:
    """The tick at which each note's value ends. None if the releases are a player's.

    Programs release a note early, by a share of its value or by a fixed gap. The notes that lead on show which.
    """
    onsets, offsets = np.array([(note.onset, note.offset) for note in notes]).T * TICKS
    readings, doubt = offsets[None], np.zeros(1)
    if np.mean(_misfit(offsets)[:-1].min(axis=0) < SLACK) < 0.95:
        places = np.unique(onsets)
        following = np.r_[places, np.inf][np.searchsorted(places, offsets - SLACK)]
        gates = (offsets - onsets) / np.maximum(following - onsets, SLACK)
        if (early := (gates > SHORTEST_GATE) & (following - offsets > SLACK / 3)).any():
            gate, gap = np.median(gates[early]), np.median((following - offsets)[early])
            readings = np.array([offsets, onsets + (offsets - onsets) / gate, offsets + gap])
            # Where most notes are released early, one that ends on the grid as it stands does so by chance.
            doubt = np.array([SLACK * (early.sum() > np.sum(following - offsets <= SLACK / 3)), 0, 0])
    misfit = _misfit(readings)
    cost = (misfit + FINER * np.arange(len(STEPS))[:, None, None] + (misfit >= SLACK) + doubt[:, None]).reshape(
        -1, len(notes)
    )
    step, reading = np.divmod(cost.argmin(axis=0), len(readings))
    # With three readings a free release often fits a fine division by chance, so only the plainer ones are evidence.
    plain = misfit[: -1 if len(readings) == 1 else -3].min(axis=(0, 1)) < SLACK
    fitting = plain | (np.isin(np.round(readings), np.round(onsets)) & (misfit.min(axis=0) < SLACK)).any(axis=0)
    if np.mean(fitting) < ENOUGH:
        return None
    sizes = np.array(STEPS)[step]
    return (np.round(readings[reading, np.arange(len(notes))] / sizes) * sizes).astype(int).tolist()


def voices_of(notes: Sequence[GridNote], grid: Grid, most: int) -> list[list[Chord]]:
    """A staff's notes, whose `start` is set, as chords in as few voices as keep every length, `most` at most.

    The voices are the upper, the lower, and then those between. There are none if the lengths are not on the grid.
    """
    if not notes or (stops := _stops(notes)) is None:
        return []
    starts = []
    for note in notes:
        own = round(note.onset * TICKS)
        starts.append(
            own if abs(own - note.onset * TICKS) < SLACK and _misfit(np.array(own)).min() == 0 else note.start
        )
    voices = voicing.in_voices(notes, starts, stops, grid, most, MOST_IN_INNER_VOICES)
    for chord in (chord for voice in voices for chord in voice):
        for note in chord.notes:
            note.offset = chord.stop / TICKS
    return voices
