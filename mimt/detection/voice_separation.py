"""Share an ensemble's notes among its players, one line each, by continuity, range and timbre."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mimt.detection.lines import OVERHANG_S
from mimt.types.instruments import Instrument
from mimt.types.played import Note

BEAM = 24
MOST_LINES = 6
TOGETHER_S = 0.09
"""Two notes of one line that start closer than this are a chord."""
STEP_S = 0.05
"""How often the sounding notes are counted."""
LINE_SHARES = 0.45, 0.22
"""There are two lines if two notes sound for so much of the time, and more if so many do for so much of it. Lines rest
and meet in unison, and the detector misses some of their notes."""
REGISTER = 6
"""The usual distance of a line's notes from its middle, in semitones."""
LONG_S = 0.5
"""An overlap or a rest costs no more for being longer than this."""
GHOST = -1
"""The line of a doubtful note for which no player is free."""


@dataclass(frozen=True)
class Costs:
    """What it costs to give a note to a line, in log-odds. They were chosen on chorales and quartets for training."""

    leap: float = 1.0
    register: float = 0.5
    crossing: float = 2.0
    overlap: float = 5.0
    chord: float = 6.0
    rest: float = 1.0
    unplayable: float = 8.0
    timbre: float = 0.5
    ghost: float = 9.0
    """For leaving out a detected note, times its confidence."""


def is_ensemble(players: Sequence[Instrument]) -> bool:
    """Whether these are several players who each take a line. A piano or a guitar is never split."""
    return len(players) > 1 and all(player.melodic for player in players)


def _sounding(notes: Sequence[Note]) -> np.ndarray:
    """(steps, 128): the pitches that sound, less the overhang of each."""
    roll = np.zeros((int(max(note.offset_s for note in notes) / STEP_S) + 2, 128), bool)
    for note in notes:
        stop_s = max(note.offset_s - OVERHANG_S / 2, note.onset_s + STEP_S)
        roll[max(round(note.onset_s / STEP_S), 0) : round(stop_s / STEP_S), note.pitch] = True
    return roll


def count_lines(notes: Sequence[Note]) -> int:
    """How many players it takes to play these notes, of which there is at least one."""
    counts = _sounding(notes).sum(axis=1)
    shares = [np.sum(counts >= lines) / max(np.count_nonzero(counts), 1) for lines in range(2, MOST_LINES + 2)]
    return 2 + sum(bool(share > LINE_SHARES[1]) for share in shares[1:]) if shares[0] > LINE_SHARES[0] else 1


def separate(
    notes: Sequence[Note],
    players: Sequence[Instrument] | int,
    timbres: np.ndarray | None = None,
    costs: Costs | None = None,
) -> np.ndarray:
    """For each of `notes`, in order of onset, the index of its player or GHOST.

    If `players` is only their number, they are counted from the top. `timbres` is (notes, any instruments): the
    probability that each plays the note.
    """
    costs, pitches = costs or Costs(), np.array([note.pitch for note in notes])
    compasses = np.array([(0, 127)] * players if isinstance(players, int) else [p.compass for p in players])
    order = np.argsort(-compasses.sum(axis=1), kind="stable")
    outside = costs.unplayable * ((pitches[:, None] < compasses[order, 0]) | (pitches[:, None] > compasses[order, 1]))
    middles = _middles(notes, len(order))
    own = outside + costs.register * np.log1p(((pitches[:, None] - middles) / REGISTER) ** 2)
    lines = _search(notes, middles, own, costs)
    if timbres is not None:  # Who sounds how is known only once the lines are roughly right.
        usual = np.array([timbres[lines == line].sum(axis=0) + 1e-3 for line in range(len(order))])
        share = timbres @ (usual / usual.sum(axis=0)).T / (np.bincount(lines + 1, minlength=len(order) + 1)[1:] + 1)
        own = own - costs.timbre * np.log(share / (share.sum(axis=1, keepdims=True) + 1e-9) + 0.02)
        lines = _search(notes, middles, own - np.min(own - outside, axis=1, keepdims=True), costs)
    return np.where(lines == GHOST, GHOST, order[lines])


def _middles(notes: Sequence[Note], count: int) -> np.ndarray:
    """The usual pitch of each line from the top: where all play at once, or else even shares of the range."""
    roll = _sounding(notes)
    full = np.nonzero(roll[roll.sum(axis=1) == count])[1].reshape(-1, count)
    if len(full) * STEP_S > 1:
        return np.median(full, axis=0)[::-1]
    return np.quantile([note.pitch for note in notes], (np.arange(count)[::-1] + 0.5) / count)


def _search(notes: Sequence[Note], middles: np.ndarray, own: np.ndarray, costs: Costs) -> np.ndarray:
    """A beam search whose state is the last note of each line. `own` is (notes, lines): the costs without state."""
    count = len(middles)
    # Each line starts from a note at its middle, long ago.
    onsets, offsets, pitches = np.array(
        [(note.onset_s, note.offset_s, note.pitch) for note in notes] + [(-99, -98, pitch) for pitch in middles]
    ).T
    last, totals, steps = len(notes) + np.arange(count)[None], np.zeros(1), []
    higher = np.triu(np.ones((count, count)), 1)
    for index, note in enumerate(notes):
        gap_s, interval = note.onset_s - offsets[last], note.pitch - pitches[last]
        held = gap_s < -OVERHANG_S
        overlap = np.minimum(-gap_s - OVERHANG_S / 2, note.length_s) / np.minimum(offsets - onsets, LONG_S)[last]
        cost = (
            own[index]
            + costs.leap * np.log1p(np.abs(interval) / 2) / (1 + gap_s.clip(0, 8) / 2)
            + costs.crossing * ((held & (interval > 0)) @ higher + (held & (interval < 0)) @ higher.T)
            + np.where(note.onset_s - onsets[last] < TOGETHER_S * held, costs.chord, costs.overlap * overlap.clip(0, 1))
            + costs.rest * (gap_s / LONG_S).clip(0, 1)
        )
        unheard = np.inf if note.confidence is None else costs.ghost * (0.5 + note.confidence)
        options = (totals[:, None] + np.column_stack([cost, np.full(len(last), unheard)])).ravel()
        best = np.argsort(options)[: 2 * BEAM]
        parent, line = np.divmod(best[np.isfinite(options[best])], count + 1)
        last = np.where(line[:, None] == np.arange(count), index, last[parent])
        distinct = {state.tobytes(): row for row, state in reversed(list(enumerate(last)))}
        kept = sorted(distinct.values())[:BEAM]
        last, totals = last[kept], options[best[kept]]
        steps.append((parent[kept], line[kept]))
    row, lines = 0, np.empty(len(notes), int)
    for index in reversed(range(len(notes))):
        row, lines[index] = steps[index][0][row], steps[index][1][row]
    return np.where(lines == count, GHOST, lines)


def line_of(notes: Sequence[Note], lines: np.ndarray, line: int) -> list[Note]:
    """One player's notes. Each ends by the time that the next starts, but for the notes of a chord."""
    own = [note for note, number in zip(notes, lines.tolist(), strict=True) if number == line]
    onsets_s = np.array([note.onset_s for note in own] + [np.inf])
    following_s = onsets_s[np.searchsorted(onsets_s, onsets_s[:-1] + TOGETHER_S / 2)].tolist()
    return [
        replace(note, offset_s=min(note.offset_s, stop_s)) if note.confidence is not None else note
        for note, stop_s in zip(own, following_s, strict=True)
    ]
