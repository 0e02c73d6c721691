"""Edits of the text on the page: the title, section names, chord symbols and lyrics."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mimt.editor.edits.base import Edit, Outcome, typed
from mimt.errors import InputError, OptionError
from mimt.notation.quantising.grid import TICKS, Grid
from mimt.pipeline import Pipeline, lyrics_in
from mimt.runtime.files import scratch_folder
from mimt.types.played import ChordChange, Moment, Performance, Section, Syllable
from mimt.types.written import ChordSymbol


@dataclass(frozen=True)
class SetTitle(Edit):
    """Give the piece a title."""

    label = "change the title"
    title: str = ""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        if not (title := typed(self.title)):
            raise OptionError("the title cannot be empty")
        return Outcome(replace(performance, title=title))


@dataclass(frozen=True)
class SetSection(Edit):
    """Start a section at the bar line nearest to a time, or with no `name` end that."""

    label = "name a section"
    time_s: Moment
    name: str = ""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        grid = Grid(performance)

        def line_at(time_s: float) -> int:
            tick = round(float(grid.pulses(np.array(time_s))) * TICKS)
            return min(grid.bar_lines(tick, tick), key=lambda line: abs(line - tick))

        line = line_at(self.time_s)
        sections = [section for section in performance.sections if line_at(section.time_s) != line]
        if name := typed(self.name):
            sections.append(Section(round(float(grid.seconds(line / TICKS)), 4), name))
        ordered = tuple(sorted(sections, key=lambda section: section.time_s))
        stated = tuple(dict.fromkeys((*performance.stated, "sections")))
        return Outcome(replace(performance, sections=ordered, stated=stated))


@dataclass(frozen=True)
class SetChord(Edit):
    """Put a chord symbol on the pulse nearest to a time, or with no `symbol` leave that pulse bare."""

    label = "change a chord symbol"
    time_s: Moment
    symbol: str = ""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        grid, symbol = Grid(performance), str(ChordSymbol.parse(text)) if (text := typed(self.symbol)) else ""
        times_s = np.array([self.time_s, *(chord.time_s for chord in performance.chords)])
        pulse, *others = np.round(grid.pulses(times_s)).tolist()
        chords = [chord for chord, own in zip(performance.chords, others, strict=True) if own != pulse]
        chords.append(ChordChange(round(float(grid.seconds(pulse)), 4), symbol))
        return Outcome(replace(performance, chords=tuple(sorted(chords, key=lambda chord: chord.time_s))))


@dataclass(frozen=True)
class SetSyllable(Edit):
    """Put a text under the note at `time_s`, in place of any from `first_s` up to `stop_s`.

    A hyphen at its end says that the word goes on.
    """

    label = "change a syllable"
    time_s: Moment
    first_s: Moment
    stop_s: Moment
    text: str = ""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        text = typed(self.text)
        lyrics = [each for each in performance.lyrics if not self.first_s <= each.time_s < self.stop_s]
        if bare := text.rstrip("- "):
            lyrics.append(Syllable(round(self.time_s, 4), bare, text.endswith("-")))
        return Outcome(replace(performance, lyrics=tuple(sorted(lyrics, key=lambda each: each.time_s))))


@dataclass(frozen=True)
class SetLyrics(Edit):
    """Fit all the words to the tune, as `--lyrics` does, or with no `text` take them away."""

    label = "fit the lyrics"
    text: str = ""

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        bare = replace(performance, lyrics=())
        if not self.text.strip():
            return Outcome(bare)
        with scratch_folder() as scratch:
            (path := Path(scratch, "lyrics.txt")).write_text(self.text, encoding="utf-8", errors="replace")
            try:
                return Outcome(replace(bare, lyrics=lyrics_in(path, bare, pipeline.options)))
            except InputError as error:
                raise OptionError(f"the text cannot be fitted: {error}") from None
