"""Where each note starts: every pulse takes the division that best weighs timing error against complexity."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mimt.notation.grid import TICKS, Grid, GridNote, Pulse

SIMPLE = {1: 0.0, 2: 0.7, 4: 2.0, 3: 2.6, 6: 6.0, 8: 7.0}
COMPOUND = {1: 0.0, 3: 0.5, 6: 2.2, 2: 4.0, 12: 7.5}
"""What each division costs, in log-odds, before the piece's own habits are known."""
SHORT_PULSE = {1: 0.0, 2: 1.6, 4: 6.0, 3: 5.0}
SHUFFLE = {1: 0.0, 3: 0.7, 2: 2.6, 4: 4.0, 6: 6.0, 8: 9.0}
"""The same for a part whose off-beats lie on the thirds of the pulse, whatever the other parts do."""
FEWEST_THIRDS = 6
BROKEN_TUPLET = 1.3
"""For each empty place: one stray note is more often a loose sixteenth than part of a triplet."""
REMEMBERED_PULSES = 4096
"""Those of a long song's parts. After a correction, nearly all are read as before."""


@dataclass(frozen=True)
class Manner:
    """How a part is to be read."""

    error_s: float = 0.02
    """The least timing error to allow for."""
    collision: float = 9.0
    """The cost of writing two successive notes at one place."""
    grid: int | None = None
    """The shortest value, as in 8 for eighths. It rules out tuplets."""
    swing: float | None = None
    """Where in the pulse the off-beat eighth is played."""
    shuffle: bool = False
    """Whether triplets are the rule."""


def swing_of(lines: Sequence[Sequence[GridNote]], grid: Grid) -> float | None:
    """Where in the pulse the off-beats are played, if they come late, with next to nothing at the half or before."""
    played_s = (np.unique([note.onset_s for note in line if note.chosen_start is None]) for line in lines)
    onsets = grid.pulses(np.concatenate([*played_s]))
    phases = onsets[[grid.pulse_at(onset * TICKS).length_q == 1 for onset in onsets.tolist()]] % 1
    late = phases[(phases > 0.57) & (phases < 0.78)]
    if len(late) < max(6, 0.12 * len(phases)):
        return None
    ratio = float(np.median(late))
    return ratio if 0.59 < ratio < 0.715 and np.sum((phases > 0.2) & (phases < 0.55)) < 0.4 * len(late) else None


def _shuffles(phases: np.ndarray) -> bool:
    """Whether twice as many notes lie close to a third of the pulse as anywhere near a half or a quarter."""
    thirds = np.sum(np.abs(phases[:, None] - (1 / 3, 2 / 3)) < 0.045)
    return bool(
        thirds >= max(FEWEST_THIRDS, 2 * np.sum(np.abs(phases[:, None] - (0.25, 0.5, 0.75)) < (0.04, 0.08, 0.04)))
    )


def _costs(kind: Pulse, manner: Manner) -> dict[int, float]:
    costs = COMPOUND if kind.compound else SIMPLE if kind.length_q == 1 else SHORT_PULSE
    costs = SHUFFLE if manner.shuffle else costs
    if manner.grid:
        return {
            n: c for n, c in costs.items() if n == 1 or (kind.length_q / n / Fraction(4, manner.grid)).denominator == 1
        }
    return costs


def _is_tuplet(parts: int, kind: Pulse) -> bool:
    return parts % 3 == 0 and not kind.compound


