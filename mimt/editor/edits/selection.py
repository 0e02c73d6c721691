"""The notes that a person has selected, and how others are put in their place."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mimt.editor.edits.base import Outcome, part_of
from mimt.errors import OptionError
from mimt.types import instruments
from mimt.types.played import (
    LONGEST_S,
    MOST_PARTS,
    SHORTEST_NOTE_S,
    Deletion,
    MidiNumber,
    Note,
    Part,
    Performance,
    Seconds,
    identified,
)

SAME_ONSET_S = 0.03


@dataclass(frozen=True)
class Pick:
    """A note as the page names it: the played one, and how it is written where that is known."""

    part: str
    index: int | None = None
    """In its part. None for a note that only the page has, since the repeats of its bar do."""
    pitch: MidiNumber | None = None
    start_s: Seconds | None = None
    stop_s: Seconds | None = None
    """The times of its written start and end."""
    name: str | None = None


@dataclass(frozen=True)
class Picked:
    """A pick, found in its performance."""

    pick: Pick
    part: Part
    old: Note
    """As it is stored, or as it is written if it is not."""

    @property
    def note(self) -> Note:
        """With the pitch that the person saw, and marked as theirs."""
        return replace(self.old, pitch=self.old.pitch if self.pick.pitch is None else self.pick.pitch, edited=True)


def picked(performance: Performance, picks: Sequence[Pick]) -> list[Picked]:
    """At least one note, each once and in order of onset. It is an `OptionError` if one is not there."""
    found = {}
    for pick in picks:
        part = part_of(performance, pick.part)
        if pick.index is not None and 0 <= pick.index < len(part.notes):
            note = part.notes[pick.index]
        elif pick.index is None and pick.pitch is not None and pick.start_s is not None and pick.stop_s is not None:
            note = Note(pick.start_s, pick.stop_s, pick.pitch, velocity_near(part, pick.start_s))
        else:
            raise OptionError(f"{part.label} has no such note")
        found[part.id, pick.index, note] = Picked(pick, part, note)
    if not found:
        raise OptionError("select a note first")
    return sorted(found.values(), key=lambda each: each.old)


def velocity_near(part: Part, time_s: float) -> int:
    """The velocity of the next note of a part, or else of its last. A new note then changes no dynamic mark."""
    return (
        part.notes[min(part.index_at(time_s), len(part.notes) - 1)].velocity if part.notes else Note(0, 1, 0).velocity
    )


def home(performance: Performance, part_id: str | None, instrument: str | None, like: Part | None) -> Part:
    """The part with an id, or else a new one for an instrument, whose timing is `like` another's."""
    if part_id:
        return part_of(performance, part_id)
    if len(performance.parts) >= MOST_PARTS:
        raise OptionError(f"a score has at most {MOST_PARTS} parts")
    player = instruments.named(instrument or "piano")
    new = Part(player.stem, player.name, (), timing=like.timing if like else "performed")
    return identified([*performance.parts, new])[-1]


def replaced(
    performance: Performance, gone: Iterable[Picked], new: Iterable[tuple[Part, Note]], selected: int | None = None
) -> Outcome:
    """The performance without some notes and with others, of which all or the first so many are `selected`.

    A part that is left without notes goes.
    """
    gone, added = list(gone), [(part, _storable(note)) for part, note in new]
    parts = {part.id: part for part in (*performance.parts, *(part for part, _ in added))}
    chosen, places = {id(note) for _, note in added[:selected]}, list[tuple[str, int]]()
    for part_id in {*(each.part.id for each in gone), *(part.id for part, _ in added)}:
        part, own = parts[part_id], [each for each in gone if each.part.id == part_id]
        indices, coming = {each.pick.index for each in own}, [note for to, note in added if to.id == part_id]
        kept = [note for index, note in enumerate(part.notes) if index not in indices]
        notes = sorted([*kept, *coming], key=lambda note: (note.onset_s, note.offset_s, note.pitch, note.velocity))
        parts[part_id] = replace(part, notes=tuple(notes), deleted=_deletions(part, own, coming))
        places += [(part_id, index) for index, note in enumerate(notes) if id(note) in chosen]
    return Outcome(with_parts(performance, parts.values()), tuple(sorted(places)))


def with_parts(performance: Performance, parts: Iterable[Part]) -> Performance:
    """The performance with those of these parts that have notes, in the order of a score."""
    ordered = sorted(parts, key=lambda part: instruments.SCORE_ORDER.index(part.stem))
    return replace(performance, parts=tuple(part for part in ordered if part.notes))


def _storable(note: Note) -> Note:
    onset_s = round(min(max(note.onset_s, 0.0), LONGEST_S), 4)
    offset_s = round(min(max(note.offset_s, onset_s + SHORTEST_NOTE_S), LONGEST_S + 1), 4)
    return replace(note, onset_s=onset_s, offset_s=offset_s)


def _deletions(part: Part, gone: Sequence[Picked], coming: Sequence[Note]) -> tuple[Deletion, ...]:
    """Only a detector's notes are voted on, so only they can come back."""
    if part.timing != "detected":
        return part.deleted
    left = [Deletion(each.old.onset_s, each.note.pitch) for each in gone]
    filled = {(round(note.onset_s / SAME_ONSET_S), note.pitch) for note in coming}
    kept = (each for each in (*part.deleted, *left) if (round(each.time_s / SAME_ONSET_S), each.pitch) not in filled)
    return tuple(dict.fromkeys(kept))
