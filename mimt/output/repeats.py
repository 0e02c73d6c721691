"""Repeat signs and bar repeats. They lose nothing, so each sheet takes those that its own parts allow."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from mimt.output.sheets import chords_over
from mimt.types.written import Bar, Measure, Score, Span, WrittenPart

SHORTEST, LONGEST = 2, 32
"""In bars: a passage between repeat signs."""
LEAST_SAVED, LEAST_SAVED_WITHOUT_SECTIONS = 4, 8
"""In bars. To look back for less is more trouble than to read on."""
LONGEST_ENDING = 2
RESTATED_EVERY = 8
"""In bars: how often a pattern under bar-repeat signs is written out again."""
Change = tuple[Fraction, Hashable]
"""A place in quarters, and what holds from there on."""


@dataclass(frozen=True)
class Repeat:
    """The `length` bars from index `first` are played so many `times`. The last time has its own `ending` bars."""

    first: int
    length: int
    times: int
    ending: int = 0

    @property
    def stop(self) -> int:
        """The index of the bar after the last time through."""
        return self.first + self.length * self.times

    @property
    def unprinted(self) -> range:
        """The indices of the bars that the signs stand for."""
        return range(self.first + self.length, self.stop - self.ending)


@dataclass(frozen=True)
class Ending:
    """The bars from index `first` up to `stop`, which are played on these `passes` through a repeat, from 1."""

    first: int
    stop: int
    passes: range
    is_last: bool


@dataclass(frozen=True)
class Folding:
    """How the bars of a sheet are printed. All are by their index."""

    printed: tuple[int, ...]
    repeats: tuple[Repeat, ...] = ()
    similes: frozenset[tuple[str, int]] = frozenset()
    """The id of a part, and a bar in which it has a bar-repeat sign."""

    @classmethod
    def none(cls, sheet: Score) -> Folding:
        """Every bar written out."""
        return cls(tuple(range(len(sheet.bars))))

    @classmethod
    def of(cls, sheet: Score) -> Folding:
        """With the repeats that the sheet allows. None crosses the start of a section."""
        if not sheet.repeats:
            return cls.none(sheet)
        bars = _Bars(sheet)
        repeats = tuple(bars.repeats())
        unprinted = {index for repeat in repeats for index in repeat.unprinted}
        printed = tuple(index for index in range(len(sheet.bars)) if index not in unprinted)
        return cls(printed, repeats, frozenset(bars.similes(printed, repeats)))

    def cut(self, first: int, stop: int) -> Folding:
        """That of the excerpt from index `first` up to `stop`. Its repeats may reach beyond it."""
        printed = self.printed[bisect_left(self.printed, first) : bisect_left(self.printed, stop)]
        repeats = (repeat for repeat in self.repeats if repeat.first < stop and repeat.stop > first)
        return Folding(
            tuple(index - first for index in printed),
            tuple(replace(repeat, first=repeat.first - first) for repeat in repeats),
            frozenset((part, index - first) for part, index in self.similes if first < index < stop),
        )

    def endings(self) -> Iterator[Ending]:
        """The endings of its repeats, as far as they lie among the printed bars."""
        for repeat in self.repeats:
            turn, last = repeat.unprinted.start, repeat.unprinted.stop
            earlier = Ending(turn - repeat.ending, turn, range(1, repeat.times), is_last=False)
            for ending in earlier, Ending(last, repeat.stop, range(repeat.times, repeat.times + 1), is_last=True):
                first, stop = max(ending.first, 0), min(ending.stop, self.printed[-1] + 1)
                if first < stop:
                    yield replace(ending, first=first, stop=stop)


def _content(measure: Measure, bar: Bar) -> Hashable:
    """All that is printed of a measure."""
    return tuple(
        tuple(
            (
                (e.length_q, e.pitches, e.tied, e.hidden, e.staccato, e.strings, e.marks, e.slash, e.lyric),
                (e.tuplet and (e.tuplet.actual, e.tuplet.start_q - bar.start_q), e.trill_accidental),
                tuple(grace.pitch for grace in e.graces),
            )
            for e in voice
        )
        for voice in measure.voices
    )


def _left_open(staff: Sequence[Measure]) -> Iterator[bool]:
    """For each bar, whether a tie, a slur or a word runs on into the next."""
    slurs, hyphen = 0, False
    for measure in staff:
        for event in (event for voice in measure.voices for event in voice):
            slurs += ("slur" in event.marks) - ("slur_end" in event.marks)
            hyphen = event.lyric.hyphen if event.lyric else hyphen
        yield slurs > 0 or hyphen or any(voice[-1].tied for voice in measure.voices)


class _Bars:
    """Which bars of a sheet read alike, and at which bar lines a reader may jump."""

    def __init__(self, sheet: Score) -> None:
        self._sheet, self._starts_q = sheet, [bar.start_q for bar in sheet.bars]
        self._content = {
            part.id: self._numbered(
                [tuple(_content(staff[n], bar) for staff in part.staves) for n, bar in enumerate(sheet.bars)]
            )
            for part in sheet.parts
        }
        self._crossed = {part.id: self._crossed_lines(part) for part in sheet.parts}
        self._uncut = set[int]().union(*self._crossed.values())
        frames = [
            [(bar.meter, bar.length_q, bar.key) for bar in sheet.bars],
            *([measure.clef for measure in staff] for part in sheet.parts for staff in part.staves),
        ]
        self._frame = self._numbered(list(zip(*frames, strict=True)))
        maps: list[list[Change]] = [[(t.start_q, (t.bpm, t.words)) for t in sheet.tempos]]
        for part in sheet.parts:
            maps.append([(chord.start_q, str(chord)) for chord in chords_over(sheet, part)])
            maps.append([(dynamic.start_q, dynamic.mark) for dynamic in part.dynamics])
            maps.append([change for span in part.pedal for change in ((span.start_q, True), (span.stop_q, False))])
            maps.append([change for o in part.ottavas for change in ((o.start_q, o.octaves), (o.stop_q, 0))])
        by_bar = [self._by_bar(sorted(changes, key=lambda change: change[0])) for changes in maps if changes]
        self._alike = self._numbered(list(zip(self._frame, *self._content.values(), *by_bar, strict=True)))
        self._marked = [{place for place, value in changes if value} for changes in maps]

    @staticmethod
    def _numbered(values: Sequence[Hashable]) -> list[int]:
        numbers: dict[Hashable, int] = {}
        return [numbers.setdefault(value, len(numbers)) for value in values]

    def _by_bar(self, changes: Sequence[Change]) -> list[Hashable]:
        """For each bar, what holds at its start, and the changes inside it."""
        places, found = [place for place, _ in changes], list[Hashable]()
        for bar in self._sheet.bars:
            first, stop = bisect_right(places, bar.start_q), bisect_left(places, bar.stop_q)
            inside = tuple((place - bar.start_q, value) for place, value in changes[first:stop])
            found.append(((changes[first - 1][1] or None) if first else None, inside))
        return found

    def _crossed_lines(self, part: WrittenPart) -> set[int]:
        """The bars into which something of this part runs on."""
        crossed = {n + 1 for staff in part.staves for n, is_open in enumerate(_left_open(staff)) if is_open}
        spans: list[Span] = [*part.pedal, *part.ottavas]
        for span in spans:
            crossed.update(range(bisect_right(self._starts_q, span.start_q), bisect_left(self._starts_q, span.stop_q)))
        for mark, following in pairwise(part.dynamics):
            if mark.mark in "<>":  # It ends on the next mark, and so needs that mark's bar.
                crossed.update(range(*(bisect_right(self._starts_q, each.start_q) for each in (mark, following))))
        return crossed

    def _silent(self, index: int) -> bool:
        return all(staff[index].silent for part in self._sheet.parts for staff in part.staves)

    def repeats(self) -> Iterator[Repeat]:
        """In each section, the repeat that saves most, and then the same before it and after it."""
        bars = self._sheet.bars
        marks = [index for index, bar in enumerate(bars) if bar.rehearsal]
        least = LEAST_SAVED if marks else LEAST_SAVED_WITHOUT_SECTIONS
        edges = {
            int(bars[0].is_pickup),
            *marks,
            *(n for n, bar in enumerate(bars) if bar.barline != "single"),
            len(bars),
        }
        for first, stop in pairwise(sorted(edges)):
            options = [repeat for repeat in self._options(first, stop) if len(repeat.unprinted) >= least]
            taken: set[int] = set()
            chosen = []
            for repeat in sorted(options, key=lambda r: (r.ending - len(r.unprinted), (r.first - first) % r.length)):
                if taken.isdisjoint(own := range(repeat.first, repeat.stop)):
                    taken.update(own)
                    chosen.append(repeat)
            yield from sorted(chosen, key=lambda repeat: repeat.first)

    def _options(self, first: int, stop: int) -> Iterator[Repeat]:
        alike = self._alike
        for length in range(SHORTEST, LONGEST + 1):
            run = 0  # How many bars from `start` on are the same `length` bars later.
            for start in reversed(range(first, stop - length)):
                run = run + 1 if alike[start] == alike[start + length] else 0
                times, rest = divmod(run + length, length)
                options = [Repeat(start, length, times)] * (times > 1)
                if rest and length - rest <= min(LONGEST_ENDING, length // 2) and start + (times + 1) * length <= stop:
                    options.append(Repeat(start, length, times + 1, length - rest))
                # One that starts a whole pass later than another is only less of the same.
                if options and (
                    start - length < first or alike[start - length] != alike[start] or start - length in self._uncut
                ):
                    yield from filter(self._can_be_read, options)

    def _can_be_read(self, repeat: Repeat) -> bool:
        first, second, last = repeat.first, repeat.first + repeat.length, repeat.stop - repeat.ending
        body = range(first, second - repeat.ending)
        if not self._uncut.isdisjoint({first, second, second - repeat.ending, last, repeat.stop}):
            return False
        if len(set(self._frame[first : repeat.stop])) > 1:
            return False
        if len({self._alike[index] for index in body}) == 1 and not self._sheet.chords:
            return False  # Bar repeats say this, or a count of bars' rest.
        if all(map(self._silent, body)) and not any(
            self._starts_q[first] <= c.start_q < self._starts_q[second] for c in self._sheet.chords
        ):
            return False
        # A mark that sets things back for the second time must be there to be read.
        return all(self._starts_q[first] in places for places in self._marked if self._starts_q[second] in places)

    def similes(self, printed: Sequence[int], repeats: Sequence[Repeat]) -> Iterator[tuple[str, int]]:
        """Drums, basses and guitars read them. A bar that a reader may jump to is written out."""
        bars = self._sheet.bars
        entries = {n for r in repeats for n in (r.first, r.stop - r.ending, r.stop)}
        for part in self._sheet.parts:
            if part.tab or len(part.staves) > 1 or not (part.stem == "drums" or part.player.strings or part.strummed):
                continue
            if part.worded:
                continue
            content, crossed, since = self._content[part.id], self._crossed[part.id], 0
            for index in printed[1:]:
                since = 0 if bars[index].rehearsal or index in entries else since + 1
                same = content[index] == content[index - 1] and self._frame[index] == self._frame[index - 1]
                free = crossed.isdisjoint({index - 1, index, index + 1})
                if since % RESTATED_EVERY and same and free and not part.staves[0][index].silent:
                    yield part.id, index
