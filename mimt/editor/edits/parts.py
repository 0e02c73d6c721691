"""Edits of whole parts. A part is made by giving it a note, and two are joined by sending one's notes to the other."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mimt.editor.edits.base import Edit, Outcome, part_of, typed
from mimt.editor.edits.selection import with_parts
from mimt.errors import OptionError
from mimt.pipeline import Pipeline
from mimt.types import instruments
from mimt.types.instruments import Clef
from mimt.types.played import Performance


@dataclass(frozen=True)
class SetPart(Edit):
    """Say what a part is played on, what it is called, and which clef it has. None is the instrument's own."""

    label = "change a part"
    part: str
    instrument: str
    name: str | None = None
    clef: Clef | None = None

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        old = part_of(performance, self.part)
        if self.clef == "percussion" and old.stem != "drums":
            raise OptionError("only drums have the percussion clef")
        new = replace(old, name=typed(self.name or "") or None, clef=self.clef)
        if self.instrument != old.instrument:
            player = instruments.named(self.instrument)
            if (player.stem == "drums") != (old.stem == "drums"):
                raise OptionError("drums and pitched notes cannot stand for one another")
            new = replace(new, stem=player.stem, instrument=player.name, program=None)
        return Outcome(with_parts(performance, (new if part is old else part for part in performance.parts)))


@dataclass(frozen=True)
class RemovePart(Edit):
    """Take a part away, with all its notes."""

    label = "remove a part"
    part: str

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        gone = part_of(performance, self.part)
        return Outcome(with_parts(performance, (part for part in performance.parts if part is not gone)), ())
