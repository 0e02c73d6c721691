"""8va, 15ma and 8vb: where notes would stand on too many ledger lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import groupby

import numpy as np

from mimt.notation.choices import steadiest
from mimt.types.instruments import Instrument
from mimt.types.written import Measure, Ottava

OCTAVES = (0, 1, 2, -1)
EASY = {"treble": (57, 88), "bass": (29, 64)}
"""The written pitches that a keyboard player reads at a glance: up to three or four ledger lines outwards."""
VIOLIN_E_STRING = 5
"""How many semitones higher a violinist reads."""
STANDING = np.array([0, 0.3, 0.6, 0.3])
"""What each of OCTAVES costs a note, so that a sign ends when it is no longer needed."""
CHANGE_AT_A_BAR, CHANGE_IN_A_BAR, SILENT_BAR = 3.0, 4.5, 12
"""In the unit of a note's cost, which is a quarter of the square of its semitones beyond EASY."""


@dataclass
class _Cell:
    """A stretch of a staff inside which some note is always held, so that no sign can start or end there."""

    start_q: Fraction
    stop_q: Fraction
    clef: str
    first_in_bar: bool
    pitches: list[int] = field(default_factory=list)
    silent_bar: bool = False

    @property
    def compass(self) -> tuple[int, int] | None:
        return (min(self.pitches), max(self.pitches)) if self.pitches else None


def _cells(staff: Sequence[Measure]) -> list[_Cell]:
    cells, tied = list[_Cell](), False
    for measure in staff:
        events, silent = [event for voice in measure.voices for event in voice], measure.silent
        if len(measure.voices) > 1:
            events.sort(key=lambda event: event.start_q)
        for start_q, run in groupby(events, key=lambda event: event.start_q):
            if not cells or (start_q >= cells[-1].stop_q and not tied):
                cells.append(_Cell(start_q, start_q, measure.clef, start_q == events[0].start_q))
            own = list(run)
            stop_q = min(event.stop_q for event in own) if not any(e.pitches for e in own) else None
            cells[-1].stop_q = max(cells[-1].stop_q, stop_q or max(event.stop_q for event in own if event.pitches))
            cells[-1].pitches += [pitch.midi for event in own if not event.slash for pitch in event.pitches]
            cells[-1].silent_bar, tied = silent, any(event.tied for event in own)
    return cells


def _is_easy(measure: Measure) -> bool:
    low, high = EASY.get(measure.clef, (0, 127))
    return all(low <= pitch.midi <= high for voice in measure.voices for event in voice for pitch in event.pitches)


def find(staves: Sequence[Sequence[Measure]], player: Instrument) -> Iterator[Ottava]:
    """The signs of a part. Singers, winds and fretted instruments read their ledger lines."""
    if player.one_line or player.strings or player.stem == "drums":
        return
    for number, staff in enumerate(staves):
        if all(_is_easy(measure) for measure in staff):
            continue
        cells = _cells(staff)
        costs = np.array([_costs(c.clef, c.silent_bar, c.compass, VIOLIN_E_STRING * player.melodic) for c in cells])
        if not costs[:, 0].any():
            continue
        costs[[0, -1], 1:] += CHANGE_AT_A_BAR  # Else a sign would reach out to the start or the end for nothing.
        path = steadiest(costs, np.array([CHANGE_AT_A_BAR if cell.first_in_bar else CHANGE_IN_A_BAR for cell in cells]))
        for choice, run in groupby(range(len(cells)), key=path.__getitem__):
            if choice and (own := [cells[index] for index in run if cells[index].pitches]):
                yield Ottava(own[0].start_q, own[-1].stop_q, number, OCTAVES[choice])


@cache
def _costs(clef: str, silent_bar: bool, compass: tuple[int, int] | None, higher: int) -> np.ndarray:
    if clef not in EASY:
        return np.where(OCTAVES, np.inf, 0)
    low, high = EASY[clef]
    costs = STANDING * (SILENT_BAR if silent_bar else 1)
    if compass:
        shifts = 12 * np.array(OCTAVES)
        beyond = np.maximum(np.maximum(compass[1] - shifts - high - higher, low - compass[0] + shifts), 0)
        costs = costs + beyond**2 / 4
    # Towards the middle of the keyboard, it is the clef that changes.
    return np.where(np.array(OCTAVES) * (1 if clef == "treble" else -1) < 0, np.inf, costs)
