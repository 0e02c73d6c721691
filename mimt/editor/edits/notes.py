"""Edits that leave a note's time alone: whether it is there, what it is called, and who plays it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from mimt.editor.edits.base import Edit, Outcome
from mimt.editor.edits.selection import Pick, Picked, home, picked, replaced
from mimt.errors import OptionError
from mimt.pipeline import Pipeline
from mimt.types.played import Hand, Note, Part, Performance
from mimt.types.theory import USUAL_SPELLING, alteration, fifth_of, nearest_fifth, note_name


@dataclass(frozen=True)
class Delete(Edit):
    """Take notes away."""

    label = "delete notes"
    notes: tuple[Pick, ...]

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        return replaced(performance, picked(performance, self.notes), ())


@dataclass(frozen=True)
class Confirm(Edit):
    """Mark notes as right: they are no longer doubtful, and no rule changes them."""

    label = "confirm notes"
    notes: tuple[Pick, ...]

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own = picked(performance, self.notes)
        return replaced(performance, own, [(each.part, each.note) for each in own])


@dataclass(frozen=True)
class Respell(Edit):
    """Give each note its next name: F sharp, G flat, E double sharp, and round again."""

    label = "respell notes"
    notes: tuple[Pick, ...]

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        if not (own := [each for each in picked(performance, self.notes) if each.part.stem != "drums"]):
            raise OptionError("a drum has no name to respell")
        return replaced(performance, own, [(each.part, replace(each.note, spelling=_next_name(each))) for each in own])


def _next_name(each: Picked) -> str:
    usual, name = nearest_fifth(each.note.pitch, USUAL_SPELLING), each.pick.name or each.note.spelling
    fifths = [fifth for fifth in (usual, usual - 12, usual + 12) if abs(alteration(fifth)) <= 2]
    fifths.sort(key=lambda fifth: abs(alteration(fifth)))
    now = fifth_of(name) if name and fifth_of(name) in fifths else usual
    # From a plain name the first step is to the other plain one, whichever of the two stands there.
    if not each.note.spelling and fifths.index(now) == 1:
        return note_name(fifths[0])
    return note_name(fifths[(fifths.index(now) + 1) % len(fifths)])


@dataclass(frozen=True)
class Send(Edit):
    """Give notes to another part, to a new part for an `instrument`, to a hand, or to a voice."""

    label = "send notes"
    notes: tuple[Pick, ...]
    part: str | None = None
    instrument: str | None = None
    hand: Hand | None = None
    voice: Literal["upper", "lower"] | None = None

    def apply(self, performance: Performance, pipeline: Pipeline) -> Outcome:
        own = picked(performance, self.notes)
        to = home(performance, self.part, self.instrument, own[0].part) if self.part or self.instrument else None
        return replaced(performance, own, [self._sent(each, to or each.part) for each in own])

    def _sent(self, each: Picked, part: Part) -> tuple[Part, Note]:
        if self.hand and part.stem in ("vocals", "drums"):
            raise OptionError(f"{part.label} has one staff, and no hands")
        note = each.note if part.id == each.part.id else replace(each.note, hand=None, voice=None)
        return part, replace(note, hand=self.hand or note.hand, voice=self.voice or (None if self.hand else note.voice))
