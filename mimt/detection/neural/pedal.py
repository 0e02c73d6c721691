"""The presses of a piano's sustain pedal, from how its notes ring on and stop together."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import expit

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import KEYS
from mimt.detection.neural.rolls import CERTAIN
from mimt.runtime import sequences

ZONES = 8
"""Of the keyboard."""
STEPS = (1, 2)
"""In semitones. Fingers seldom hold two keys so near."""
FEATURES = 3 * ZONES + len(STEPS) + 3
CHUNK, MARGIN = 192, 96
"""In frames: not much more in all than the network was taught on."""
TELLING, NOTE_FRAMES, NOTES_SAY = slice(3, 9), 10, 0.3
"""The frames of a note in which the note network hears the pedal, those for which that holds, and its share."""
DOWN, UP, SHORTEST = 0.55, 0.42, 10
"""A press lasts while the activation stays over UP. It has a mean of DOWN, and so many frames."""
LATE, LATEST = 2, 20
"""The frames from a note to the press that catches it, as a rule and at most."""


def describe(spans: Sequence[Span], frames: int) -> np.ndarray:
    """(frames, FEATURES): how many notes start, sound and stop in each zone, and how many lie a step apart."""
    rolls = np.zeros((3, frames, KEYS), bool)
    for span in spans:
        first, last = span.frame, round(span.stop)
        for roll, (start, stop) in zip(rolls, ((first, first + 1), (first, last), (last, last + 1)), strict=True):
            roll[max(start, 0) : max(stop, 0), span.key] = True
    zones, sounding = rolls.reshape(3, frames, ZONES, -1).sum(axis=3, dtype=np.uint8), rolls[1]
    near = [(sounding[:, step:] & sounding[:, :-step]).sum(axis=1, dtype=np.uint8) for step in STEPS]
    return np.log1p(np.column_stack([*zones, *near, *zones.sum(axis=2, dtype=np.uint8)]).astype(np.float32))


def activations(spans: Sequence[Span], frames: int, models: Path | None = None) -> np.ndarray:
    """For each frame, from 0 to 1, that the pedal is down."""
    heard = np.pad(describe(spans, frames), ((CHUNK, MARGIN), (0, 0)))  # Silence is the context at both ends.
    return expit(sequences.run("pedal", models, heard, CHUNK, MARGIN)[CHUNK : CHUNK + frames, 0])


def with_the_sound(down: np.ndarray, spans: Sequence[Span], heard: np.ndarray) -> np.ndarray:
    """The `activations`, with the say of `Rolls.pedal` wherever a note has just started."""
    sums, counts = np.zeros((2, len(down)))
    for span in spans:
        here = slice(span.frame, span.frame + NOTE_FRAMES)
        sums[here] += heard[span.frame :, span.key][TELLING].sum() / (CERTAIN * (TELLING.stop - TELLING.start))
        counts[here] += 1
    return down + NOTES_SAY * (sums - counts * down) / np.maximum(counts, 1)


def presses(down: np.ndarray, spans: Sequence[Span]) -> list[tuple[int, int]]:
    """The frames at which the pedal goes down and comes up, from its `activations`.

    A press shows only once a key is let go, so it is moved back to the first note that it catches.
    """
    starts, stops = np.array(sorted((span.frame, span.stop) for span in spans)).reshape(-1, 2).T
    runs = np.flatnonzero(np.diff(down > UP, prepend=False, append=False)).reshape(-1, 2).tolist()
    found, up = [], 0
    for first, last in runs:
        if last - first >= SHORTEST and down[first:last].mean() >= DOWN:
            near = slice(*np.searchsorted(starts, (max(up - LATE, first - LATEST), first)))
            caught = starts[near][stops[near] >= first + SHORTEST]
            found.append((int(min(first, caught.min(initial=last) + LATE)), up := last))
    return found
