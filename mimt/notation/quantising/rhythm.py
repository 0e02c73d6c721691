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

from mimt.notation.quantising.grid import TICKS, Grid, GridNote, Pulse

# What each division of a pulse costs, in log-odds, before the piece's own habits are known.
SIMPLE = {1: 0.0, 2: 0.7, 4: 2.0, 3: 2.6, 6: 6.0, 8: 7.0}
COMPOUND = {1: 0.0, 3: 0.5, 6: 2.2, 2: 4.0, 12: 7.5}
SHORT_PULSE = {1: 0.0, 2: 1.6, 4: 6.0, 3: 5.0}
"""For a pulse that is shorter than a quarter."""
SHUFFLE = {1: 0.0, 3: 0.7, 2: 2.6, 4: 4.0, 6: 6.0, 8: 9.0}
"""For a part whose off-beats lie on the thirds of the pulse, whatever the other parts do."""

# What else a reading costs, in log-odds.
BROKEN_TUPLET = 1.3
"""For each empty place: one stray note is more often a loose sixteenth than part of a triplet."""
LONE_SIXTEENTH = 0.8
"""For an off-beat sixteenth that leads nowhere, which is the hardest to read."""
SWUNG_SIXTEENTHS = 1.5
"""For sixteenths in a piece that swings."""
TOO_QUICK = 4
QUICKEST_S = 0.07
"""For a division whose parts are shorter than this."""

# Swing and shuffle. A phase is a place in a pulse, from 0 to 1.
LATE_PHASES = (0.57, 0.78)
STRAIGHT_PHASES = (0.2, 0.55)
"""Where a swung off-beat lies, and where a straight eighth or sixteenth does."""
SWING_PHASES = (0.59, 0.715)
"""Where the median swung off-beat lies: after a straight eighth, and before the sixteenth of a dotted rhythm."""
FEWEST_LATE = 6
LEAST_LATE = 0.12
"""Swing needs so many late onsets, and this share of all."""
MOST_STRAIGHT = 0.4
"""It allows fewer straight onsets than this for each late one."""
FEWEST_THIRDS = 6
THIRDS = {1 / 3: 0.045, 2 / 3: 0.045}
QUARTERS = {0.25: 0.04, 0.5: 0.08, 0.75: 0.04}
"""Phases, each with how near an onset must lie to count for it."""

# The player's timing.
NEAR_A_PULSE = 0.125
FEWEST_FOR_A_LAG = 9
"""The player's lag is the median error of the onsets within so many pulses of one, if there are so many."""
EARLY = 0.04
"""In pulses. An onset so little ahead of a pulse is read with that pulse."""
ROUNDS = 2
"""How often the timing error and the habits are estimated, each time from the best readings so far."""
FIRST_ERROR = 1.2
GREATEST_ERROR = 3
"""In times the manner's error: the one to start from, and the most that is allowed for."""
ERROR_MARGIN = 1.25
"""The error is taken as so many times that of the best readings, which were chosen for fitting well."""
PRIOR_PULSES = 12
"""The general costs of the divisions count as much as so many of the piece's pulses."""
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
    played_s = [np.unique([note.onset_s for note in line if note.chosen_start is None]) for line in lines]
    onsets = grid.pulses(np.concatenate(played_s))
    in_quarters = [grid.pulse_at(onset * TICKS).length_q == 1 for onset in onsets.tolist()]
    phases = onsets[in_quarters] % 1
    late = _between(phases, *LATE_PHASES)
    if len(late) < max(FEWEST_LATE, LEAST_LATE * len(phases)):
        return None
    if len(_between(phases, *STRAIGHT_PHASES)) >= MOST_STRAIGHT * len(late):
        return None
    swing = float(np.median(late))
    earliest, latest = SWING_PHASES
    return swing if earliest < swing < latest else None


def _between(phases: np.ndarray, low: float, high: float) -> np.ndarray:
    return phases[(phases > low) & (phases < high)]


def _shuffles(phases: np.ndarray) -> bool:
    """Whether twice as many notes lie close to a third of the pulse as anywhere near a half or a quarter."""

    def count_near(places: dict[float, float]) -> int:
        return sum(int(np.sum(np.abs(phases - place) < tolerance)) for place, tolerance in places.items())

    return count_near(THIRDS) >= max(FEWEST_THIRDS, 2 * count_near(QUARTERS))


