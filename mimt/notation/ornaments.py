"""Trills, grace notes and rolled chords: quick notes that are written as a sign, and take no time of their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mimt.notation import exact
from mimt.notation.grid import TICKS, Grid, GridNote, notes_of
from mimt.types.played import Note, Part

ROLLING = ("Piano", "Harp", "Mallets")
"""The instruments whose spread chords get an arpeggio sign."""
TRILL_S, TRILL_PULSES, FEWEST_IN_TRILL = 0.125, 0.21, 6
"""The usual time between a trill's notes is under both. At a quarter of a pulse they are written-out sixteenths."""
GRACE_S, GRACE_PULSES = (0.03, 0.1), 0.17
"""How long before its main note a grace note starts. Any sooner is a sextuplet, and any later a slip."""
GRACE_STEP = 2
"""In semitones. Over wider leaps, a quick note is more often part of a spread chord or of another line."""
MAIN_NOTE, MAIN_LENGTH = 2.5, 4
"""In times a grace note's lead: how long its line is still after the main note starts, and how long that is held."""
NEIGHBOURHOOD = 7
"""In semitones: the notes so near belong to the same line."""
ROLL_S, ROLL_GAP_S, ROLL_GAP_PULSES, FEWEST_IN_ROLL = (0.05, 0.4), 0.1, 0.12, 3
"""A rolled chord's whole spread, and the most between two of its notes, which is under a 32nd."""
ROLL_CLEARANCE = 2.5
"""How many times its widest gap a roll stands apart from the notes before and after. A quick run does not."""
ROLL_RISE = 0.7
"""The least correlation of pitch with time. Each hand may roll its own half, or the tune may come with the bass."""
ROLL_EVEN = 0.7
"""The greatest share of the spread in one gap. More is one hand that comes before the other."""
RINGING_S = 0.05
"""Most notes of a roll sound on for so long after its last has started."""


@dataclass
class Ornaments:
    """All are by the indices of played notes."""

    trills: list[list[int]] = field(default_factory=list)
    graces: dict[int, list[int]] = field(default_factory=dict)
    """By main note."""
    rolls: list[list[int]] = field(default_factory=list)


def find(notes: Sequence[Note], pulses_s: Sequence[float], *, ringing: bool, rolls: bool) -> Ornaments:
    """The ornaments among notes in order of onset. `pulses_s` is the length of the pulse at each.

    If the notes are `ringing`, their offsets say nothing of the fingers.
    """
    trills = list(_trills(notes, pulses_s))
    taken = {index for trill in trills for index in trill}
    graces = dict(_graces(notes, pulses_s, taken, ringing))
    taken |= {index for own in graces.values() for index in own}
    return Ornaments(trills, graces, list(_rolls(notes, pulses_s, taken)) if rolls else [])


def _near(notes: Sequence[Note], index: int, step: int, within_s: float) -> Iterator[int]:
    """The notes that start within so long after a note (`step` 1) or before it (-1), from the nearest."""
    other = index + step
    while 0 <= other < len(notes) and abs(notes[other].onset_s - notes[index].onset_s) <= within_s:
        yield other
        other += step


def _trills(notes: Sequence[Note], pulses_s: Sequence[float]) -> Iterator[list[int]]:
    taken: set[int] = set()
    for first, note in enumerate(notes):
        for second in () if first in taken else _near(notes, first, 1, 1.5 * TRILL_S):
            if not 1 <= abs(notes[second].pitch - note.pitch) <= 2 or second in taken:
                continue
            run = [first, second]
            while following := [
                n for n in _near(notes, run[-1], 1, 1.5 * TRILL_S) if notes[n].pitch == notes[run[-2]].pitch
            ]:
                run.append(following[0])
            if len(run) >= FEWEST_IN_TRILL:
                taken.update(run)
                gaps_s = np.diff([notes[n].onset_s for n in run])
                quick = gaps_s.mean() < min(TRILL_S, TRILL_PULSES * pulses_s[first])
                if quick and np.median(gaps_s) > GRACE_S[0]:
                    yield run
                break


def _graces(
    notes: Sequence[Note], pulses_s: Sequence[float], taken: set[int], ringing: bool
) -> Iterator[tuple[int, list[int]]]:
    def line(index: int, step: int, within_s: float) -> list[int]:
        pitch = notes[index].pitch
        return [n for n in _near(notes, index, step, within_s) if abs(notes[n].pitch - pitch) <= NEIGHBOURHOOD]

    def leading(index: int) -> int | None:
        """The note that is crushed into this one."""
        for other in line(index, -1, min(GRACE_S[1], GRACE_PULSES * pulses_s[index])):
            note, lead_s = notes[other], notes[index].onset_s - notes[other].onset_s
            step = 1 <= abs(note.pitch - notes[index].pitch) <= GRACE_STEP
            if step and lead_s >= GRACE_S[0] and (ringing or note.length_s < lead_s + GRACE_S[1]):
                return None if other in taken else other
        return None

    for index, main in enumerate(notes):
        if index in taken or (grace := leading(index)) is None:
            continue
        own = [grace] if (earlier := leading(grace)) is None else [earlier, grace]
        lead_s = main.onset_s - notes[grace].onset_s
        clear_s = MAIN_NOTE * lead_s
        after = [n for n in line(index, 1, clear_s) if notes[n].onset_s - main.onset_s > GRACE_S[0]]
        # One that starts with another note is a part of that chord.
        company = [n for step in (-1, 1) for n in _near(notes, own[0], step, GRACE_S[0] / 2)]
        if not after and not company and not line(own[0], -1, clear_s / 2) and main.length_s > MAIN_LENGTH * lead_s:
            yield index, own


