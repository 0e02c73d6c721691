"""Chord symbols: first the triads, then the sevenths, suspensions and basses that are really there."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise

import numpy as np

from mimt.notation.barring import Barring
from mimt.notation.choices import steadiest
from mimt.notation.grid import TICKS, GridNote
from mimt.notation.spelling import in_key
from mimt.types.theory import Key, nearest_fifth
from mimt.types.written import CHORD_KINDS, ChordSymbol

COLOURS = {
    "": ("", "7", "maj7", "sus4", "sus2", "7sus4"),
    "m": ("m", "m7", "sus4", "sus2", "7sus4"),
    "dim": ("dim", "m7b5", "dim7"),
    "aug": ("aug",),
}
"""What each triad may turn out to be."""
WITHOUT_SEVENTH = {"7": "", "maj7": "", "m7": "m", "7sus4": "sus4"}
TRIADS = [(root, kind) for kind in COLOURS for root in range(12)]
TONES = np.array([np.bincount((root + np.array(CHORD_KINDS[kind])) % 12, minlength=12) for root, kind in TRIADS])
FEWEST_VOICES = 1.3
"""Notes sounding at once, on average. A tune alone gets no chords."""
HIGHEST_BASS = 60
BASS_REGISTER = 4
"""In semitones: a note so near to the lowest of its half bar is a bass note too."""


@dataclass(frozen=True)
class Weights:
    """What speaks for a chord, in cosines of a pulse's chroma, and what a symbol must clear to be printed."""

    sung: float = 0.25
    """Of a singer's note beside an instrument's: tunes are full of passing notes."""
    rooted: float = 0.15
    """For the root in the bass."""
    foreign: float = 0.045
    """Against each tone that is not in the key."""
    rare: float = 0.15
    """Against a diminished or augmented triad."""
    changes: tuple[float, float, float] = (0.12, 0.25, 0.6)
    """Against a new chord at a bar line, at the half bar, and on any other pulse."""
    seventh: float = 0.38
    """The least weight of a seventh, as a share of the triad's mean."""
    major_seventh: float = 0.7
    """The same for a major seventh, which is also an overtone of the third, and a passing note."""
    suspension: float = 0.5
    """How far a second or fourth must outweigh twice the third, in the same unit."""
    second: float = 0.3
    """How much further for a second, which is also an overtone of the fifth in every power chord."""
    recolouring: float = 1.0
    """Against a new kind on the same root, in that unit times pulses."""


@dataclass(frozen=True)
class Harmony:
    """The chord from tick `start` to `stop`. Its root and bass are pitch classes."""

    start: int
    stop: int
    root: int
    kind: str
    bass: int

    @cached_property
    def tones(self) -> frozenset[int]:
        """Its pitch classes."""
        return frozenset((self.bass, *((self.root + step) % 12 for step in CHORD_KINDS[self.kind])))


def at(chords: Sequence[Harmony], tick: int) -> Harmony | None:
    """The chord in force at a tick. None before the first."""
    index = bisect_right(chords, tick, key=lambda chord: chord.start)
    return chords[index - 1] if index else None


