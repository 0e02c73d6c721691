"""Values and voices for notes that a sequencer or a notation program put on the grid: each keeps its own length."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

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


def on_grid(notes: Sequence[GridNote]) -> bool:
    """Whether the onsets lie on the grid still. They do not once the beats have been moved."""
    return bool(np.mean(_misfit(np.array([note.onset for note in notes]) * TICKS).min(axis=0) < SLACK) >= ENOUGH)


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
    alike: dict[tuple[int, int], dict[int, GridNote]] = defaultdict(dict)
    starts: dict[GridNote, int] = {}
    first: dict[tuple[int, int], GridNote] = {}
    for note, stop in sorted(zip(notes, stops, strict=True), key=lambda pair: (pair[0].pitch, -pair[1])):
        own = round(note.onset * TICKS)
        start = starts[note] = (
            own if abs(own - note.onset * TICKS) < SLACK and _misfit(np.array(own)).min() == 0 else note.start
        )
        if first.setdefault((start, note.pitch), note) is note:
            alike[start, max(stop, start + 1)][note.pitch] = note
    chords = [Chord(start, list(members.values()), stop) for (start, stop), members in alike.items()]
    chords.sort(key=lambda chord: (chord.start, -chord.notes[-1].pitch))
    voices: list[list[Chord]] = [[] for _ in range(most)]
    for run in _overlapping(chords):
        upper, *others = sorted(_strands(run, most), key=lambda line: -np.mean([_height(chord) for chord in line]))
        for voice, line in zip(voices, [upper, *others[-1:], *others[:-1]], strict=False):
            voice += line
    if sum(map(len, voices[2:])) > max(MOST_IN_INNER_VOICES * len(chords), 2):
        return []
    voices = [_writable(voice, grid) for voice in voices if voice]
    for note in notes:  # A unison is one head.
        note.start = first[starts[note], note.pitch].start
    return voices


def _height(chord: Chord) -> float:
    return (chord.notes[0].pitch + chord.notes[-1].pitch) / 2


def _overlapping(chords: list[Chord]) -> Iterator[list[Chord]]:
    """Runs of chords, cut wherever nothing is held over."""
    run, reach = chords[:1], chords[0].stop
    for chord in chords[1:]:
        if chord.start >= reach:
            yield run
            run = []
        run.append(chord)
        reach = max(reach, chord.stop)
    yield run


def _strands(run: list[Chord], most: int) -> list[list[Chord]]:
    """Each chord goes on from the nearest line that is free. With no line to spare, the oldest note gives way."""
    lines: list[list[Chord]] = []
    for chord in run:
        if free := [line for line in lines if line[-1].stop <= chord.start]:
            min(free, key=lambda line: abs(_height(line[-1]) - _height(chord))).append(chord)
        elif len(lines) < most:
            lines.append([chord])
        else:
            min(lines, key=lambda line: line[-1].start).append(chord)
    return lines


def _writable(voice: list[Chord], grid: Grid) -> list[Chord]:
    """The voice with every pulse in twos or in threes, and no overlap. Only what cannot be written moves."""
    edges: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for chord in voice:
        edges[chord.start // TICKS].append((chord.start, 4))  # An onset matters more than a release.
        edges[chord.stop // TICKS].append((chord.stop, 1))

    def step_of(pulse: int) -> int:
        steps = (2,) if grid.pulse_at(pulse * TICKS).compound else (3, 4)
        return min(steps, key=lambda s: sum(weight * min(tick % s, -tick % s) for tick, weight in edges[pulse]))

    def snapped(tick: int) -> int:
        step = step_of(tick // TICKS)
        return (tick + (step - 1) // 2) // step * step

    out: list[Chord] = []
    for chord in voice:
        start = snapped(chord.start)
        stop, members = max(snapped(chord.stop), start + step_of(start // TICKS)), chord.notes
        if out and out[-1].start == start:
            before = out.pop()
            stop, members = max(stop, before.stop), [*before.notes, *members]
        for note in members:
            note.start, note.offset = start, stop / TICKS
        out.append(Chord(start, sorted({n.pitch: n for n in members}.values(), key=lambda note: note.pitch), stop))
    for chord, following in pairwise(out):
        chord.stop = min(chord.stop, following.start)
    return out