def _rolls(notes: Sequence[Note], pulses_s: Sequence[float], taken: set[int]) -> Iterator[list[int]]:
    runs: list[list[int]] = []
    for index, note in enumerate(notes):
        if index not in taken:
            gap_s = min(ROLL_GAP_S, ROLL_GAP_PULSES * pulses_s[index])
            if runs and note.onset_s - notes[runs[-1][-1]].onset_s <= gap_s:
                runs[-1].append(index)
            else:
                runs.append([index])
    for number, run in enumerate(runs):
        if len(run) < FEWEST_IN_ROLL:
            continue
        onsets_s, pitches = np.array([(notes[n].onset_s, notes[n].pitch) for n in run]).T
        spread_s, gaps_s = onsets_s[-1] - onsets_s[0], np.diff(onsets_s)
        if not ROLL_S[0] <= spread_s <= ROLL_S[1] or len(set(pitches)) < len(run):
            continue
        before_s = onsets_s[0] - notes[runs[number - 1][-1]].onset_s if number else np.inf
        after_s = notes[runs[number + 1][0]].onset_s - onsets_s[-1] if number + 1 < len(runs) else np.inf
        rising = np.corrcoef(onsets_s, pitches)[0, 1] > ROLL_RISE and np.sum(np.diff(pitches) < 0) <= len(run) // 4
        even = gaps_s.max() < ROLL_EVEN * spread_s
        held = np.mean([notes[n].offset_s > onsets_s[-1] + RINGING_S for n in run]) > 0.5
        if rising and even and held and min(after_s, 2 * before_s) > ROLL_CLEARANCE * gaps_s.max():
            yield run


def notes_with_signs(part: Part, grid: Grid, semitones: int, *, trills: bool) -> list[GridNote]:
    """A part's notes on the grid, with each ornament as a sign on its main note. Without `trills`, these stay notes."""
    notes, onsets_s = list(part.notes), np.array([note.onset_s for note in part.notes])
    pulses = grid.pulses(onsets_s)
    pulses_s = (grid.seconds(pulses + 1) - grid.seconds(pulses - 1)) / 2
    found = find(notes, pulses_s.tolist(), ringing=part.timing == "detected", rolls=part.player.name in ROLLING)
    if part.timing == "detected" and part.player.name not in ROLLING:  # A bow or a breath slides into its note.
        found.graces = {}
    if part.timing == "quantised":  # What a sequencer put on the grid is meant as it stands.
        free = ~exact.are_on_grid(pulses * TICKS)
        found.trills = [run for run in found.trills if free[run].any()]
        found.graces = {main: own for main, own in found.graces.items() if free[own].all() and not free[main]}
        found.rolls = [run for run in found.rolls if free[run].any()]
    gone, uppers = {index for own in found.graces.values() for index in own}, {}
    for run in found.trills if trills else ():
        main, upper = sorted(run[:2], key=lambda index: notes[index].pitch)
        notes[main] = replace(notes[main], onset_s=notes[run[0]].onset_s, offset_s=notes[run[-1]].offset_s)
        gone.update(set(run) - {main})
        uppers[main] = notes[upper].pitch - notes[main].pitch
    for run in found.rolls:
        onset_s = _strongest(onsets_s[run[0]], onsets_s[run[-1]], grid)
        for index in run:
            notes[index] = replace(notes[index], onset_s=onset_s, offset_s=max(notes[index].offset_s, onset_s))
    sources = sorted(set(range(len(notes))) - gone, key=notes.__getitem__)
    placed = notes_of(replace(part, notes=tuple(notes[index] for index in sources)), grid, semitones)
    rolled = {index for run in found.rolls for index in run}
    for note, source in zip(placed, sources, strict=True):
        note.source, note.trill = source, uppers.get(source, 0)
        note.marks = ("arpeggio",) if source in rolled else ()
        note.graces = tuple((index, notes[index].pitch - notes[source].pitch) for index in found.graces.get(source, ()))
    return placed


def _strongest(first_s: float, last_s: float, grid: Grid) -> float:
    """The time between two that is nearest to a beat, or else to a plain division of one."""
    times_s = np.linspace(first_s, last_s, 9)
    places = grid.written(times_s)
    costs = [np.abs(places - np.round(places * parts) / parts) + 0.05 * (parts - 1) for parts in (1, 2, 3, 4)]
    return float(times_s[np.min(costs, axis=0).argmin()])
