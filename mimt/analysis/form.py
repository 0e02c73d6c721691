"""A song's sections: stretches that come back, that start where the sound changes, and that have usual lengths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from mimt.types import kit
from mimt.types.bars import BeatGrid
from mimt.types.played import Part, Performance, Section

FEWEST_BARS = 16
SHORTEST, LONGEST = 4, 24
"""In bars, of one section. Only the first may be shorter."""
REACH = 256
"""In bars: how far apart two sections may be and be compared, which keeps the time in step with the length."""
STEPS = 8
"""To a bar."""
NEAREST = 8
"""In bars. What comes back sooner is a loop inside one section."""
SECTION = 0.6
"""What every section costs, in standard deviations of the signs that one starts."""
LENGTH_COSTS = {8: 0.0, 16: 0.0, 12: 0.3, 4: 1.2}
EVEN_LENGTH, ODD_LENGTH = 1.6, 2.2
"""What it costs besides for a usual length, and for another even or odd one."""
USUAL, FURTHER_BAR = 8, 0.13
"""What each bar costs beyond so many. It is safe to cut too often, since alike neighbours are joined again."""
ENTRY = 2.5
"""What speaks for a line at which the singer comes in or stops. Another player counts half."""
PLAYING = 0.3
"""The share of a bar in which a part must sound to be playing in it. Less is a pickup."""
CONTEXT = 4
"""In bars, on each side of a line, over which the change of sound is measured."""
SAME = 0.42
"""Two sections get one letter if they are so alike, from 0 for unrelated bars to 1 for the same."""
LEAST_VARIETY = 0.15
"""Bars that lie nearer than this to the mean of the song are alike, as those of one loop are."""
SHARES = {"vocals": 1.0, "drums": 0.5, "bass": 0.7}
"""How much a stem counts in the likeness of two bars. Any other counts 1."""
SUNG = 0.3
"""The share of a section's bars that have singing, from which it is not an intro or an outro."""


def sections(performance: Performance) -> tuple[Section, ...]:
    """The sections of a performance that has bars, in order. A short piece, or one with only one, has none."""
    grid = BeatGrid(performance)
    onsets = grid.beats(np.array([note.onset_s for part in performance.parts for note in part.notes]))
    lines = grid.bar_lines(float(onsets.min()) + 0.25, float(onsets.max()) + 0.25)
    if len(lines) > 2 and onsets.min() - lines[0] > (lines[1] - lines[0]) / 4:
        lines = lines[1:]  # A pickup.
    if len(lines) <= FEWEST_BARS:
        return ()
    lines_s = grid.seconds(np.array(lines))
    stems = {part.stem: [each for each in performance.parts if each.stem == part.stem] for part in performance.parts}
    rolls = {stem: _roll(parts, lines_s) for stem, parts in stems.items()}
    bars = _descriptions(rolls)
    if (bars @ bars[0]).min() > SAME:  # One bar, over and over.
        return ()
    edges = _edges(_novelty(bars, rolls))
    spans, letters = _lettered(bars, list(pairwise(edges)))
    if len(spans) < 2:
        return ()
    singing = rolls["vocals"].any(axis=2).mean(axis=1) > PLAYING if "vocals" in rolls else None
    names = _names(letters, [singing is None or singing[first:stop].mean() > SUNG for first, stop in spans])
    return tuple(Section(round(float(lines_s[first]), 3), name) for (first, _), name in zip(spans, names, strict=True))


def _roll(parts: Sequence[Part], lines_s: np.ndarray) -> np.ndarray:
    """(bars, STEPS, 12): how much of each pitch class sounds, or which drums are hit."""
    roll, drums = np.zeros(((len(lines_s) - 1) * STEPS, 12), np.float32), parts[0].stem == "drums"
    notes = [note for part in parts for note in part.notes]
    steps = np.interp([(note.onset_s, note.offset_s) for note in notes], lines_s, np.arange(len(lines_s)) * STEPS)
    for note, (first, stop) in zip(notes, np.floor(steps + 0.35).astype(int).tolist(), strict=True):
        if note.offset_s > lines_s[0]:
            column = kit.drum(note.pitch).line % 12 if drums else note.pitch % 12
            roll[first : first + 1 if drums else max(stop, first + 1), column] += 1
    return np.sqrt(roll).reshape(-1, STEPS, 12)


def _descriptions(rolls: dict[str, np.ndarray]) -> np.ndarray:
    """(bars, features) of length 1, about the song's mean, so that their products are the bars' likenesses."""
    columns = []
    for stem, roll in rolls.items():
        # Two verses share their notes, but not their syllables.
        flat = (roll if stem == "drums" else roll.reshape(len(roll), 2, -1, 12).sum(axis=2)).reshape(len(roll), -1)
        size = np.linalg.norm(flat, axis=1, keepdims=True)
        columns.append(SHARES.get(stem, 1.0) * np.c_[flat / np.maximum(size, 1e-6), 0.7 * (size == 0)])
    bars = np.hstack(columns)
    bars = np.c_[bars - bars.mean(axis=0), np.full(len(bars), LEAST_VARIETY)]
    return np.asarray(bars / np.linalg.norm(bars, axis=1, keepdims=True))


