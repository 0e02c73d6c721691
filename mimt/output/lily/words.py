"""Pitches, values and text in LilyPond's words. abjad names the first two."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from typing import Any

import abjad

from mimt.types.text import one_line
from mimt.types.theory import Pitch, alteration, letter
from mimt.types.written import Bar


def quoted(words: str) -> str:
    """Any text as a LilyPond string, in which only the backslash and the quote mean anything."""
    return '"' + one_line(words).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _value_of(member: Any) -> str:
    """The value of an abjad object's member, which is a property in abjad 3.19 and a method in later versions."""
    return member() if callable(member) else member


@cache
def pitch_word(pitch: Pitch) -> str:
    """A pitch in LilyPond's English names, such as `fs'`."""
    sharps = alteration(pitch.fifth)
    accidentals = "#" * sharps if sharps > 0 else "b" * -sharps
    return _value_of(abjad.NamedPitch(f"{letter(pitch.fifth)}{accidentals}{pitch.octave}").name)


def class_word(fifth: int) -> str:
    """A place on the line of fifths as a pitch without an octave."""
    return pitch_word(Pitch(60 + fifth * 7 % 12, fifth)).rstrip("',")


@cache
def value_word(length_q: Fraction) -> str:
    """A length in quarters as a LilyPond duration: one value if there is one, else a multiple of a quarter."""
    whole = length_q / 4
    is_plain_or_dotted = whole.numerator in (1, 3) and whole.denominator.bit_count() == 1
    if is_plain_or_dotted and whole < 2:
        return _value_of(abjad.Duration(whole.numerator, whole.denominator).lilypond_duration_string)
    return f"4*{length_q}"


def bars_word(bar: Bar, count: int = 1) -> str:
    """The duration of so many bars like this one."""
    word = value_word(bar.length_q)
    if "*" in word:  # No one value fills it, so it is counted in its signature's unit.
        word = f"{bar.meter.unit}*{bar.length_q * bar.meter.unit / 4}"
    return f"{word}*{count}" if count > 1 else word
