"""Edits of the beats, the bar lines, the meter and the key. No later reading estimates what they have set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated

import numpy as np

from mimt.analysis.evidence import Evidence
from mimt.analysis.rhythm import counting, precedence
from mimt.analysis.rhythm.counting import MeteredBeat, even_between, metered, with_beats
from mimt.analysis.rhythm.grid import BETWEEN_BEATS, times_of
from mimt.analysis.rhythm.precedence import Statements
from mimt.editor.edits.base import Edit, Outcome
from mimt.errors import OptionError
from mimt.pipeline import Pipeline
from mimt.types.bars import BeatGrid
from mimt.types.played import CLOSEST_BEATS_S, Beat, Bounds, KeyChange, Moment, Performance, Seconds
from mimt.types.taps import Tap
from mimt.types.theory import Key, Meter

Index = Annotated[int, Bounds(0, 1e6)]
FEWEST_TAPS = 4
"""Fewer show no tempo."""


def _evidence(performance: Performance) -> Evidence:
    if not performance.parts:
        raise OptionError("there are no notes to find the bars in")
    return Evidence(performance)


@dataclass(frozen=True)
class ChooseReading(Edit):
    """Count the piece as one of its `readings` does. They stay, with that one first."""

    label = "choose a reading"
    index: Index

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        if self.index >= len(readings := list(performance.readings)):
            raise OptionError("there is no such reading")
        if not self.index:
            return Outcome(performance)
        reading = readings.pop(self.index)
        stated = Statements(reading.tempo_bpm, reading.meter, (reading.downbeat_s,))
        unconfirmed = replace(performance, stated=tuple(each for each in performance.stated if each != "beats"))
        found = precedence.barred(_evidence(unconfirmed), pipeline.counter(), stated, is_result=True)
        found = with_beats(replace(found, tempos=()), metered(found), found.placements)
        return Outcome(replace(found, readings=(reading, *readings)))


@dataclass(frozen=True)
class Halve(Edit):
    """Count every second beat, so that two bars become one and every value is half as long."""

    label = "halve the tempo"

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        grid, last = BeatGrid(performance), len(performance.beats) - 1
        lines = grid.bar_lines(0, last)
        lines = [2 * lines[0] - lines[1], *lines] if lines[0] < 0 else lines  # A pickup stays one.
        doubles = [*lines[::2], lines[-1] + 2 * grid.spans[-1].meter.beats]
        beats = [
            (place, count, grid.span_at(line).meter)
            for line, stop in pairwise(doubles)
            for count, place in enumerate(range(line, stop, 2), 1)
            if 0 <= place <= max(last, 3)
        ]
        return Outcome(counting.recounted(_with_finer_divisions(performance), beats))


def _with_finer_divisions(performance: Performance) -> Performance:
    """What a person put on a sixteenth is on a 32nd once the values are halved."""

    def finer(parts: int | None) -> int | None:
        return 2 * parts if parts in (1, 2, 3, 4, 6) else parts

    parts = []
    for part in performance.parts:
        notes = (
            replace(note, onset_division=finer(note.onset_division), offset_division=finer(note.offset_division))
            if note.onset_division or note.offset_division
            else note
            for note in part.notes
        )
        parts.append(replace(part, notes=tuple(notes)))
    return replace(performance, parts=tuple(parts))


@dataclass(frozen=True)
class Double(Edit):
    """Count a beat between each two, so that a bar becomes two and every value is twice as long."""

    label = "double the tempo"

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        beats = [
            (n + half / 2, (2 * beat.beat_in_bar - 2 + half) % meter.beats + 1, meter)
            for n, (beat, meter) in enumerate(metered(performance))
            for half in (0, 1)
        ]
        return Outcome(counting.recounted(performance, beats[:-1]))


@dataclass(frozen=True)
class StartBar(Edit):
    """Put a bar line at a time, and count regular bars from it, as far as its meter holds.

    If the time is between two beats, they move to it.
    """

    label = "move the bar lines"
    time_s: Moment
    onwards: bool = False
    """Whether the bars before it stay."""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        return Outcome(counting.start_bar(performance, self.time_s, onwards=self.onwards))


def _checked(index: int, beats: Sequence[MeteredBeat]) -> int:
    if index >= len(beats):
        raise OptionError("there is no such beat")
    return index


def _evened(performance: Performance, beats: Sequence[MeteredBeat], first: int, last: int) -> Performance:
    """Under these beats, with no rubato left between two of them."""
    first_s = beats[first].beat.time_s if first >= 0 else min(beats[0].beat.time_s, performance.beats[0].time_s)
    last_s = beats[last].beat.time_s if last < len(beats) else max(beats[-1].beat.time_s, performance.beats[-1].time_s)
    return with_beats(performance, beats, even_between(performance.placements, first_s, last_s))


@dataclass(frozen=True)
class MoveBeat(Edit):
    """Put one beat at another time, between its neighbours."""

    label = "move a beat"
    index: Index
    time_s: Seconds

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        beats = metered(performance)
        n, room_s = _checked(self.index, beats), 1.1 * CLOSEST_BEATS_S
        earliest_s = beats[n - 1].beat.time_s + room_s if n else 0
        latest_s = beats[n + 1].beat.time_s - room_s if n + 1 < len(beats) else math.inf
        moved = replace(beats[n].beat, time_s=round(min(max(self.time_s, earliest_s), latest_s), 4))
        beats[n] = beats[n]._replace(beat=moved)
        return Outcome(_evened(performance, beats, n - 1, n + 1))


def _counted_on(beats: list[MeteredBeat], n: int) -> list[MeteredBeat]:
    """The beats from `n` on in regular bars, as far as the meter holds."""
    for index in range(max(n, 1), len(beats)):
        (before, meter), own = beats[index - 1], beats[index]
        if own.meter != meter:
            break
        beats[index] = own._replace(beat=replace(own.beat, beat_in_bar=before.beat_in_bar % meter.beats + 1))
    return beats


@dataclass(frozen=True)
class AddBeat(Edit):
    """Put in a beat that was missed, halfway through the beat that holds a time. The later bar lines move."""

    label = "add a beat"
    time_s: Moment

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        beats = metered(performance)
        n = min(max(math.floor(float(BeatGrid(performance).beats(self.time_s)) + 0.01), 0), len(beats) - 2)
        time_s = round((beats[n].beat.time_s + beats[n + 1].beat.time_s) / 2, 4)
        beats.insert(n + 1, beats[n]._replace(beat=Beat(time_s, 1)))
        return Outcome(_evened(performance, _counted_on(beats, n + 1), n, n + 2))


@dataclass(frozen=True)
class RemoveBeat(Edit):
    """Take out the beat that is nearest to a time. The later bar lines move."""

    label = "remove a beat"
    time_s: Moment

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        beats = metered(performance)
        del beats[n := int(np.abs(times_of(performance.beats) - self.time_s).argmin())]
        return Outcome(_evened(performance, _counted_on(beats, n), n - 1, n))


@dataclass(frozen=True)
class TapAlong(Edit):
    """Take the beats that a person tapped, of which some may be marked as bar lines."""

    label = "tap the beats"
    times_s: tuple[Seconds, ...]
    downbeats_s: tuple[Seconds, ...] = ()
    meter: Meter | None = None
    throughout: bool = False
    """Whether the rest of the piece is counted on from the taps. Else it stays as it is."""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        lines_s = set(self.downbeats_s)
        taps = [Tap(time_s, 1 if time_s in lines_s else None) for time_s in sorted({*self.times_s, *lines_s})]
        if len(taps) < FEWEST_TAPS:
            raise OptionError(f"tap at least {FEWEST_TAPS} beats")
        evidence, stated = _evidence(performance), Statements(meter=self.meter, taps=tuple(taps))
        return Outcome(precedence.tapped(evidence, pipeline.counter(), stated, keep_the_rest=not self.throughout))


def _bar_line(grid: BeatGrid, time_s: float) -> int:
    """The beat that starts the bar which holds a time."""
    place = float(grid.beats(time_s)) + BETWEEN_BEATS
    return grid.bar_lines(place, place)[0]


def _is_opening(performance: Performance, grid: BeatGrid, line: int) -> bool:
    """Whether no more than a pickup is played before a bar line."""
    first_s = min((part.notes[0].onset_s for part in performance.parts), default=math.inf)
    return (
        line <= max(grid.bar_lines(0, 0)[0], 0)
        or grid.beats(first_s) - BETWEEN_BEATS > grid.bar_lines(line - 1, line)[0]
    )


@dataclass(frozen=True)
class SetMeter(Edit):
    """Change the meter from the bar that holds a time, up to the next change.

    The values stay where the two meters share them, as 3/4 and 6/8 or 4/4 and 7/8 do. Else the beats stay: 2/4 with
    triplets becomes 6/8.
    """

    label = "change the meter"
    time_s: Moment
    meter: Meter

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        grid, new = BeatGrid(performance), self.meter
        beats: list[counting.Place] = [(n, b.beat_in_bar, meter) for n, (b, meter) in enumerate(metered(performance))]
        line = _bar_line(grid, min(self.time_s, performance.beats[-1].time_s))
        old, first = grid.span_at(line).meter, 0 if _is_opening(performance, grid, line) else line
        stop = next((span.first_beat for span in grid.spans if span.first_beat > max(line, 0)), len(beats))
        simple = not (old.compound or new.compound)
        same_values = old.bar_q == new.bar_q or old.unit == new.unit or (simple and old.count != new.count)
        ratio = float(new.beat_q / old.beat_q) if same_values else 1
        if ratio == 1 and new.beats == old.beats and new != old:
            beats[first:stop] = [(n, count, new) for n, count, _ in beats[first:stop]]
        else:
            numbers = range(math.ceil((first - line) / ratio), math.ceil((stop - line) / ratio - 1e-6))
            beats[first:stop] = [(line + number * ratio, number % new.beats + 1, new) for number in numbers]
        return Outcome(counting.recounted(performance, beats))


@dataclass(frozen=True)
class SetKey(Edit):
    """Change the key from the bar that holds a time, up to the next change."""

    label = "change the key"
    time_s: Moment
    key: Key

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        grid = BeatGrid(performance)
        line = _bar_line(grid, self.time_s)
        before, _, after = grid.bar_lines(line - 1, line)
        # A change counts from its nearest bar line.
        first_s, line_s, stop_s = grid.seconds(np.array([(before + line) / 2, line, (line + after) / 2])).tolist()
        earlier = [change for change in performance.key_changes if change.time_s < first_s]
        later = [change for change in performance.key_changes if change.time_s >= stop_s]
        opening, changes = performance.key or Key(0), [*earlier, KeyChange(round(line_s, 4), self.key), *later]
        if _is_opening(performance, grid, line):
            opening, changes = self.key, later
        keys = [opening, *(change.key for change in changes)]
        kept = tuple(change for change, key in zip(changes, keys, strict=False) if change.key != key)
        stated = tuple(dict.fromkeys((*performance.stated, "key")))
        return Outcome(replace(performance, key=opening, key_changes=kept, stated=stated))