def _sides(values: np.ndarray, bars: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean of so many bars before each bar line, and after it, along the first axis. The ends go on as they are."""
    totals = np.cumsum(np.pad(values, [(bars + 1, bars)] + [(0, 0)] * (values.ndim - 1), "edge"), axis=0)
    before, line, after = (totals[shift : shift + len(values)] for shift in (0, bars, 2 * bars))
    return (line - before) / bars, (after - line) / bars


def _standard(values: np.ndarray, least: float) -> np.ndarray:
    """In standard deviations from the mean. A spread under `least` is noise, and is not blown up."""
    return np.asarray((values - values.mean()) / max(float(values.std()), least))


def _novelty(bars: np.ndarray, rolls: dict[str, np.ndarray]) -> np.ndarray:
    """(bars,): how much each line is like the start of a section. A passage's repeats share their evidence."""
    count = len(bars)
    lags = np.array([lag for lag in range(-min(REACH, count - 1), min(REACH, count - 1) + 1) if abs(lag) >= NEAREST])
    others = np.arange(count)[:, None] + lags
    inside, others = (others >= 0) & (others < count), np.clip(others, 0, count - 1)
    likeness = np.array([np.sum(bars * bars[column], axis=1) for column in others.T]).T * inside
    before, after = _sides(np.maximum(likeness, 0), 2 * CONTEXT - 2)
    playing = np.array([roll.any(axis=2).mean(axis=1) > PLAYING for roll in rolls.values()], float).T
    amounts = np.array([roll.sum(axis=(1, 2)) / roll.sum(axis=(1, 2)).mean() for roll in rolls.values()]).T
    entries = np.subtract(*_sides(playing, CONTEXT // 2)[::-1]) * np.subtract(*_sides(playing, CONTEXT)[::-1])
    novelty = (
        _standard(np.linalg.norm(np.subtract(*_sides(bars, CONTEXT)), axis=1), 0.1)
        + _standard(np.abs(after - before).max(axis=1), 0.05)
        + _standard(np.linalg.norm(np.subtract(*_sides(amounts, CONTEXT)), axis=1), 0.1) / 2
        + ENTRY * np.maximum(entries, 0) @ [1 if stem == "vocals" else 0.5 for stem in rolls]
    )
    shares = np.clip((np.minimum(before, after) / SAME - 0.75) * 2, 0, 1) * inside
    return np.asarray((novelty + np.sum(shares * novelty[others], axis=1)) / (1 + shares.sum(axis=1)))


def _edges(novelty: np.ndarray) -> list[int]:
    """The first bar of each section, and the end."""
    count = len(novelty)
    gains = np.full((LONGEST + 1, count), -np.inf)
    for length in range(1, min(LONGEST, count) + 1):
        cost = LENGTH_COSTS.get(length, ODD_LENGTH if length % 2 else EVEN_LENGTH)
        own = novelty[: count - length + 1] - SECTION - cost - FURTHER_BAR * max(length - USUAL, 0)
        own[[0, -1]] += cost / 2  # An intro or an ending may have any length.
        own = own[:1] if length < SHORTEST else own
        gains[length, : len(own)] = own
    best, lengths = np.zeros(count + 1), np.zeros(count + 1, int)
    for stop in range(1, count + 1):
        options = np.arange(1, min(LONGEST, stop) + 1)
        totals = best[stop - options] + gains[options, stop - options]
        best[stop], lengths[stop] = totals.max(), options[totals.argmax()]
    edges = [count]
    while edges[-1]:
        edges.append(edges[-1] - int(lengths[edges[-1]]))
    return edges[::-1]


def _lettered(bars: np.ndarray, spans: Sequence[tuple[int, int]]) -> tuple[list[tuple[int, int]], list[int]]:
    """The sections, with a short one and its immediate repeat as one, and the number of each one's letter."""
    letters: list[int] = []
    for index, (first, stop) in enumerate(spans):
        alike = {}
        for other in range(index - 1, -1, -1):
            start, end = spans[other]
            if first - start > REACH:
                break
            length = min(stop - first, end - start)
            if 2 * length >= max(stop - first, end - start):
                alike[other] = float(np.sum(bars[first : first + length] * bars[start : start + length])) / length
        nearest = max(alike, key=alike.__getitem__, default=None)
        letters.append(
            letters[nearest] if nearest is not None and alike[nearest] > SAME else max(letters, default=-1) + 1
        )
    joined, kept = [spans[0]], letters[:1]
    for (first, stop), letter in zip(spans[1:], letters[1:], strict=True):
        if letter == kept[-1] and stop - joined[-1][0] <= 2 * USUAL:
            joined[-1] = joined[-1][0], stop
        else:
            joined.append((first, stop))
            kept.append(letter)
    return joined, kept


def _names(letters: Sequence[int], sung: Sequence[bool]) -> list[str]:
    """A, B, A2, B2 and so on: a mark can be called out, and still says what comes back."""
    names, given, times = [], dict[int, str](), Counter[int]()
    for index, letter in enumerate(letters):
        if not sung[index] and any(sung) and index in (0, len(letters) - 1):
            names.append("Outro" if index else "Intro")
            continue
        laps, place = divmod(len(given), len(ascii_uppercase))
        times[letter] += 1
        name = given.setdefault(letter, ascii_uppercase[place] * (laps + 1))
        names.append(name + str(times[letter]) * (times[letter] > 1))
    return names
