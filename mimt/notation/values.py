"""Cut a voice into bars, and into the notes, dots, ties and rests that show the beat."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise

from mimt.notation.barring import Barring
from mimt.notation.grid import TICKS, Grid, GridNote, Pulse
from mimt.notation.voices import Chord
from mimt.types.theory import Key, Meter, Pitch, alteration, nearest_fifth
from mimt.types.written import Event, Grace, Tuplet, Voice

PLAIN = {Fraction(2) ** power for power in range(-6, 3)}
DOTTED = {value * 3 / 2 for value in PLAIN}
Span = tuple[int, int]


def bars_of(
    chords: Sequence[Chord],
    barring: Barring,
    grid: Grid,
    count: int,
    key_at: Callable[[int], Key],
    *,
    tab: bool = False,
    ties: bool = True,
) -> list[Voice]:
    """The events of each of the first `count` bars."""
    bars, position = list[Voice](), 0
    for bar in range(count):
        line, stop = barring.lines[bar : bar + 2]
        now = start = max(line, barring.origin)
        spans: list[tuple[int, int, Chord | None]] = []
        while now < stop:
            chord = chords[position] if position < len(chords) else None
            if chord and chord.start <= now:
                spans.append((now, now := min(chord.stop, stop), chord))
                position += chord.stop <= stop
            else:
                spans.append((now, now := min(chord.start, stop) if chord else stop, None))
        if spans == [(line, stop, None)]:
            bars.append((Event(barring.quarters(start), barring.quarters(stop) - barring.quarters(start)),))
        else:
            pulse = grid.pulse_at(line)
            events = tuple(
                _events(spans, line, barring.meter(bar), barring.groups(bar), barring, pulse, key_at(line), tab)
            )
            bars.append(events if ties else tuple(_untied(events)))
    return bars


def _untied(events: Voice) -> Iterator[Event]:
    """A drum does not ring on, so what would be tied to its hit is a rest."""
    for event, held in zip(events, [False, *(event.tied for event in events)], strict=False):
        yield replace(event, pitches=(), sources=(), tied=False) if held else replace(event, tied=False)


def _events(
    spans: list[tuple[int, int, Chord | None]],
    line: int,
    meter: Meter,
    groups: tuple[int, ...],
    barring: Barring,
    pulse: Pulse,
    key: Key,
    tab: bool,
) -> Iterator[Event]:
    tuplets = {} if pulse.compound else _tuplets([start - line for start, _, _ in spans], groups, pulse.length_q)
    written = {
        span: Tuplet(n, 2 * n // 3, *(barring.quarters(line + tick) for tick in span)) for span, n in tuplets.items()
    }
    cut = _cutter(meter, groups, pulse.length_q, tuple(tuplets))
    for start, stop, chord in spans:
        notes = chord.notes if chord else []
        pitches, sources = tuple(Pitch(s.pitch, s.fifth) for s in notes), tuple(s.source for s in notes)
        for begin, end, length_q in cut(start - line, stop - line, not chord):
            event = Event(
                barring.quarters(line + begin),
                length_q,
                pitches,
                sources,
                tied=bool(chord and line + end < chord.stop),
                tuplet=next((tuplet for span, tuplet in written.items() if span[0] <= begin < span[1]), None),
                staccato=bool(chord and chord.staccato and (line + begin, line + end) == (chord.start, chord.stop)),
                strings=tuple(s.string for s in notes) if tab else (),
                slash=any(note.slash for note in notes),
            )
            yield _signed(event, chord, line + begin == chord.start, key) if chord else event


def _signed(event: Event, chord: Chord, first: bool, key: Key) -> Event:
    """With the signs of its notes. Of tied events the `first` has them, but the last ends a slur."""
    notes = chord.notes
    if not any(note.marks or note.graces or note.trill or note.lyric for note in notes):
        return event
    own = (mark for note in notes for mark in note.marks)
    marks = tuple(dict.fromkeys(mark for mark in own if (not event.tied if mark == "slur_end" else first)))
    if not first:
        return replace(event, marks=marks)
    graces = [Grace(_beside(note, step, key), source) for note in notes for source, step in note.graces]
    accidental = None
    if note := next((note for note in reversed(notes) if note.trill), None):
        upper = _beside(note, note.trill, key).fifth
        accidental = None if -1 <= upper - key.sharps <= 5 else alteration(upper)
        marks = (*marks, "trill")
    lyric = next((note.lyric for note in notes if note.lyric), None)
    return replace(event, marks=marks, graces=tuple(graces), trill_accidental=accidental, lyric=lyric)


def _beside(note: GridNote, semitones: int, key: Key) -> Pitch:
    """A neighbour of a note: a second away if that can be spelt plainly, and else as the key has it."""
    pitch, fifth = note.pitch + semitones, note.fifth + {1: -5, -1: 5, 2: 2, -2: -2}.get(semitones, 99)
    return Pitch(pitch, fifth if abs(alteration(fifth)) < 2 else nearest_fifth(pitch, key.sharps + 2.5))


def _tuplets(edges: list[int], groups: tuple[int, ...], pulse_q: Fraction) -> dict[Span, int]:
    """The stretches of a bar that are in threes or sixes."""
    found = {}
    for pulse in sorted({edge - edge % TICKS for edge in edges if edge % 3}):
        found[pulse, pulse + TICKS] = 6 if any(edge % 8 for edge in edges if pulse < edge < pulse + TICKS) else 3
    for start, stop in list(found):  # Three even notes across two pulses are one slower triplet.
        inside = [edge - start for edge in edges if start <= edge < stop + TICKS]
        if (
            inside == [0, 16, 32]
            and (start % (2 * TICKS) == 0 or 3 in groups)
            and (start, stop) in found
            and stop + TICKS in (*edges, TICKS * sum(groups))
        ):
            del found[start, stop], found[stop, stop + TICKS]
            found[start, stop + TICKS] = 3
    return found


@cache
def _cutter(
    meter: Meter, groups: tuple[int, ...], pulse_q: Fraction, tuplets: tuple[Span, ...]
) -> Callable[[int, int, bool], list[tuple[int, int, Fraction]]]:
    """`_cut` for one kind of bar, with each piece's length in quarters. Fractions are slow even to look up."""

    @cache
    def cut(start: int, stop: int, rest: bool) -> list[tuple[int, int, Fraction]]:
        spans = _cut(start, stop, meter, groups, pulse_q, tuplets, rest)
        return [(begin, end, pulse_q * (end - begin) / TICKS) for begin, end in spans]

    return cut