def place(notes: Sequence[GridNote], grid: Grid, manner: Manner) -> dict[int, int]:
    """Set each note's `start`, and return the division of each pulse that has one."""
    played = {note.onset for note in notes if note.chosen_start is None}
    # A player may sit behind the beat or ahead of it throughout.
    offs = (np.array([*played]) + 0.5) % 1 - 0.5
    close = offs[np.abs(offs) < 0.125]
    lag = float(np.median(close)) if len(close) > 8 else 0.0
    by_kind: dict[Pulse, dict[int, list[_Onset]]] = defaultdict(lambda: defaultdict(list))
    for at, onset in sorted({(note.onset - lag * (note.onset in played), note.onset) for note in notes}):
        pulse = math.floor(at + 0.04)
        by_kind[grid.pulse_at(pulse * TICKS)][pulse].append(_Onset(onset, at - pulse, onset in played))
    starts, divisions = dict[float, int](), dict[int, int]()
    for kind, by_pulse in by_kind.items():
        own = manner if kind.length_q == 1 else replace(manner, swing=None)
        if kind.length_q == 1 and not manner.swing:
            phases = [each.phase for onsets in by_pulse.values() for each in onsets if each.played]
            own = replace(own, shuffle=_shuffles(np.array(phases) % 1))
        for pulse, reading in _readings(by_pulse, grid, kind, own).items():
            ticks = [slot * TICKS // reading.parts for slot in reading.slots]
            starts |= {each.onset: pulse * TICKS + tick for each, tick in zip(by_pulse[pulse], ticks, strict=True)}
            divisions[pulse] = TICKS // math.gcd(TICKS, *ticks)
    for note in notes:
        note.start = starts[note.onset] if note.chosen_start is None else note.chosen_start
    return divisions


class _Onset(NamedTuple):
    """In pulses: its place in the piece, and in its pulse once the player's lag is taken out."""

    onset: float
    phase: float
    played: bool
    """False if a person put it there."""


def _readings(by_pulse: dict[int, list[_Onset]], grid: Grid, kind: Pulse, manner: Manner) -> dict[int, _Reading]:
    """The best reading of each pulse of one kind, given the habits and the timing error of all that was played."""
    pulses = np.array(list(by_pulse))
    lengths_s = dict(zip(by_pulse, (grid.seconds(pulses + 1) - grid.seconds(pulses)).tolist(), strict=True))
    played = {pulse: own for pulse, onsets in by_pulse.items() if (own := [each for each in onsets if each.played])}
    count, base = sum(map(len, played.values())), _costs(kind, manner)

    def options(pulse: int, onsets: list[_Onset]) -> list[_Reading]:
        return _options(tuple(each.phase for each in onsets), lengths_s[pulse], kind, manner)

    readings = {pulse: options(pulse, onsets) for pulse, onsets in played.items()}
    costs, error_s = base, manner.error_s * 1.2
    for _ in range(2 if played else 0):
        chosen = _best(readings, costs, error_s)
        error_s = min(
            max(manner.error_s, 1.25 * math.sqrt(sum(r.squares for r in chosen.values()) / count)),
            3 * manner.error_s,
        )
        used = Counter(reading.parts for reading in chosen.values())
        costs = {
            parts: (cost - math.log((used[parts] + 12 * math.exp(-cost)) / (len(chosen) + 12))) / 2
            for parts, cost in base.items()
        }
    readings |= {pulse: options(pulse, own) for pulse, own in by_pulse.items() if len(own) > len(played.get(pulse, ()))}
    return _best(readings, costs, error_s)


def _best(readings: dict[int, list[_Reading]], costs: dict[int, float], error_s: float) -> dict[int, _Reading]:
    spread = 2 * error_s**2
    return {
        pulse: min(options, key=lambda r: r.squares / spread + r.awkward + costs[r.parts])
        for pulse, options in readings.items()
    }


@lru_cache(maxsize=REMEMBERED_PULSES)
def _options(phases: tuple[float, ...], length_s: float, kind: Pulse, manner: Manner) -> list[_Reading]:
    return [_Reading.of(phases, parts, length_s, kind, manner) for parts in _costs(kind, manner)]


@dataclass(frozen=True, slots=True)
class _Reading:
    parts: int
    slots: list[int]
    """For each onset; `parts` is the next pulse."""
    squares: float
    awkward: float

    @classmethod
    def of(cls, phases: Sequence[float], parts: int, length_s: float, kind: Pulse, manner: Manner) -> _Reading:
        places = [slot / parts for slot in range(parts + 1)]
        if manner.swing and parts in (2, 4):
            places = np.interp(places, [0, 0.5, 1], [0, manner.swing, 1]).tolist()
        slots = [min(range(parts + 1), key=lambda slot: abs(places[slot] - phase)) for phase in phases]
        for index in range(1, len(slots)):  # Of two notes on one place, one may step aside to a free one.
            if slots[index] == slots[index - 1]:
                early = phases[index - 1] + phases[index] < 2 * places[slots[index]]
                moved, to = (index - 1, slots[index] - 1) if early else (index, slots[index] + 1)
                if (
                    0 <= to < parts
                    and to not in slots
                    and abs(places[to] - phases[moved]) * length_s < 3 * manner.error_s + 0.5 * length_s / parts
                ):
                    slots[moved] = to
        squares = sum(((phase - places[slot]) * length_s) ** 2 for phase, slot in zip(phases, slots, strict=True))
        inner = {slot for slot in slots if 0 < slot < parts}
        awkward = manner.collision * (len(slots) - len(set(slots))) + 4 * (length_s / parts < 0.07)
        if _is_tuplet(parts, kind):
            awkward += BROKEN_TUPLET * (parts - 1 - len(inner)) * (1 + bool(manner.swing) - manner.shuffle)
        elif parts >= 4:  # A sixteenth that leads nowhere is the hardest to read.
            awkward += 0.8 * sum(slot % 2 and slot + 1 not in (*slots, parts) for slot in inner) + 1.5 * bool(
                manner.swing
            )
        return cls(parts, slots, squares, awkward)
