"""The music of a score in LilyPond's words, a bar to a line. abjad names the pitches and values."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from typing import Any

import abjad

from mimt.types import kit
from mimt.types.theory import Pitch, alteration, letter
from mimt.types.written import Bar, Event, Measure, Score, WrittenPart

CHORD_SUFFIXES = {"": "", "m": ":m", "7": ":7", "m7": ":m7", "maj7": ":maj7", "dim": ":dim", "sus4": ":sus4"}
BARLINES = {"double": "||"}
MARKS = {"accent": "->", "tenuto": "--", "fermata": "\\fermata", "breath": " \\breathe"}
"""In the order in which they follow a note. A breath is an event of its own, so it comes last."""
STEMS = ("\\voiceOne", "\\voiceTwo", "\\voiceThree", "\\voiceFour")


def _got(member: Any) -> str:
    """What is a property in abjad 3.19 is a method in later versions."""
    return member() if callable(member) else member


@cache
def pitch_word(pitch: Pitch) -> str:
    """A pitch in LilyPond's English names, such as `fs'`."""
    return _got(
        abjad.NamedPitch(
            letter(pitch.fifth) + "#" * alteration(pitch.fifth) + "b" * -alteration(pitch.fifth) + str(pitch.octave)
        ).name
    )


def _class_word(fifth: int) -> str:
    return pitch_word(Pitch(60 + fifth * 7 % 12, fifth)).rstrip("',")


@cache
def value_word(length_q: Fraction) -> str:
    """A length in quarters as a LilyPond duration: one value if there is one, else a multiple of a quarter."""
    whole = length_q / 4
    if whole.numerator in (1, 3) and whole.denominator.bit_count() == 1 and whole < 2:
        return _got(abjad.Duration(whole.numerator, whole.denominator).lilypond_duration_string)
    return f"4*{length_q}"


def _bars_word(bar: Bar, count: int) -> str:
    word = (
        value_word(bar.length_q)
        if "*" not in value_word(bar.length_q)
        else f"{bar.meter.unit}*{bar.length_q * bar.meter.unit / 4}"
    )
    return word + (f"*{count}" if count > 1 else "")


def _signs(score: Score) -> dict[int, list[str]]:
    """What changes at each bar for all parts."""
    signs: dict[int, list[str]] = {}
    tempos = {tempo.start_q: tempo for tempo in score.tempos}
    for number, bar in enumerate(score.bars):
        before, words = score.bars[number - 1] if number else None, []
        if not before or bar.meter != before.meter:
            grouping = ",".join(map(str, bar.groups)) + " " if bar.meter.unit >= 8 and len(set(bar.groups)) > 1 else ""
            words.append(f"\\time {grouping}{bar.meter}")
        if bar.is_pickup:
            words.append(f"\\partial {value_word(bar.length_q)}")
        if before and bar.barline in BARLINES:
            words.append(f'\\bar "{BARLINES[bar.barline]}"')
        if not before or bar.key != before.key:
            words.append(f"\\key {_class_word(bar.key.tonic_fifth)} \\{'minor' if bar.key.minor else 'major'}")
        if tempo := tempos.get(bar.start_q):
            mark = f"{value_word(tempo.beat_q or bar.meter.beat_q)} = {tempo.bpm}" if tempo.bpm else ""
            words.append(" ".join(filter(None, ["\\tempo", f'"{tempo.words}"' if tempo.words else "", mark])))
        if score.is_continuation and number < 2:
            words.insert(0, "\\pageBreak" if number else f"\\set Score.currentBarNumber = {score.first_bar}")
        if words:
            signs[number] = words
    return signs


def shared_lines(score: Score) -> Iterator[str]:
    """The lines of `global`: meters, keys, bar lines and tempo marks, over skips."""
    signs = _signs(score)
    edges = sorted({*signs, *[1] * score.bars[0].is_pickup, len(score.bars)})
    for first, stop in pairwise(edges):
        yield " ".join([*signs.get(first, ()), f"s{_bars_word(score.bars[first], stop - first)}"])
    yield '\\bar "|."'


def _event_word(event: Event, part: WrittenPart, *, tab: bool) -> str:
    value = value_word(event.value_q)
    if part.stem == "drums":
        heads = [kit.drum(pitch.midi).short for pitch in event.pitches]
    elif tab:
        heads = [
            f"{pitch_word(p)}\\{len(part.tab) - s}"
            for p, s in zip(event.pitches, event.strings, strict=True)
            if s is not None
        ]
    else:
        heads = [pitch_word(pitch) for pitch in event.pitches]
    marks = "".join(word for mark, word in MARKS.items() if mark in event.marks and not tab)
    if not heads:
        return ("s" if event.hidden else "r") + value + marks
    return (
        (heads[0] if len(heads) == 1 and not tab else f"<{' '.join(heads)}>")
        + value
        + "-." * event.staccato
        + "~" * event.tied
        + marks
    )


def _voice_words(events: Sequence[Event], part: WrittenPart, *, tab: bool) -> str:
    words = []
    for tuplet, run in groupby(events, key=lambda event: event.tuplet):
        inner = " ".join(_event_word(event, part, tab=tab) for event in run)
        words.append(f"\\tuplet {tuplet.actual}/{tuplet.normal} {{ {inner} }}" if tuplet else inner)
    return " ".join(words)


def _marked(measure: Measure) -> bool:
    return any(event.marks for voice in measure.voices for event in voice)


def voice_lines(
    score: Score, part: WrittenPart, staff: Sequence[Measure], voice: int, *, tab: bool = False
) -> Iterator[str]:
    """The lines of one voice of a staff, a bar to a line.

    Bars of rest are joined for as long as no sign changes and no other staff of the part plays.
    """
    breaks: Collection[int] = {*_signs(score), *[1] * score.bars[0].is_pickup}
    resting = [all(other[n].silent and not _marked(other[n]) for other in part.staves) for n in range(len(staff))]
    number, clef, stems = 0, None, "\\oneVoice"
    while number < len(staff):
        measure, bar, words, count = staff[number], score.bars[number], [], 1
        events = measure.voices[voice] if voice < len(measure.voices) else ()
        if not voice and not tab and part.stem != "drums" and clef != (clef := measure.clef):
            words.append(f'\\clef "{clef}"')
        if any(event.pitches for event in events):
            alone = sum(any(event.pitches for event in each) for each in measure.voices) == 1
            if stems != (stems := "\\oneVoice" if alone else STEMS[voice]):
                words.append(stems)
            words.append(_voice_words([replace(e, hidden=False) for e in events] if alone else events, part, tab=tab))
        elif bar.is_pickup and measure.silent and not voice:
            words.append(_voice_words(events, part, tab=tab))
        else:
            while (
                resting[number]
                and (later := number + count) < len(staff)
                and resting[later]
                and later not in breaks
                and staff[later].clef == measure.clef
            ):
                count += 1
            if measure.silent and not voice and stems != (stems := "\\oneVoice"):
                words.append(stems)
            words.append(("R" if measure.silent and not voice else "s") + _bars_word(bar, count))
            words[-1] += MARKS["fermata"] * (measure.silent and any("fermata" in event.marks for event in events))
        yield f"{' '.join(words)} | % {score.bar_number(number)}"
        number += count


def _spans(starts_q: Iterable[Fraction], score: Score) -> list[Fraction]:
    return [stop - start for start, stop in pairwise([score.bars[0].start_q, *starts_q, score.bars[-1].stop_q])]


def dynamic_lines(score: Score, part: WrittenPart) -> Iterator[str]:
    """The lines of a part's dynamics, over skips."""
    marks = [
        (start_q, "".join(f"\\{dynamic.mark}" for dynamic in run))
        for start_q, run in groupby(part.dynamics, key=lambda d: d.start_q)
    ]
    for length_q, word in zip(
        _spans((start_q for start_q, _ in marks), score), ["", *(word for _, word in marks)], strict=True
    ):
        if length_q:
            yield f"s{value_word(length_q)}{word}"


def chord_lines(score: Score) -> Iterator[str]:
    """The lines of the chord symbols.

    Over one part, the chords of bars in which it rests are left out, since they would break up its rests.
    """
    lines_q, staves = [bar.stop_q for bar in score.bars], score.parts[0].staves
    chords = [
        chord
        for chord in score.chords
        if len(score.parts) > 1 or not all(staff[bisect_right(lines_q, chord.start_q)].silent for staff in staves)
    ]
    first_q, *lengths_q = _spans((chord.start_q for chord in chords), score)
    if first_q:
        yield f"s{value_word(first_q)}"
    for chord, length_q in zip(chords, lengths_q, strict=True):
        yield _class_word(chord.root) + value_word(length_q) + CHORD_SUFFIXES[chord.kind]
