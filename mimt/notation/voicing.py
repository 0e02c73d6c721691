"""Share notes whose values are known among the voices of a staff."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from statistics import fmean

from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.notation.voices import Chord

CUT_SHORT, SUREST_VOICE = 12.0, 5.0
"""In log-odds: what it costs to end a note early, which is more than any one voice can be worth."""
BEAM = 8


def in_voices(
    notes: Sequence[GridNote],
    starts: Sequence[int],
    stops: Sequence[int],
    grid: Grid,
    most: int,
    inner: float = 1,
    lower: Mapping[GridNote, float] | None = None,
) -> list[list[Chord]]:
    """At least one note, from `starts` to `stops` in ticks, as chords in as few voices as keep every value.

    The voices are the upper, the lower, and then those between, `most` at most. There are none if more than the share
    `inner` of the chords would lie between. `lower` is each note's log-odds for the lower of two voices, if known.
    """
    alike: dict[tuple[int, int], dict[int, GridNote]] = defaultdict(dict)
    first: dict[tuple[int, int], GridNote] = {}
    for note, start, stop in sorted(zip(notes, starts, stops, strict=True), key=lambda row: (row[0].pitch, -row[2])):
        if first.setdefault((start, note.pitch), note) is note:
            alike[start, max(stop, start + 1)][note.pitch] = note
    chords = [Chord(start, list(members.values()), stop) for (start, stop), members in alike.items()]
    chords.sort(key=lambda chord: (chord.start, -chord.notes[-1].pitch))
    voices: list[list[Chord]] = [[] for _ in range(most)]
    for run in _overlapping(chords):
        strands = _two_strands(run, lower) if lower and most == 2 and len(run) > 2 else _strands(run, most)
        upper, *others = sorted(strands, key=lambda line: -sum(map(_height, line)) / len(line))
        for voice, line in zip(voices, [upper, *others[-1:], *others[:-1]], strict=False):
            voice += line
    if sum(map(len, voices[2:])) > max(inner * len(chords), 2):
        return []
    voices = [writable(voice, grid) for voice in voices if voice]
    for note, start in zip(notes, starts, strict=True):  # A unison is one head.
        note.start = first[start, note.pitch].start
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


def _two_strands(run: list[Chord], lower: Mapping[GridNote, float]) -> list[list[Chord]]:
    """The two lines that best keep the chords' likely voices and their values."""
    # A path is its cost and its choices, and is known by the last chord of each line.
    paths: dict[tuple[int, int], tuple[float, tuple]] = {(-1, -1): (0, ())}
    for index, chord in enumerate(run):
        odds = min(max(fmean(lower[note] for note in chord.notes), -SUREST_VOICE), SUREST_VOICE)
        later: dict[tuple[int, int], tuple[float, tuple]] = {}
        for last, (total, choices) in sorted(paths.items(), key=lambda path: path[1][0])[:BEAM]:
            for side, state in enumerate([(index, last[1]), (last[0], index)]):
                cut = last[side] >= 0 and run[last[side]].stop > chord.start
                cost = total - side * odds + cut * CUT_SHORT * len(run[last[side]].notes)
                if state not in later or cost < later[state][0]:
                    later[state] = cost, (side, choices)
        paths = later
    lines: list[list[Chord]] = [[], []]
    choices = min(paths.values(), key=lambda path: path[0])[1]
    for chord in reversed(run):
        side, choices = choices
        lines[side].append(chord)
    return [line[::-1] for line in lines if line]


def writable(voice: list[Chord], grid: Grid) -> list[Chord]:
    """The voice with every pulse in twos or in threes, and no overlap. Only what cannot be written moves."""
    edges: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for chord in voice:
        edges[chord.start // TICKS].append((chord.start, 4))  # An onset matters more than a release.
        edges[chord.stop // TICKS].append((chord.stop, 1))

    @cache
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
            note.start = start
        out.append(Chord(start, sorted({n.pitch: n for n in members}.values(), key=lambda note: note.pitch), stop))
    for chord, following in pairwise(out):
        chord.stop = min(chord.stop, following.start)
    return out