def _costs(kind: Pulse, manner: Manner) -> dict[int, float]:
    """The divisions that a pulse may have, each with its cost."""
    if manner.shuffle:
        costs = SHUFFLE
    elif kind.compound:
        costs = COMPOUND
    elif kind.length_q == 1:
        costs = SIMPLE
    else:
        costs = SHORT_PULSE
    if not manner.grid:
        return costs
    shortest_q = Fraction(4, manner.grid)
    return {parts: cost for parts, cost in costs.items() if parts == 1 or (kind.length_q / parts) % shortest_q == 0}


class _Onset(NamedTuple):
    """In pulses: its place in the piece, and in its pulse once the player's lag is taken out."""

    onset: float
    phase: float
    played: bool
    """False if a person put it there."""


def place(notes: Sequence[GridNote], grid: Grid, manner: Manner) -> dict[int, int]:
    """Set each note's `start`, and return the division of each pulse that has one."""
    starts: dict[float, int] = {}
    divisions: dict[int, int] = {}
    for kind, by_pulse in _onsets(notes, grid).items():
        for pulse, reading in _readings(by_pulse, grid, kind, _manner_for(kind, by_pulse, manner)).items():
            ticks = [slot * TICKS // reading.parts for slot in reading.slots]
            for each, tick in zip(by_pulse[pulse], ticks, strict=True):
                starts[each.onset] = pulse * TICKS + tick
            divisions[pulse] = TICKS // math.gcd(TICKS, *ticks)
    for note in notes:
        note.start = starts[note.onset] if note.chosen_start is None else note.chosen_start
    return divisions


def _onsets(notes: Sequence[GridNote], grid: Grid) -> dict[Pulse, dict[int, list[_Onset]]]:
    """The notes' onsets in order, by the kind of their pulse, and then by its number."""
    played = {note.onset for note in notes if note.chosen_start is None}
    lag = _lag(np.array(list(played)))
    without_lag = {(note.onset - lag if note.onset in played else note.onset, note.onset) for note in notes}
    by_kind: dict[Pulse, dict[int, list[_Onset]]] = defaultdict(lambda: defaultdict(list))
    for at, onset in sorted(without_lag):
        pulse = math.floor(at + EARLY)
        by_kind[grid.pulse_at(pulse * TICKS)][pulse].append(_Onset(onset, at - pulse, onset in played))
    return by_kind


def _lag(onsets: np.ndarray) -> float:
    """How far a player sits behind the beat throughout, in pulses. It is negative for one who is ahead."""
    errors = (onsets + 1 / 2) % 1 - 1 / 2
    near = errors[np.abs(errors) < NEAR_A_PULSE]
    return float(np.median(near)) if len(near) >= FEWEST_FOR_A_LAG else 0.0


def _manner_for(kind: Pulse, by_pulse: dict[int, list[_Onset]], manner: Manner) -> Manner:
    """The manner for the pulses of one kind. Only quarters swing, and those that do not may shuffle."""
    if kind.length_q != 1:
        return replace(manner, swing=None)
    if manner.swing:
        return manner
    phases = [each.phase for onsets in by_pulse.values() for each in onsets if each.played]
    return replace(manner, shuffle=_shuffles(np.array(phases) % 1))


def _readings(by_pulse: dict[int, list[_Onset]], grid: Grid, kind: Pulse, manner: Manner) -> dict[int, _Reading]:
    """The best reading of each pulse of one kind, given the habits and the timing error of all that was played."""
    pulses = np.array(list(by_pulse))
    lengths_s = (grid.seconds(pulses + 1) - grid.seconds(pulses)).tolist()
    as_played = {}
    corrected = {}
    for (pulse, onsets), length_s in zip(by_pulse.items(), lengths_s, strict=True):
        phases = tuple(each.phase for each in onsets if each.played)
        if phases:
            as_played[pulse] = _options(phases, length_s, kind, manner)
        if len(phases) < len(onsets):
            corrected[pulse] = _options(tuple(each.phase for each in onsets), length_s, kind, manner)
    costs, error_s = _habits(as_played, _costs(kind, manner), manner.error_s)
    return _best(as_played | corrected, costs, error_s)


def _habits(
    options: dict[int, list[_Reading]], general_costs: dict[int, float], least_error_s: float
) -> tuple[dict[int, float], float]:
    """What each division costs in this piece, and the player's timing error in seconds."""
    costs = general_costs
    error_s = least_error_s * FIRST_ERROR
    if not options:
        return costs, error_s
    for _ in range(ROUNDS):
        chosen = _best(options, costs, error_s).values()
        mean_square = sum(reading.squared_error for reading in chosen) / sum(len(reading.slots) for reading in chosen)
        error_s = min(max(least_error_s, ERROR_MARGIN * math.sqrt(mean_square)), GREATEST_ERROR * least_error_s)
        used = Counter(reading.parts for reading in chosen)
        costs = {}
        for parts, general in general_costs.items():
            share = (used[parts] + PRIOR_PULSES * math.exp(-general)) / (len(chosen) + PRIOR_PULSES)
            costs[parts] = (general - math.log(share)) / 2
    return costs, error_s


def _best(options: dict[int, list[_Reading]], costs: dict[int, float], error_s: float) -> dict[int, _Reading]:
    """The cheapest reading of each pulse, if timing errors are normal with a deviation of `error_s`."""
    spread = 2 * error_s**2

    def cost(reading: _Reading) -> float:
        return reading.squared_error / spread + reading.awkwardness + costs[reading.parts]

    return {pulse: min(readings, key=cost) for pulse, readings in options.items()}


@dataclass(frozen=True, slots=True)
class _Reading:
    """One way to write the onsets of a pulse, which it divides into so many `parts`."""

    parts: int
    slots: list[int]
    """The part that each onset starts, from 0. `parts` is the next pulse."""
    squared_error: float
    """The sum over its onsets, in squared seconds."""
    awkwardness: float
    """What it costs a reader, in log-odds."""


@lru_cache(maxsize=REMEMBERED_PULSES)
def _options(phases: tuple[float, ...], length_s: float, kind: Pulse, manner: Manner) -> list[_Reading]:
    """A reading of a pulse's onsets for each division that it may have."""
    readings = []
    for parts in _costs(kind, manner):
        places = [slot / parts for slot in range(parts + 1)]
        if manner.swing and parts in (2, 4):
            places = np.interp(places, [0, 1 / 2, 1], [0, manner.swing, 1]).tolist()
        slots = _slots(phases, places, length_s, manner)
        errors_s = [(phase - places[slot]) * length_s for phase, slot in zip(phases, slots, strict=True)]
        squared_error = sum(error_s**2 for error_s in errors_s)
        readings.append(_Reading(parts, slots, squared_error, _awkwardness(slots, parts, length_s, kind, manner)))
    return readings


def _slots(phases: Sequence[float], places: Sequence[float], length_s: float, manner: Manner) -> list[int]:
    """The index of the nearest of `places` to each phase. Of two on one place, one may step aside to a free one."""
    parts = len(places) - 1
    slots = [min(range(parts + 1), key=lambda slot: abs(places[slot] - phase)) for phase in phases]
    furthest_s = GREATEST_ERROR * manner.error_s + length_s / 2 / parts
    for index in range(1, len(slots)):
        slot = slots[index]
        if slot != slots[index - 1]:
            continue
        both_early = (phases[index - 1] + phases[index]) / 2 < places[slot]
        moved, target = (index - 1, slot - 1) if both_early else (index, slot + 1)
        is_free = 0 <= target < parts and target not in slots
        if is_free and abs(places[target] - phases[moved]) * length_s < furthest_s:
            slots[moved] = target
    return slots


def _awkwardness(slots: Sequence[int], parts: int, length_s: float, kind: Pulse, manner: Manner) -> float:
    filled = set(slots)
    cost = manner.collision * (len(slots) - len(filled))
    if length_s / parts < QUICKEST_S:
        cost += TOO_QUICK
    inner = filled - {0, parts}
    if parts % 3 == 0 and not kind.compound:
        empty = parts - 1 - len(inner)
        # In swing a triplet is more likely to be two eighths, and in a shuffle its gaps are the rule.
        if manner.swing:
            cost += 2 * BROKEN_TUPLET * empty
        elif not manner.shuffle:
            cost += BROKEN_TUPLET * empty
    elif parts >= 4:
        lone = [slot for slot in inner if slot % 2 and slot + 1 != parts and slot + 1 not in filled]
        cost += LONE_SIXTEENTH * len(lone) + (SWUNG_SIXTEENTHS if manner.swing else 0)
    return cost
