"""Where a bar comes back, its repeats vote on its notes, so that a detector's slips do not make each look different.

The vote only mends what a detector gets wrong: a missed note, a faint extra one, a wrong octave or a nearby place.
A clear note that the repeats lack is a variation or a fill, and it stays, with the beat that it stands in.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, pairwise
from statistics import median

import numpy as np
from scipy.ndimage import uniform_filter1d

from mimt.notation import harmony
from mimt.notation.barring import Barring
from mimt.notation.choices import steadiest
from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.types.written import UNPLAYED

Head = tuple[int, int]
"""A tick from the bar line, and a pitch."""
Bar = dict[Head, GridNote]
BLOCK = 256
"""So many bars vote among themselves, which keeps the time in step with the length."""
REMEMBERED_BLOCKS = 8
"""A song's parts. After a correction, only the one that it is in votes again."""
ONE_LINE = ("vocals", "bass")
CYMBALS = (42, 44, 46, 49, 51)
GROOVE = (36, 37, 38, 42, 44, 46, 51)
"""The drums that keep time. Toms and crashes are fills."""
BESIDE = TICKS // 4
"""In ticks: how far from its place a note may have been put."""
NEW_PATTERN = 0.35
"""What a change of the strumming pattern costs, in wrong strokes, as a share of the strokes in a bar."""
ROUNDS = 2
"""In the second, bars that were mended from different repeats come together."""
VOTERS = 6
"""The most repeats that vote on a bar: the nearest to it, so that a variation which comes back outvotes the rest."""
LEAST_SHARED = 0.25
"""The least likeness of two bars' own notes. The same chords alone do not make the same tune."""
DROP = 0.35
"""The share of the vote under which a note is in doubt."""


@dataclass(frozen=True)
class Rules:
    """How one kind of part votes."""

    alike: float
    """The likeness, from 0 to 1, from which a bar is a repeat of another."""
    context: float
    """The share in that likeness of the bars around them, and of the chords there."""
    add: float
    """The share of the vote that a missing note must pass."""
    faint: float
    """The share of the bar's usual velocity under which a note in doubt goes."""
    slips: tuple[int, ...] = ()
    """The intervals by which a pitch is misheard."""
    fewest: int = 2
    """Repeats."""


RULES = {
    "vocals": Rules(0.47, 0.5, 0.45, 0, (1, 2, 12), fewest=1),
    "bass": Rules(0.6, 0.3, 0.45, 0.9, (12,)),
    "drums": Rules(0.78, 0.2, 0.55, 0.8),
}
"""A singer's notes are missed far more often than invented. Drums are heard well."""
ANY_OTHER = Rules(0.6, 0.3, 0.5, 0.95, (12,))


def voted(
    notes: Sequence[GridNote], stem: str, chords: Sequence[harmony.Harmony], barring: Barring, grid: Grid
) -> list[GridNote]:
    """A part's placed notes after the vote, in order. One that only the repeats had has no source."""
    slashes, others = ([note for note in notes if note.slash == wanted] for wanted in (True, False))
    found = [*_in_patterns(slashes, barring, grid), *_voted(others, stem, chords, barring, grid)]
    return sorted(found, key=lambda note: (note.start, note.pitch))


def _by_bar(notes: Sequence[GridNote], lines: Sequence[int]) -> list[Bar]:
    bars: list[Bar] = [{} for _ in lines[1:]]
    for note in notes:
        index = bisect_right(lines, note.start) - 1
        bars[index].setdefault((note.start - lines[index], note.pitch), note)
    return bars


