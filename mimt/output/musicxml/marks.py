"""Beams and accidentals, which LilyPond works out for itself and MusicXML has to be told."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, groupby

from mimt.types.theory import Pitch, alteration, letter
from mimt.types.written import Bar, Event, Grace, Measure, Voice


def _flags(event: Event) -> int:
    """How many flags or beams a note has: 1 for an eighth, dotted or not, and 2 for a sixteenth. A rest has none."""
    if not event.pitches:
        return 0
    value_q = event.value_q
    return ((value_q.denominator - 1) // value_q.numerator).bit_length()


def beams(voice: Voice, bar: Bar) -> list[list[str]]:
    """For each event, what each of its beams does: start, continue, stop, or hook left or right."""
    if sum(_flags(event) > 0 for event in voice) < 2:
        return [[] for _ in voice]
    line_q = bar.stop_q - bar.meter.bar_q
    unit_q = Fraction(4, bar.meter.unit)
    group_ends_q = [line_q + unit_q * edge for edge in accumulate(bar.groups)]
    quarter_ends_q = [line_q + count + 1 for count in range(int(bar.meter.bar_q))]
    beat_ends_q = group_ends_q if bar.meter.unit >= 8 else quarter_ends_q
    # Plain eighths are beamed by the group, such as a half bar, and anything else by the beat.
    by_the_beat = {
        bisect_right(group_ends_q, event.start_q)
        for event in voice
        if event.tuplet or event.value_q != Fraction(1, 2) or not event.pitches
    }

    def beam_of(event: Event) -> tuple[int, int] | None:
        if not _flags(event):
            return None
        group = bisect_right(group_ends_q, event.start_q)
        beat = bisect_right(beat_ends_q, event.start_q) if group in by_the_beat else 0
        return group, beat

    out: list[list[str]] = []
    for beam, run in groupby(voice, key=beam_of):
        flags = [_flags(event) for event in run]
        if beam is None or len(flags) == 1:
            out += [[] for _ in flags]
            continue
        for before, count, after in zip([0, *flags[:-1]], flags, [*flags[1:], 0], strict=True):
            out.append([_beam_kind(level, before, after) for level in range(count)])
    return out


def _beam_kind(level: int, before: int, after: int) -> str:
    """What a note's beam does, from level 0 for the eighths', between notes with so many beams."""
    if before > level:
        return "continue" if after > level else "stop"
    if after > level:
        return "start"
    return "left" if before else "right"


def grace_place(event: Event, grace: Grace) -> Fraction:
    """A place for a grace note that sorts just before its event."""
    return event.start_q - Fraction(len(event.graces) - event.graces.index(grace), 1000)


def accidentals(measure: Measure, bar: Bar, tied_in: Sequence[bool]) -> set[tuple[Fraction, Pitch]]:
    """The notes that need a sign. `tied_in` says for each voice whether its first note is held over."""
    struck = []
    for voice, tied_over in zip(measure.voices, tied_in, strict=False):
        for event in voice:
            if not tied_over:
                struck += [(event.start_q, pitch) for pitch in event.pitches]
            struck += [(grace_place(event, grace), grace.pitch) for grace in event.graces]
            tied_over = event.tied
    in_force: dict[tuple[str, int], int] = {}
    shown = set()
    for start_q, pitch in sorted(struck):
        position = letter(pitch.fifth), pitch.octave
        sharps = alteration(pitch.fifth)
        sharps_over_the_key = (pitch.fifth + 1 - bar.key.sharps) // 7
        if in_force.get(position, sharps - sharps_over_the_key) != sharps:
            shown.add((start_q, pitch))
        in_force[position] = sharps
    return shown
