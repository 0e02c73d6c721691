"""A passage, and the changes that make new ones of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mimt.analysis import cues

Rng = np.random.Generator


@dataclass(frozen=True)
class Passage:
    notes: np.ndarray
    """Rows of cues.NOTE, but timed in beats from the first."""
    lengths_s: np.ndarray
    beat_in_bar: np.ndarray
    compound: np.ndarray
    """These three have one value for each beat."""
    exact: bool = True
    """Sequenced, not played."""

    @property
    def bar_lengths(self) -> np.ndarray:
        """For each beat, the beats in its bar; 0 in the first and last bars, which may be incomplete."""
        edges = np.r_[0, np.flatnonzero(self.beat_in_bar == 1), len(self.beat_in_bar)]
        return np.repeat(np.r_[0, np.diff(edges)[1:-1], 0][: len(edges) - 1], np.diff(edges))

    def cut(self, start: int, stop: int) -> Passage:
        first, last = np.searchsorted(self.notes["onset_s"], [start - 0.1, stop - 0.1])
        notes = self.notes[first:last].copy()
        notes["onset_s"] -= start
        notes["offset_s"] -= start
        return Passage(
            notes, self.lengths_s[start:stop], self.beat_in_bar[start:stop], self.compound[start:stop], self.exact
        )


def from_seconds(
    notes: np.ndarray, times_s: np.ndarray, beat_in_bar: np.ndarray, compound: np.ndarray | bool, *, exact: bool
) -> Passage:
    notes = notes[(notes["onset_s"] > times_s[0] - 0.05) & (notes["onset_s"] < times_s[-1])].copy()
    for field in "onset_s", "offset_s":
        notes[field] = np.interp(notes[field], times_s, np.arange(len(times_s)))
    return Passage(notes, np.diff(times_s), beat_in_bar[:-1], np.broadcast_to(compound, len(times_s))[:-1], exact)


def rebarred(passage: Passage, rng: Rng) -> Passage:
    """The same music in a rarer meter, by dropping or repeating a part of every bar."""
    starts = np.flatnonzero(passage.beat_in_bar == 1)
    count, compound = int(np.median(np.diff(starts))) if len(starts) > 3 else 0, bool(passage.compound[0])
    plans: Any = {
        (4, False): [
            [(0, 3.5)],
            [(0, 3.5)],
            [(0, 1.5), (2, 4)],
            [(0, 4), (3, 4)],
            [(0, 2), (1, 4)],
            [(0, 3)],
            [(0, 2), (3, 4)],
        ],
        (3, False): [[(0, 3), (1, 3)], [(0, 3), (2.5, 3)]],
        (2, True): [[(0, 2), (1, 2)], [(0, 2), (0, 2)]],
    }.get((count, compound), [])
    if not plans:
        return passage
    plan, pieces, now = plans[rng.integers(len(plans))], [], 0.0
    starts = starts[:-1][np.diff(starts) == count]
    for start in starts:
        for begin, end in plan:
            first, last = np.searchsorted(passage.notes["onset_s"], [start + begin - 0.1, start + end - 0.1])
            notes = passage.notes[first:last].copy()
            notes["onset_s"] += now - start - begin
            notes["offset_s"] += now - start - begin
            now += end - begin
            pieces.append(notes)
    if not pieces:
        return passage
    notes, length = np.concatenate(pieces), now / len(starts)
    split = 2 if length % 1 else 1  # 7/8 is counted in eighths.
    for field in "onset_s", "offset_s":
        notes[field] *= split
    beats = np.tile(np.arange(1, round(length * split) + 1), len(starts))
    lengths_s = np.repeat(passage.lengths_s[starts] + passage.lengths_s[starts + 1], round(length * split)) / 2 / split
    return Passage(notes, lengths_s, beats, np.full(len(beats), compound), passage.exact)


def thinned(passage: Passage, rng: Rng) -> Passage:
    """Fewer players."""
    notes, draw = passage.notes, rng.random()
    stems = np.unique(notes["stem"])
    if len(stems) > 1 and draw < 0.5:
        kept = stems[stems != cues.DRUMS] if draw < 0.25 else stems[rng.random(len(stems)) < 0.55]
        notes = notes[np.isin(notes["stem"], kept)]
    return replace(passage, notes=notes) if len(notes) > 20 else passage


def played(passage: Passage, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Notes in seconds and the times of the beats, as a player and then a detector might give them."""
    count, notes = len(passage.lengths_s), passage.notes.copy()
    pace = np.full(count, rng.normal(0, 0.1))
    if passage.exact and rng.random() < 0.5:
        pace += np.convolve(rng.normal(0, rng.choice([0.01, 0.03, 0.07]), count + 7), np.hanning(10)[1:-1] / 2, "valid")
    if passage.exact and rng.random() < 0.3:  # A ritardando, and perhaps a return to tempo.
        end = count if rng.random() < 0.6 else rng.integers(count)
        slowing = np.linspace(0, rng.uniform(0.15, 0.6), rng.integers(4, 14))[-end:][:end]
        pace[end - len(slowing) : end] += slowing
    lengths_s = passage.lengths_s * np.exp(pace)
    times_s = rng.uniform(0.02, 1.0) + np.r_[0, np.cumsum(lengths_s)]
    for field in "onset_s", "offset_s":
        notes[field] = np.interp(
            notes[field],
            np.r_[-1, np.arange(count + 1), count + 8],
            np.r_[times_s[0] - lengths_s[0], times_s, times_s[-1] + 8 * lengths_s[-1]],
        )
    heard = rng.random() < (0.6 if passage.exact else 0.25)
    lengths = (notes["offset_s"] - notes["onset_s"]) * np.exp(
        rng.normal(-0.05, rng.uniform(0, 0.5 if heard else 0.15), len(notes))
    )
    notes["onset_s"] += rng.normal(0, rng.uniform(0, 0.02), len(notes)) * np.where(
        notes["stem"] == cues.DRUMS, 0.4, passage.exact + 0.1
    )
    notes["offset_s"] = notes["onset_s"] + np.maximum(lengths, 0.03)
    notes["velocity"] = (
        80 + (notes["velocity"] - 80) * rng.choice([0, 0.6, 1, 1]) + rng.normal(0, rng.uniform(0, 9), len(notes))
    )
    if rng.random() < 0.3:
        notes["stem"][notes["stem"] != cues.DRUMS] = cues.PIANO
    if heard:
        notes["onset_s"] += (notes["stem"] == cues.VOCALS) * rng.normal(0, 0.03, len(notes))
        notes = notes[rng.random(len(notes)) > (rng.uniform(0, 1, 5) ** 2 * [0.5, 0.5, 0.3, 0.4, 0.8])[notes["stem"]]]
        wrong = notes[rng.random(len(notes)) < rng.uniform(0, 0.2)]
        wrong["onset_s"] += (wrong["offset_s"] - wrong["onset_s"]) * rng.choice(
            [0, 0, 0.25, 0.5, rng.random()], len(wrong)
        )
        wrong["pitch"] = np.clip(wrong["pitch"] + rng.choice([0, 0, 12, -12, 7, 2, -1], len(wrong)), 0, 127)
        notes = np.concatenate([notes, wrong])
    return notes, times_s
