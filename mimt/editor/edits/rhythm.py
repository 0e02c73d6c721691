"""Edits that put notes on the grid: add, move, resize, split and join.

Places are in the notator's ticks. An edge that a person sets is stored at the time where it would be played, with the
division of the pulse that it lies on, so that it is written there whatever the quantiser would prefer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from mimt.editor.edits.base import Edit, Outcome
from mimt.editor.edits.selection import SAME_ONSET_S, Pick, Picked, home, picked, replaced, velocity_near
from mimt.errors import OptionError
from mimt.notation.quantising.grid import TICKS, Grid
from mimt.pipeline import Pipeline
from mimt.types import kit
from mimt.types.played import Bounds, Hand, MidiNumber, Note, Part, Performance, Seconds

Value = Annotated[int, Bounds(4, 32)]
"""The step of the grid, as in 8 for eighths and 12 for their triplets."""
Steps = Annotated[int, Bounds(-1000, 1000)]
SIMPLE, COMPOUND = (1, 2, 3, 4, 6, 8), (1, 3, 6, 12)
"""The divisions of a pulse that a step may be."""
FINE_SIMPLE, FINE_COMPOUND = (4, 8, 6, 12), (6, 12)
"""Those that are stored. With a coarser one, a note would jump far when the beats change."""
CHORD = TICKS // 8
"""In ticks: a new note so near to another is played with it."""


class Snapping:
    """The way between a performance's seconds and the ticks of a grid of one note `value`."""

    def __init__(self, performance: Performance, value: int) -> None:
        self._grid, self._value = Grid(performance), value

    def step(self, tick: float) -> int:
        """The ticks in one step of the grid there."""
        pulse = self._grid.pulse_at(tick)
        wanted = pulse.length_q * self._value / 4
        return TICKS // min(COMPOUND if pulse.compound else SIMPLE, key=lambda parts: abs(parts - wanted))

    def exact(self, time_s: float) -> float:
        """The place of a time."""
        return float(self._grid.written(np.array(time_s))) * TICKS

    def nearest(self, time_s: float) -> int:
        """The step of the grid that is nearest to a time."""
        step = self.step(tick := self.exact(time_s))
        return round(tick / step) * step

    def span(self, each: Picked) -> tuple[int, int]:
        """Where a note starts and ends on the page. Failing that, on sixteenths or any finer grid."""

        def edge(written_s: float | None, played_s: float, division: int | None) -> int:
            if written_s is not None:
                return round(self.exact(written_s))
            tick = self.exact(played_s)
            step = TICKS // (division or self._fine(tick)[0])
            step = step if division or not self.step(tick) % step else self.step(tick)
            return round(tick / step) * step

        start = edge(each.pick.start_s, each.old.onset_s, each.old.onset_division)
        stop = edge(each.pick.stop_s, each.old.offset_s, each.old.offset_division)
        return start, stop if stop > start else start + self.step(start)

    def placed(self, note: Note, start: int | None, stop: int | None) -> Note:
        """A person's note, with those edges set that are given."""
        if start is not None:
            note = replace(note, onset_s=self.seconds(start), onset_division=self._division(start))
        if stop is not None:
            note = replace(note, offset_s=self.seconds(stop), offset_division=self._division(stop))
        return replace(note, edited=True)

    def seconds(self, tick: float) -> float:
        """The time at which a place is played."""
        return float(self._grid.played(np.array(tick / TICKS)))

    def check(self, start: int) -> None:
        """Raise `OptionError` if a note cannot start there."""
        if self.exact(0) - start > CHORD - 1:
            raise OptionError("that is before the start of the recording")

    def _fine(self, tick: float) -> tuple[int, ...]:
        return FINE_COMPOUND if self._grid.pulse_at(tick).compound else FINE_SIMPLE

    def _division(self, tick: int) -> int:
        return min(self._fine(tick), key=lambda parts: tick % (TICKS // parts))


@dataclass(frozen=True)
class Add(Edit):
    """Put a note into a part, or into a new part for an `instrument`.

    Without `stop_s` it lasts as long as the chord that it joins, or else to the next note, and a pulse at most.
    """

    label = "add a note"
    pitch: MidiNumber
    start_s: Seconds
    stop_s: Seconds | None = None
    part: str | None = None
    instrument: str | None = None
    value: Value = 8
    hand: Hand | None = None
    exact: bool = False
    """Whether `start_s` is a written place already, which need not lie on the grid."""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        part = home(performance, self.part, self.instrument, next(iter(performance.parts), None))
        snap = Snapping(performance, self.value)
        start = round(snap.exact(self.start_s)) if self.exact else snap.nearest(self.start_s)
        snap.check(start)
        first, stop = (part.index_at(snap.seconds(start + side * CHORD)) for side in (-1, 1))
        note = Note(0, 0, self.pitch, velocity_near(part, snap.seconds(start - CHORD)), hand=self.hand)
        chord = part.notes[first:stop]
        if any(other.pitch == self.pitch for other in chord) and not part.player.one_line:
            raise OptionError("that note is there already")
        if self.stop_s is not None:
            note = snap.placed(note, start, max(snap.nearest(self.stop_s), start + snap.step(start)))
        elif chord:
            near = min(chord, key=lambda other: abs(other.pitch - self.pitch))
            note = snap.placed(replace(note, offset_s=near.offset_s, offset_division=near.offset_division), start, None)
        else:
            following = [snap.nearest(other.onset_s) for other in part.notes[stop : stop + 1]]
            note = snap.placed(note, start, max(min([start + TICKS, *following]), start + snap.step(start)))
        # One who plays a single line cannot play both.
        gone = picked(performance, [Pick(part.id, n) for n in range(first, stop)]) if chord else []
        return replaced(performance, gone * part.player.one_line, [(part, note)])


@dataclass(frozen=True)
class Move(Edit):
    """Move notes up by `semitones`, and later by `steps` of the grid, or so that the first of `notes` is at `to_s`.

    A semitone of a drum is the next drum on the staff.
    """

    label = "move notes"
    notes: tuple[Pick, ...]
    semitones: Steps = 0
    steps: Steps = 0
    to_s: Seconds | None = None
    value: Value = 8

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own, snap = picked(performance, self.notes), Snapping(performance, self.value)
        anchor = snap.span(picked(performance, self.notes[:1])[0])[0]
        later = self.steps * snap.step(anchor) if self.to_s is None else snap.nearest(self.to_s) - anchor
        moved = []
        for each in own:
            note = _transposed(each.note, self.semitones, each.part)
            if later:
                start, stop = snap.span(each)
                snap.check(start + later)
                note = snap.placed(note, start + later, stop + later)
            moved.append((each.part, note))
        return replaced(performance, own, moved)


def _transposed(note: Note, semitones: int, part: Part) -> Note:
    if part.stem == "drums" and semitones:
        lane = kit.RISING.index(kit.drum(note.pitch)) + semitones
        return replace(note, pitch=kit.RISING[min(max(lane, 0), len(kit.RISING) - 1)].number)
    if not 0 <= note.pitch + semitones <= 127:
        raise OptionError("that is beyond the range of notes")
    return replace(note, pitch=note.pitch + semitones, spelling=None if semitones % 12 else note.spelling)


@dataclass(frozen=True)
class Resize(Edit):
    """Move one `edge` of notes later by `steps` of the grid, or so that the first of `notes` has it at `to_s`."""

    label = "resize notes"
    notes: tuple[Pick, ...]
    edge: Literal["start", "end"] = "end"
    steps: Steps = 0
    to_s: Seconds | None = None
    value: Value = 8

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own, snap = picked(performance, self.notes), Snapping(performance, self.value)
        anchor = snap.span(picked(performance, self.notes[:1])[0])[self.edge == "end"]
        later = self.steps * snap.step(anchor) if self.to_s is None else snap.nearest(self.to_s) - anchor
        resized, pushed = [], dict[Pick, tuple[Picked, Note | None]]()
        for each in own:
            start, stop = snap.span(each)
            shortest = min(snap.step(start), stop - start)
            if self.edge == "start":
                snap.check(start := min(start + later, stop - shortest))
            else:
                stop = max(stop + later, start + shortest)
                pushed |= dict(_in_the_way(performance, each, start, stop, snap)) if later > 0 else {}
            resized.append((each.part, snap.placed(each.note, start, stop)))
        chosen = {(each.part.id, each.pick.index) for each in own}
        others = [pair for pick, pair in pushed.items() if (pick.part, pick.index) not in chosen]
        rests = [(other.part, rest) for other, rest in others if rest]
        return replaced(performance, [*own, *(other for other, _ in others)], [*resized, *rests], len(resized))


def _in_the_way(
    performance: Performance, each: Picked, start: int, stop: int, snap: Snapping
) -> Iterator[tuple[Pick, tuple[Picked, Note | None]]]:
    """The later notes of a single line that a longer one now covers, each with what is left of it."""
    part = each.part
    first, last = part.index_at(each.old.onset_s + SAME_ONSET_S), part.index_at(snap.seconds(stop + CHORD))
    for index in range(first, last) if part.player.one_line else ():
        (other,) = picked(performance, [Pick(part.id, index)])
        own_start, own_stop = snap.span(other)
        if start < own_start < stop:
            yield other.pick, (other, snap.placed(other.note, stop, own_stop) if own_stop > stop else None)


@dataclass(frozen=True)
class Split(Edit):
    """Cut each note in two, at the step of the grid that is nearest to its middle, or else at the middle."""

    label = "split notes"
    notes: tuple[Pick, ...]
    value: Value = 8

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own, snap, halves = picked(performance, self.notes), Snapping(performance, self.value), []
        for each in own:
            start, stop = snap.span(each)
            for step in snap.step(start), 4 if stop % 3 or start % 3 else 6, 3:
                if cuts := [tick for tick in range(start + 3, stop - 2) if not tick % step]:
                    break
            else:
                raise OptionError("the note is too short to split")
            cut = min(reversed(cuts), key=lambda tick: abs(2 * tick - start - stop))
            halves += [(each.part, snap.placed(each.note, *edges)) for edges in ((start, cut), (cut, stop))]
        return replaced(performance, own, halves)


@dataclass(frozen=True)
class Join(Edit):
    """Make one note of several: of each pitch where they are chords, and else at the longest one's pitch.

    A single note is joined to the next.
    """

    label = "join notes"
    notes: tuple[Pick, ...]
    value: Value = 8

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own, snap = picked(performance, self.notes), Snapping(performance, self.value)
        if len(own) == 1:
            own += picked(performance, [_following(own[0], snap)])
        starts = [(each.part.id, snap.span(each)[0]) for each in own]
        in_chords, runs = len(set(starts)) < len(starts), defaultdict(list)
        for each in own:
            runs[each.part.id, in_chords and each.note.pitch].append(each)
        if all(len(run) == 1 for run in runs.values()):
            raise OptionError("select notes that follow one another in one part")
        return replaced(performance, own, [(run[0].part, _joined(run, snap)) for run in runs.values()])


def _following(each: Picked, snap: Snapping) -> Pick:
    """Of the notes that start while one lasts or within a pulse after, the first of its pitch; in a line, the first."""
    part = each.part
    near = range(
        part.index_at(each.old.onset_s + SAME_ONSET_S), part.index_at(snap.seconds(snap.span(each)[1] + TICKS))
    )
    for index in near:
        if part.player.one_line or part.notes[index].pitch == each.note.pitch:
            return Pick(part.id, index)
    raise OptionError("no note of its pitch follows; select the notes to join")


def _joined(run: Sequence[Picked], snap: Snapping) -> Note:
    spans = [snap.span(each) for each in run]
    longest = max(zip(run, spans, strict=True), key=lambda pair: pair[1][1] - pair[1][0])[0].note
    note = replace(run[0].note, pitch=longest.pitch, spelling=longest.spelling)
    return snap.placed(note, spans[0][0], max(stop for _, stop in spans)) if len(run) > 1 else note
