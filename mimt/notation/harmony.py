"""Chord symbols."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from mimt.notation.barring import Barring
from mimt.notation.choices import steadiest
from mimt.notation.grid import TICKS, GridNote
from mimt.notation.spelling import in_key
from mimt.types.theory import Key, nearest_fifth
from mimt.types.written import CHORD_KINDS, ChordSymbol

CHORDS = [(root, kind) for kind in CHORD_KINDS for root in range(12)]
TONES = np.array([np.bincount((root + np.array(CHORD_KINDS[kind])) % 12, minlength=12) for root, kind in CHORDS])
RARITY = np.array([{"": 0, "m": 0.005, "7": 0.06, "m7": 0.08, "maj7": 0.1}.get(kind, 0.16) for _, kind in CHORDS])
CHANGE_AT_A_BAR, CHANGE_IN_A_BAR = 0.06, 0.14
FEWEST_VOICES = 1.3
"""Notes sounding at once, on average. A tune alone gets no chords."""


def symbols(
    parts: Mapping[str, Sequence[GridNote]], barring: Barring, count: int, key_at: Callable[[int], Key]
) -> tuple[ChordSymbol, ...]:
    """The chord symbols of the first `count` bars, from the notes of each stem. A tune alone gets none."""
    edges = []
    for bar in range(count):
        line, stop = barring.lines[bar : bar + 2]
        groups = barring.groups(bar)
        halves = (
            list(accumulate(groups, initial=0))[len(groups) // 2 + (len(groups) == 3 and groups[0] == 2)]
            if len(set(groups)) > 1 or len(groups) % 2 == 0
            else 0
        )
        edges += sorted({line, line + (stop - line) * halves // sum(groups)})
    bounds = np.array([*edges, barring.lines[count]])
    chroma, lowest = np.zeros((len(edges), 12)), np.full(len(edges), 127)
    spans = []
    for stem, notes in parts.items():
        for note in notes if stem != "drums" else ():
            end = note.start + max((note.offset - note.onset) * TICKS, TICKS / 3)
            spans.append((note.onset, note.offset))
            for cell in range(
                int(bounds.searchsorted(note.start, "right")) - 1, min(int(bounds.searchsorted(end)), len(edges))
            ):
                share = (min(end, bounds[cell + 1]) - max(note.start, bounds[cell])) / (bounds[cell + 1] - bounds[cell])
                chroma[cell, note.pitch % 12] += share * (0.4 if stem == "vocals" else 1)
                if note.start < bounds[cell] + TICKS and share > 0.15 and stem != "vocals":
                    lowest[cell] = min(lowest[cell], note.pitch)
    if not spans or _voices(np.array(sorted(spans))) < FEWEST_VOICES:
        return ()
    presence = np.minimum(chroma.sum(axis=1), 1)[:, None]
    chroma = chroma**0.7 / (np.linalg.norm(chroma**0.7, axis=1, keepdims=True) + 1e-9)
    rooted = (lowest[:, None] % 12 == [root for root, _ in CHORDS]) * (lowest[:, None] < 64)
    foreign = {key: TONES @ [in_key(pitch, key) is None for pitch in range(12)] for key in map(key_at, edges)}
    fit = (
        chroma @ TONES.T / np.sqrt(TONES.sum(axis=1))
        + 0.13 * rooted
        - RARITY
        - 0.04 * np.array([foreign[key_at(edge)] for edge in edges])
    )
    path = steadiest(-fit * presence, np.where(np.isin(edges, barring.lines), CHANGE_AT_A_BAR, CHANGE_IN_A_BAR))
    found: list[ChordSymbol] = []
    for edge, index, sounding in zip(edges, path, presence[:, 0], strict=True):
        root, kind = CHORDS[index]
        key = key_at(edge)
        fifth = nearest_fifth(root, key.sharps + (1.4 if kind in ("", "7", "maj7", "sus4") else 4.4))
        symbol = ChordSymbol(barring.quarters(edge), fifth if -7 <= fifth <= 11 else nearest_fifth(root, 2), kind)
        if sounding > 0.4 and edge >= barring.origin and (not found or str(found[-1]) != str(symbol)):
            found.append(symbol)
    return tuple(found)


def _voices(spans: np.ndarray) -> float:
    """How many notes sound at once while any does, with a legato's overlap left out."""
    starts, stops = spans[:, 0], spans[:, 0] + 0.75 * (spans[:, 1] - spans[:, 0])
    covered = np.maximum(stops - np.maximum(starts, np.r_[-np.inf, np.maximum.accumulate(stops)[:-1]]), 0).sum()
    return float((stops - starts).sum() / covered)