def _cut(
    start: int,
    stop: int,
    meter: Meter,
    groups: tuple[int, ...],
    pulse_q: Fraction,
    tuplets: tuple[Span, ...],
    rest: bool,
) -> tuple[Span, ...]:
    """A stretch of a bar as single values: whole if it may be, else cut at the strongest place inside it."""
    unit = int(Fraction(4, meter.unit) / pulse_q * TICKS)
    strong = [unit * edge for edge in accumulate(groups, initial=0)]
    compound = pulse_q.numerator == 3  # A single beat of 6/8 is too, though its signature is 3/8.
    if compound:
        strong = [0, *[2 * TICKS] * (strong[-1] == 4 * TICKS), strong[-1]]
    length_q, places = pulse_q * (stop - start) / TICKS, []
    for begin, end in tuplets:
        if begin <= start and stop <= end:
            if length_q * 3 / 2 in PLAIN or (length_q * 3 / 2 in DOTTED and not rest):
                return ((start, stop),)
            places = [tick for step in (8, 4) for tick in range(begin, end, step) if start < tick < stop]
    places = places or [edge for span in tuplets for edge in span if start < edge < stop]
    if not places:
        if _stands_alone(start, stop, length_q, strong, compound, pulse_q, rest):
            return ((start, stop),)
        steps = (TICKS, 8, 4, 2, 1) if compound else (TICKS, 12, 6, 3)
        places = [
            tick
            for tick in (*strong, *(t for step in steps for t in range(start - start % step, stop, step)))
            if start < tick < stop
        ]
        if not start % TICKS and not any(start < tick < stop for tick in strong):  # The long value comes first.
            places = [tick for tick in places if not tick % TICKS][::-1] or places
    return tuple(
        span
        for a, b in pairwise((start, places[0], stop))
        for span in _cut(a, b, meter, groups, pulse_q, tuplets, rest)
    )


def _stands_alone(
    start: int, stop: int, length_q: Fraction, strong: list[int], compound: bool, pulse_q: Fraction, rest: bool
) -> bool:
    length, crosses = stop - start, any(start < tick < stop for tick in strong)
    if length_q not in PLAIN and length_q not in DOTTED:
        return False
    if start // TICKS == (stop - 1) // TICKS:
        if compound:
            return length == TICKS or (
                start % TICKS % length == 0
                if rest
                else start % 8 == 0 or length <= 4 or (length, stop % TICKS) == (12, 0)
            )
        return start % length == 0 and length_q in PLAIN if rest else start % 6 == 0 or length <= 6
    if start % TICKS == 0 and stop % TICKS == 0:
        if rest:
            return start in strong and not crosses and (stop in strong or pulse_q < 1)
        # A half or dotted half may cross the middle of a 4/4 bar; nothing else hides a strong beat.
        return (
            not crosses
            or (start in strong and stop in strong)
            or (len(strong) == 3 and strong[1] * 2 == strong[2] and not compound)
        )
    if rest or compound or crosses or start % 12 or stop % 12:
        return False
    # The usual syncopations: a quarter between two eighths, and a dotted quarter on either side of one.
    return length == TICKS or (length == 36 and (start % TICKS == 0 or start - 12 in strong))