def _in_patterns(slashes: Sequence[GridNote], barring: Barring, grid: Grid) -> Iterator[GridNote]:
    """A chart gives one pattern of strokes for a passage. A bar keeps its own only if that is far from it."""
    rows = zip(barring.lines, np.diff(barring.lines).tolist(), _by_bar(slashes, barring.lines), strict=False)
    for (length, _), run in groupby(
        (row for row in rows if row[2]), key=lambda row: (row[1], row[0] // row[1] // BLOCK)
    ):
        lines, _, bars = zip(*run, strict=True)
        struck = np.array([np.isin(np.arange(length), [tick for tick, _ in bar]) for bar in bars], np.float32)
        usual = uniform_filter1d(struck, VOTERS + 1, axis=0) > 0.5
        patterns = np.unique(np.r_[struck, usual[usual.any(axis=1)]], axis=0)
        wrong = struck @ (1 - patterns.T) + (1 - struck) @ patterns.T
        for line, bar, chosen in zip(
            lines, bars, steadiest(wrong, NEW_PATTERN * struck.sum(axis=1).mean()), strict=True
        ):
            ticks, heard = np.flatnonzero(patterns[chosen]).tolist(), list(bar.values())
            rings = max(note.offset for note in heard) * TICKS > line + length - TICKS
            for tick, stop in pairwise([*ticks, length if rings else min(ticks[-1] + TICKS, length)]):
                stroke = min(heard, key=lambda note: abs(note.start - line - tick))
                stroke = replace(stroke, onset=tick / TICKS, offset=stop / TICKS)
                yield from _moved({(tick, stroke.pitch): stroke}, line, grid)


def _voted(
    notes: Sequence[GridNote], stem: str, chords: Sequence[harmony.Harmony], barring: Barring, grid: Grid
) -> Iterator[GridNote]:
    lines = barring.lines
    bars = _by_bar(notes, lines)
    roots = [
        frozenset((tick - line, at.root) for tick in range(line, stop, TICKS) if (at := harmony.at(chords, tick)))
        for line, stop in pairwise(lines)
    ]
    edges = np.linspace(0, len(bars), len(bars) // BLOCK + 2).astype(int).tolist()
    for first, stop in pairwise(edges if notes else ()):
        frozen = tuple(tuple((head, note.values()) for head, note in bar.items()) for bar in bars[first:stop])
        under = tuple(roots[first:stop]) if chords and stem != "drums" else None
        block = _outcome(frozen, under, tuple(np.diff(lines[first : stop + 1]).tolist()), stem)
        for line, own, heard in zip(lines[first:stop], block, bars[first:stop], strict=True):
            yield from heard.values() if own is None else _moved(own, line, grid)


@lru_cache(maxsize=REMEMBERED_BLOCKS)
def _outcome(
    frozen: tuple[tuple[tuple[Head, tuple], ...], ...],
    roots: tuple[frozenset, ...] | None,
    lengths: tuple[int, ...],
    stem: str,
) -> list[Bar | None]:
    """Each bar of a block after the vote, or None if it stays. Nobody may change its notes."""
    block = heard = [{head: GridNote(*values) for head, values in bar} for bar in frozen]
    rules, under, alike = RULES.get(stem, ANY_OTHER), _dice(roots) if roots else None, np.equal.outer(lengths, lengths)
    for _ in range(ROUNDS):
        likeness = _likeness(block, under, rules, stem) * alike
        block = [_mended(own, block, row, rules, stem) for own, row in zip(block, likeness, strict=True)]
    return [None if own is before else own for own, before in zip(block, heard, strict=True)]


def _moved(bar: Bar, line: int, grid: Grid) -> Iterator[GridNote]:
    """The notes of a mended bar, each at its head."""
    for (tick, pitch), note in bar.items():
        onset, note = (line + tick) / TICKS, note.copy()
        note.pitch, note.start, note.onset, note.offset = pitch, line + tick, onset, onset + note.offset - note.onset
        if note.source == UNPLAYED:
            note.onset_s, note.offset_s = grid.seconds(np.array([note.onset, note.offset])).tolist()
        yield note


def _dice(sets: Sequence[Set]) -> np.ndarray:
    """(n, n): the share of their members that two sets have in common."""
    columns = {member: n for n, member in enumerate(set().union(*sets))}
    table = np.zeros((len(sets), len(columns)), np.float32)
    for row, members in zip(table, sets, strict=True):
        row[[columns[member] for member in members]] = 1
    sizes = table.sum(axis=1)
    return 2 * table @ table.T / np.maximum(sizes + sizes[:, None], 1)


def _likeness(bars: Sequence[Bar], under: np.ndarray | None, rules: Rules, stem: str) -> np.ndarray:
    """(bars, bars), from 0 to 1, and 0 for a bar with itself. `under` is the likeness of their chords."""
    octave = 128 if stem == "drums" else 12
    own = (
        _dice([{(tick, pitch % octave) for tick, pitch in bar} for bar in bars])
        + _dice([{((tick + BESIDE) // TICKS, pitch % octave) for tick, pitch in bar} for bar in bars])
    ) / 2
    padded, count = np.pad(own if under is None else (own + under) / 2, 2), len(bars)
    before, after = ((padded[a:, a:][:count, :count] + padded[b:, b:][:count, :count]) / 2 for a, b in ((0, 1), (3, 4)))
    likeness = (1 - rules.context) * own + rules.context * np.maximum(before, after)
    return likeness * (own >= LEAST_SHARED) * (1 - np.eye(count))


def _mended(own: Bar, bars: Sequence[Bar], likeness: np.ndarray, rules: Rules, stem: str) -> Bar:
    voters = [bars[n] for n in np.argsort(-likeness, kind="stable")[:VOTERS] if likeness[n] >= rules.alike]
    if len(voters) < rules.fewest or not own:
        return own
    votes: dict[Head, list[GridNote]] = defaultdict(list)
    for bar in own, *voters:
        for head, note in bar.items():
            votes[head].append(note)
    share = {head: len(given) / (len(voters) + 1) for head, given in votes.items()}
    wanted = [head for head in votes if head not in own and share[head] > rules.add and _may_change(head, stem)]
    mended, varied = {head: _as_long_as(note, votes[head]) for head, note in own.items()}, set[int]()
    usual = median(note.velocity for note in own.values())
    for head, note in own.items():
        if share[head] >= DROP:
            continue
        busy = {other[0] for other in mended if other != head and stem in ONE_LINE}
        if meant := next(
            (other for other in wanted if _is_slip(head, other, rules, stem) and other[0] not in busy), None
        ):
            wanted.remove(meant)
            mended[meant] = mended.pop(head)
        elif note.velocity < rules.faint * usual and _may_change(head, stem):
            del mended[head]
        else:
            varied.add(head[0] // TICKS)
    ticks = [tick for tick, _ in mended]
    for tick, pitch in wanted:
        taken = stem in ONE_LINE and any(tick == other for other, _ in mended)
        taken |= stem == "drums" and pitch in CYMBALS and any((tick, other) in mended for other in CYMBALS)
        # Where nothing at all was heard for so long, the player stopped.
        if tick // TICKS not in varied and not taken and ticks and min(abs(tick - other) for other in ticks) <= TICKS:
            mended[tick, pitch] = replace(
                _as_long_as(votes[tick, pitch][0], votes[tick, pitch]), source=UNPLAYED, marks=(), graces=()
            )
    return mended or own


def _as_long_as(note: GridNote, repeats: Sequence[GridNote]) -> GridNote:
    note = note.copy()
    note.offset = note.onset + median([each.offset - each.onset for each in repeats])
    return note


def _may_change(head: Head, stem: str) -> bool:
    return stem != "drums" or head[1] in GROOVE


def _is_slip(heard: Head, meant: Head, rules: Rules, stem: str) -> bool:
    if heard[0] == meant[0]:
        return abs(heard[1] - meant[1]) in rules.slips or (stem == "drums" and {heard[1], meant[1]} <= {42, 44, 46, 51})
    return heard[1] == meant[1] and abs(heard[0] - meant[0]) <= BESIDE
