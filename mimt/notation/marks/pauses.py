"""Fermatas and breath marks: time that was played and is not written."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mimt.notation.quantising.barring import Barring
from mimt.notation.quantising.grid import TICKS, Grid, GridNote
from mimt.types.played import Pause
from mimt.types.written import Bar, Mark, Measure, WrittenPart

Place = tuple[Fraction, Fraction, Mark]
"""In quarters: the onset that a pause follows, and the next one. Then its sign."""
SAME_ONSET_S = 0.15
"""A pause belongs to an onset that is so long before its time at most, or a third of that after it."""
SLOWING = 1.1
"""A piece closes with a ritardando if its last beat is so much longer than the usual one."""
HELD_OVER = 0.5
"""In pulses: how far the last chord must sound past its bar to get a fermata, and how late in it it may start."""


def close(notes: Sequence[GridNote], grid: Grid, barring: Barring, *, ringing: bool) -> list[Pause]:
    """End the notes of the last chord with their bar, and give it a fermata, if it is held on beyond.

    It is so held after a ritardando, and wherever it may be left `ringing`. In strict time it is counted out.
    """
    last = max(notes, key=lambda note: note.start)
    first_pulse = min(note.start for note in notes) // TICKS
    lengths_s = np.diff(grid.seconds(np.arange(first_pulse, last.start // TICKS + 1)))
    if len(lengths_s) < 2:
        return []
    line = barring.line_after(last.start + int(HELD_OVER * TICKS))
    slowed = lengths_s[-1] > SLOWING * np.median(lengths_s)
    held_over = max(note.offset for note in notes) >= line / TICKS + HELD_OVER
    if not (held_over and (slowed or ringing)):
        return []
    for note in notes:
        note.offset = min(note.offset, line / TICKS)
    return [Pause(last.onset_s, "fermata")]


def places(pauses: Sequence[Pause], notes: Sequence[GridNote], barring: Barring) -> list[Place]:
    """Where each pause stands on the page. One whose notes are gone is left out."""
    ordered = sorted(notes, key=lambda note: note.onset_s)
    onsets_s = [note.onset_s for note in ordered]
    starts = sorted({note.start for note in notes})
    found: list[Place] = []
    for pause in pauses:
        index = bisect_right(onsets_s, pause.time_s + SAME_ONSET_S / 3) - 1
        note = ordered[max(index, 0)]
        if abs(note.onset_s - pause.time_s) < SAME_ONSET_S:
            following = bisect_right(starts, note.start)
            stop = starts[following] if following < len(starts) else barring.lines[-1]
            found.append((barring.quarters(note.start), barring.quarters(stop), pause.kind))
    return found


def marked(part: WrittenPart, bars: Sequence[Bar], pauses: Sequence[Place]) -> WrittenPart:
    """The part with a fermata on each staff at every such pause, and breath marks if it is a single line."""
    staves = [list(staff) for staff in part.staves]
    starts_q = [bar.start_q for bar in bars]
    breathes = part.player.one_line and not part.player.strings
    for start_q, stop_q, sign in pauses:
        if sign == "fermata" or breathes:
            for staff in staves:
                _mark(staff, bisect_right(starts_q, start_q) - 1, start_q, stop_q, sign)
    return replace(part, staves=tuple(map(tuple, staves)))


def _mark(staff: list[Measure], bar: int, start_q: Fraction, stop_q: Fraction, sign: Mark) -> None:
    """Put a sign on the last of the tied notes that sound at `start_q`, or else on the rest there."""
    voices = [list(voice) for voice in staff[bar].voices]
    candidates = [
        (not event.pitches, event.hidden, number, index)
        for number, voice in enumerate(voices)
        for index, event in enumerate(voice)
        if event.start_q <= start_q < event.stop_q
    ]
    resting, hidden, number, index = min(candidates)  # A note before a rest, and a printed rest before a hidden one.
    event = voices[number][index]
    if event.tied and event.stop_q < stop_q:
        ends_the_bar = index + 1 == len(voices[number])
        _mark(staff, bar + 1 if ends_the_bar else bar, event.stop_q, stop_q, sign)
        return
    fits = sign == "fermata" or not (resting or event.tied)
    if fits and not hidden and sign not in event.marks:
        voices[number][index] = replace(event, marks=(*event.marks, sign))
        staff[bar] = replace(staff[bar], voices=tuple(map(tuple, voices)))
