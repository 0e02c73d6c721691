"""What a person chose has the last word over every rule and network: notes, values, voices, names and chords."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mimt.notation import voicing
from mimt.notation.barring import Barring
from mimt.notation.grid import TICKS, Grid, GridNote
from mimt.notation.voices import Chord
from mimt.types.played import Part, Performance
from mimt.types.theory import USUAL_SPELLING, Key, alteration, nearest_fifth
from mimt.types.written import UNPLAYED, ChordSymbol

BESIDE = TICKS // 4
"""In ticks: a note that only the repeats have is the one that a person deleted or put there, if it lies so near."""


def restored(
    simplified: Sequence[GridNote], edited: Sequence[GridNote], part: Part, grid: Grid, semitones: int
) -> list[GridNote]:
    """A part's `simplified` notes, with the `edited` ones as they were, and none added where a person has decided.

    The page is so many `semitones` above the part.
    """
    one_line, shift = part.player.one_line, semitones * (part.stem != "drums")
    ticks = (grid.written(np.array([each.time_s for each in part.deleted])) * TICKS).tolist()
    decided = [(tick, tick, each.pitch + shift) for tick, each in zip(ticks, part.deleted, strict=True)]
    decided += [(note.start, note.offset * TICKS - BESIDE, note.pitch) for note in edited]
    # By pitch, or for all pitches in a single line: the ticks at which the repeats may add nothing.
    closed: dict[int | None, set[int]] = defaultdict(set)
    for first, last, pitch in decided:
        closed[None if one_line else pitch].update(range(round(first) - BESIDE + 1, round(max(first, last)) + BESIDE))
    sources, sung = {note.source for note in edited}, {note.start for note in edited if part.stem == "vocals"}
    kept = list(edited)
    for note in simplified:
        if note.source == UNPLAYED:
            note.choices = None  # They are those of the repeat that it was copied from.
            if note.slash or note.start not in closed[None if one_line else note.pitch]:
                kept.append(note)
        elif note.source not in sources and note.start not in sung:
            kept.append(note)
    return sorted(kept, key=lambda note: (note.start, note.pitch))


@dataclass
class _Head:
    note: GridNote
    voice: int
    start: int
    stop: int
    chosen_voice: bool = False
    chosen_stop: bool = False


def revoiced(voices: list[list[Chord]], grid: Grid, barring: Barring, *, two: bool) -> list[list[Chord]]:
    """A staff's voices with the values and voices that were chosen. With `two`, a longer note may take its own."""
    heads = [_Head(n, v, chord.start, chord.stop) for v, own in enumerate(voices) for chord in own for n in chord.notes]
    chosen = [(head, own) for head in heads if (own := head.note.choices) and own.shapes_the_voice]
    if not chosen:
        return voices
    for head, own in chosen:
        if own.stop is not None:
            head.stop, head.chosen_stop = min(max(own.stop, head.start + 1), barring.lines[-1]), True
        if own.voice is not None:
            head.voice, head.chosen_voice = own.voice, True
    heads.sort(key=lambda head: head.start)
    starts = [head.start for head in heads]
    for head, _ in chosen:
        if head.chosen_voice or (two and head.chosen_stop):
            _make_room(head, heads[bisect_left(starts, head.start) : bisect_left(starts, head.stop)])
    together: dict[tuple[int, int], list[_Head]] = defaultdict(list)
    for head in heads:
        together[head.voice, head.start].append(head)
    lines: dict[int, list[Chord]] = defaultdict(list)
    for (voice, start), members in sorted(together.items()):
        stop = max((head.chosen_stop, head.stop) for head in members)[1]
        lines[voice].append(Chord(start, [head.note for head in members], stop))
    return [voicing.writable(line, grid) for line in lines.values()]


def _make_room(head: _Head, during: Sequence[_Head]) -> None:
    """Part a note from those of its voice that start while it lasts, with the higher ones in the upper voice."""
    others = [
        other
        for other in during
        if other is not head
        and other.voice == head.voice < 2
        and not other.chosen_voice
        and ((other.start, other.stop) != (head.start, head.stop) or (head.chosen_voice and not head.voice))
    ]
    if head.chosen_voice or head.voice or all(other.note.pitch <= head.note.pitch for other in others):
        for other in others:
            other.voice = 1 - head.voice
    else:
        head.voice = 1


def fifths_up(performance: Performance, semitones: int) -> int:
    """How far a page that is so many `semitones` higher moves every name on the line of fifths."""
    key = performance.key or Key(0)
    return Key.on(key.tonic + semitones, key.minor).sharps - key.sharps if semitones else 0


def respell(notes: Sequence[GridNote], fifths: int) -> None:
    """Give the notes the names that were chosen, moved up by so many `fifths` if they can then be written."""
    for note in notes:
        if note.choices and note.choices.fifth is not None:
            fifth = note.choices.fifth + fifths
            if not (fifth * 7 - note.pitch) % 12 and abs(alteration(fifth)) <= 2:
                note.fifth = fifth


def with_chords(
    found: Sequence[ChordSymbol], performance: Performance, grid: Grid, barring: Barring, stop: int, fifths: int
) -> tuple[ChordSymbol, ...]:
    """The symbols up to tick `stop`, with a person's in place of those that were found on the same pulse."""

    def moved(fifth: int) -> int:
        own = fifth + fifths
        return own if abs(alteration(own)) < 2 else nearest_fifth(own * 7 % 12, USUAL_SPELLING)

    symbols = {symbol.start_q: symbol for symbol in found}
    for change in performance.chords:
        tick = round(float(grid.pulses(np.array(change.time_s)))) * TICKS
        if barring.origin - TICKS < tick < stop:
            symbols.pop(start_q := barring.quarters(max(tick, barring.origin)), None)
            if change.symbol:
                own = ChordSymbol.parse(change.symbol)
                bass = None if own.bass is None else moved(own.bass)
                symbols[start_q] = ChordSymbol(start_q, moved(own.root), own.kind, bass)
    return tuple(symbols[start_q] for start_q in sorted(symbols))