def find(
    parts: Mapping[str, Sequence[GridNote]],
    barring: Barring,
    key_at: Callable[[int], Key],
    weights: Weights = Weights(),
) -> list[Harmony]:
    """The chords under the placed notes of each stem, in order. A tune alone gets none."""
    parts = {stem: notes for stem, notes in parts.items() if stem != "drums"}
    spans = sorted((note.onset, note.offset) for notes in parts.values() for note in notes)
    if not spans or _voices(np.array(spans)) < FEWEST_VOICES:
        return []
    halves = sorted({*_halves(barring), barring.lines[-1]})
    ticks = np.arange(halves[0], halves[-1], TICKS)
    played, chroma, bass = _chroma(parts, ticks, halves, weights)
    presence = np.minimum(chroma.sum(axis=1), 1)
    shape = chroma**0.7 / (np.linalg.norm(chroma**0.7, axis=1, keepdims=True) + 1e-9)
    keys = [key_at(tick) for tick in ticks.tolist()]
    foreign = {key: TONES @ [in_key(pitch, key) is None for pitch in range(12)] for key in set(keys)}
    fit = (
        shape @ TONES.T / np.sqrt(3)
        + weights.rooted * bass[:, [root for root, _ in TRIADS]]
        - weights.rare * np.array([kind in ("dim", "aug") for _, kind in TRIADS])
        - weights.foreign * np.array([foreign[key] for key in keys])
    )
    prices = np.select([np.isin(ticks, barring.lines), np.isin(ticks, halves)], weights.changes[:2], weights.changes[2])
    path, found = steadiest(-fit * presence[:, None], prices), list[Harmony]()
    for triad, run in groupby(range(len(ticks)), key=path.__getitem__):
        if sounding := [cell for cell in run if presence[cell] > 0.4]:
            cells = slice(sounding[0], sounding[-1] + 1)
            for chord in _coloured(*TRIADS[triad], ticks[cells], played[cells], prices[cells], weights):
                found += _over_basses(chord, bass[(chord.start - ticks[0]) // TICKS :], barring, key_at(chord.start))
    return found


def _halves(barring: Barring) -> Iterator[int]:
    """The bar lines, and the middle of each bar that has one."""
    for bar, (line, stop) in enumerate(pairwise(barring.lines)):
        groups = barring.groups(bar)
        yield line
        if len(set(groups)) > 1 or len(groups) % 2 == 0:
            units = list(accumulate(groups, initial=0))[len(groups) // 2 + (len(groups) == 3 and groups[0] == 2)]
            yield line + (stop - line) * units // sum(groups) // TICKS * TICKS


def _chroma(
    parts: Mapping[str, Sequence[GridNote]], ticks: np.ndarray, halves: Sequence[int], weights: Weights
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each (pulses, 12): what the accompaniment plays, all that is heard, and each pitch class's share of the bass."""
    origin, count = int(ticks[0]), len(ticks)
    highest = max(note.pitch for notes in parts.values() for note in notes)
    sung, rolls = np.zeros((count, 12)), np.zeros((count, highest + 1), np.float32)
    for stem, notes in parts.items():
        for note in notes:
            start = (note.start - origin) / TICKS
            stop = min(start + max(note.offset - note.onset, 1 / 3), count)
            for cell in range(int(start), math.ceil(stop)):
                share = min(stop, cell + 1) - max(start, cell)
                if stem == "vocals" and len(parts) > 1:
                    sung[cell, note.pitch % 12] += share
                else:
                    rolls[cell, note.pitch] = max(rolls[cell, note.pitch], share)
    played = np.stack([rolls[:, pitch::12].sum(axis=1) for pitch in range(12)], axis=1)
    bass, before = np.zeros((count, 12)), HIGHEST_BASS
    for first, stop in pairwise((half - origin) // TICKS for half in halves):
        for cell in range(first, stop):
            low = np.flatnonzero(rolls[cell, : HIGHEST_BASS + 1] > 0.2)
            if len(low) and (cell == first or low[0] <= before + BASS_REGISTER or "bass" in parts):
                before = low[0]
                bass[cell, before % 12] = 1
            elif cell > first:
                bass[cell] = bass[cell - 1]
    return played, played + weights.sung * sung, bass


def _coloured(
    root: int, triad: str, ticks: np.ndarray, chroma: np.ndarray, prices: np.ndarray, weights: Weights
) -> Iterator[Harmony]:
    """A stretch of one triad, as the kinds that its other tones make of it."""
    steps = np.roll(chroma, -root, axis=1) ** 0.7
    steps /= max(float(steps[:, list(CHORD_KINDS[triad])].mean()), 1e-9)
    third, gains = steps[:, CHORD_KINDS[triad][1]], []
    for kind in COLOURS[triad]:
        gain = np.zeros(len(ticks))
        for step in set(CHORD_KINDS[kind]) - set(CHORD_KINDS[triad]):
            if step in (2, 5):
                gain += np.minimum(steps[:, step], 1) - 2 * third - weights.suspension - weights.second * (step == 2)
            else:
                gain += np.minimum(steps[:, step], 1) - (weights.major_seventh if step == 11 else weights.seventh)
        gains.append(gain)
    path = steadiest(-np.array(gains).T, weights.recolouring * prices / weights.changes[0])
    for index, run in groupby(range(len(ticks)), key=path.__getitem__):
        own = ticks[list(run)].tolist()
        yield Harmony(own[0], own[-1] + TICKS, root, COLOURS[triad][index], root)


def _over_basses(chord: Harmony, bass: np.ndarray, barring: Barring, key: Key) -> Iterator[Harmony]:
    """A chord, bar by bar, over the note that the bass starts on and keeps to. A bass that walks gets no slash."""
    lines = barring.lines[bisect_right(barring.lines, chord.start) : bisect_right(barring.lines, chord.stop - 1)]
    for start, stop in pairwise([chord.start, *lines, chord.stop]):
        own = bass[(start - chord.start) // TICKS : (stop - chord.start) // TICKS]
        note, shares = int(own[0].argmax()), own.mean(axis=0)
        held = shares[note] >= 0.5 if note in chord.tones else shares[note] == 1 and in_key(note, key) is not None
        if not (held and own[0].any() and len(own) > 1) or shares[chord.root]:
            note = chord.root
        seventh = (note - chord.root) % 12 in CHORD_KINDS[chord.kind][3:]  # Song books write Am/G, and not Am7/G.
        kind = WITHOUT_SEVENTH.get(chord.kind, chord.kind) if seventh else chord.kind
        # Dm/B is Bm7b5, and C/A is Am7.
        steps = {(tone - note) % 12 for tone in {note, *chord.tones}}
        own_kind = next((name for name, each in CHORD_KINDS.items() if set(each) == steps), None)
        if own_kind and note not in chord.tones:
            yield Harmony(start, stop, note, own_kind, note)
        else:
            yield Harmony(start, stop, chord.root, kind, note)


def symbols(
    chords: Sequence[Harmony], barring: Barring, stop: int, key_at: Callable[[int], Key], again: Collection[int] = ()
) -> tuple[ChordSymbol, ...]:
    """The symbols up to tick `stop`: wherever the chord changes, and at the ticks where it is named `again`."""
    found: list[ChordSymbol] = []
    for chord in chords:
        start, key = max(chord.start, barring.origin), key_at(chord.start)
        root = nearest_fifth(chord.root, key.sharps + (4.4 if CHORD_KINDS[chord.kind][1] == 3 else 1.4))
        root = root if -7 <= root <= 11 else nearest_fifth(chord.root, 2)
        # A minor chord's tones lie flat of its root on the line of fifths, and a major one's sharp.
        bass = nearest_fifth(chord.bass, root + (-2.4 if "dim" in chord.kind or "b5" in chord.kind else 1.4))
        bass = bass if -8 <= bass <= 12 else nearest_fifth(chord.bass, 2)
        symbol = ChordSymbol(barring.quarters(start), root, chord.kind, None if chord.bass == chord.root else bass)
        if start < min(chord.stop, stop) and (not found or str(found[-1]) != str(symbol) or start in again):
            found.append(symbol)
    return tuple(found)


def _voices(spans: np.ndarray) -> float:
    """How many notes sound at once while any does, with a legato's overlap left out."""
    starts, stops = spans[:, 0], spans[:, 0] + 0.75 * (spans[:, 1] - spans[:, 0])
    covered = np.maximum(stops - np.maximum(starts, np.r_[-np.inf, np.maximum.accumulate(stops)[:-1]]), 0).sum()
    return float((stops - starts).sum() / covered)
