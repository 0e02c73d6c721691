"""Beams and accidentals, which LilyPond works out for itself and MusicXML has to be told."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, groupby

from mimt.types.theory import Pitch, alteration, letter
from mimt.types.written import Bar, Event, Grace, Measure, Voice


def _flags(event: Event) -> int:
    value_q = event.value_q
    return ((value_q.denominator - 1) // value_q.numerator).bit_length() if event.pitches else 0


def beams(voice: Voice, bar: Bar) -> list[list[str]]:
    """For each event, what each of its beams does: start, continue, stop, or hook left or right."""
    if sum(map(bool, map(_flags, voice))) < 2:
        return [[] for _ in voice]
    line_q, unit_q = bar.stop_q - bar.meter.bar_q, Fraction(4, bar.meter.unit)
    felt = [line_q + unit_q * edge for edge in accumulate(bar.groups)]
    beats = felt if bar.meter.unit >= 8 else [line_q + n + 1 for n in range(int(bar.meter.bar_q))]
    # Plain eighths are beamed by the half bar, and anything quicker by the beat.
    busy = {
        bisect_right(felt, event.start_q)
        for event in voice
        if event.tuplet or event.value_q != Fraction(1, 2) or not event.pitches
    }

    def group(event: Event) -> tuple[int, ...] | None:
        half = bisect_right(felt, event.start_q)
        return (half, bisect_right(beats, event.start_q) * (half in busy)) if _flags(event) else None

    out: list[list[str]] = []
    for key, run in groupby(voice, key=group):
        flags = [0, *map(_flags, run), 0]
        for before, own, after in zip(flags, flags[1:], flags[2:], strict=False):
            kinds = {
                (True, True): "continue",
                (False, True): "start",
                (True, False): "stop",
                (False, False): "left" if before else "right",
            }
            out.append([kinds[before > level, after > level] for level in range(own)] if key and len(flags) > 3 else [])
    return out


def grace_place(event: Event, grace: Grace) -> Fraction:
    """A place for a grace note that sorts just before its event."""
    return event.start_q - Fraction(len(event.graces) - event.graces.index(grace), 1000)


def accidentals(measure: Measure, bar: Bar, tied_in: Sequence[bool]) -> set[tuple[Fraction, Pitch]]:
    """The notes that need a sign. `tied_in` says for each voice whether its first note is held over."""
    struck = [
        (event.start_q, pitch)
        for voice, held in zip(measure.voices, tied_in, strict=False)
        for event, tied in zip(voice, [held, *(event.tied for event in voice)], strict=False)
        for pitch in event.pitches
        if not tied
    ]
    struck += [(grace_place(e, grace), grace.pitch) for voice in measure.voices for e in voice for grace in e.graces]
    standing: dict[tuple[str, int], int] = {}
    shown = set()
    for start_q, pitch in sorted(struck):
        place, by_key = (
            (letter(pitch.fifth), pitch.octave),
            alteration(pitch.fifth) - (pitch.fifth + 1 - bar.key.sharps) // 7,
        )
        if standing.get(place, by_key) != alteration(pitch.fifth):
            shown.add((start_q, pitch))
        standing[place] = alteration(pitch.fifth)
    return shown
