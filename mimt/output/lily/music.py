"""The notes of a voice, and the words under them, in LilyPond's words, a bar to a line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from mimt.output.lily.signs import GRACE_SKIP, Signs
from mimt.output.lily.words import bars_word, pitch_word, quoted, value_word
from mimt.types import kit
from mimt.types.written import Event, Lyric, Measure, WrittenPart

MARKS = {
    "slur_end": ")", "slur": "(", "arpeggio": "\\arpeggio", "trill": "\\trill", "accent": "->", "tenuto": "--",
    "fermata": "\\fermata", "breath": " \\breathe",
}  # fmt: skip
"""In the order in which they follow a note. A breath is an event of its own, so it comes last."""
ACCIDENTALS = {-2: "doubleflat", -1: "flat", 0: "natural", 1: "sharp", 2: "doublesharp"}
STEMS = ("\\voiceOne", "\\voiceTwo", "\\voiceThree", "\\voiceFour")


def _event_word(event: Event, part: WrittenPart, *, tab: bool) -> str:
    value = value_word(event.value_q)
    if part.stem == "drums":
        heads = [kit.drum(pitch.midi).short for pitch in event.pitches]
    elif tab:  # LilyPond knows no capo, so the frets are those of strings that are tuned up to it.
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
    if event.trill_accidental is not None:
        marks = marks.replace("\\trill", f"\\trill^\\markup \\teeny \\{ACCIDENTALS[event.trill_accidental]} ")
    return (
        _grace_words(event)
        + (heads[0] if len(heads) == 1 and not tab else f"<{' '.join(heads)}>")
        + value
        + "-." * event.staccato
        + "~" * event.tied
        + marks
    )


def _grace_words(event: Event) -> str:
    """They take an eighth in all, as GRACE_SKIP does."""
    if len(event.graces) < 2:
        return "".join(f"\\acciaccatura {pitch_word(grace.pitch)}8 " for grace in event.graces)
    return f"\\grace {{ {' '.join(f'{pitch_word(grace.pitch)}16' for grace in event.graces)} }} "


def _stretch_words(events: Sequence[Event], part: WrittenPart, *, tab: bool) -> str:
    words = " ".join(_event_word(event, part, tab=tab) for event in events)
    return f"\\slashes {{ {words} }}" if events[0].slash else words


def _voice_words(events: Sequence[Event], part: WrittenPart, *, tab: bool) -> str:
    words = []
    for tuplet, run in groupby(events, key=lambda event: event.tuplet):
        inner = " ".join(_stretch_words(list(own), part, tab=tab) for _, own in groupby(run, key=lambda e: e.slash))
        words.append(f"\\tuplet {tuplet.actual}/{tuplet.normal} {{ {inner} }}" if tuplet else inner)
    return " ".join(words)


def _marked(measure: Measure) -> bool:
    return any(event.marks for voice in measure.voices for event in voice)


def _runs(signs: Signs, part: WrittenPart, staff: Sequence[Measure]) -> list[list[int]]:
    """The printed bars, each by itself, but for rests in which no sign changes and no staff of the part plays."""

    def resting(bar: int) -> bool:
        plain = bar not in signs.with_chords and not signs.score.bars[bar].is_pickup
        return plain and all(other[bar].silent and not _marked(other[bar]) for other in part.staves)

    runs: list[list[int]] = []
    for bar in signs.folding.printed:
        if (
            runs
            and bar not in signs.at
            and resting(bar)
            and resting(bar - 1)
            and staff[bar].clef == staff[bar - 1].clef
        ):
            runs[-1].append(bar)
        else:
            runs.append([bar])
    return runs


def voice_lines(
    signs: Signs, part: WrittenPart, staff: Sequence[Measure], voice: int, *, tab: bool = False
) -> Iterator[str]:
    """The lines of one voice of a staff, a bar or a run of rests to a line."""
    clef, stems = None, "\\oneVoice"
    for number, *others in _runs(signs, part, staff):
        measure, bar, words = staff[number], signs.score.bars[number], []
        events = measure.voices[voice] if voice < len(measure.voices) else ()
        if not voice and not tab and part.stem != "drums" and clef != (clef := measure.clef):
            words.append(f'\\clef "{clef}"')
        if number in signs.graced and (words or not number) and not (events and events[0].graces):
            words.append(GRACE_SKIP)
        if (part.id, number) in signs.folding.similes:
            words.append("\\simile " * (not voice) + f"s{bars_word(bar)}")
        elif any(event.pitches for event in events):
            alone = sum(any(event.pitches for event in each) for each in measure.voices) == 1
            if stems != (stems := "\\oneVoice" if alone else STEMS[voice]):
                words.append(stems)
            words.append(_voice_words([replace(e, hidden=False) for e in events] if alone else events, part, tab=tab))
        elif bar.is_pickup and measure.silent and not voice:
            words.append(_voice_words(events, part, tab=tab))
        else:
            if measure.silent and not voice and stems != (stems := "\\oneVoice"):
                words.append(stems)
            words.append(("R" if measure.silent and not voice else "s") + bars_word(bar, 1 + len(others)))
            words[-1] += MARKS["fermata"] * (measure.silent and any("fermata" in event.marks for event in events))
        yield f"{' '.join(words)} | % {signs.score.bar_number(number)}"


def _lyric_word(lyric: Lyric) -> str:
    word = quoted(lyric.text)
    word = f"\\markup {{ {word} }}" if "~" in word else word  # In a plain string it would be printed as a tie.
    return word + " --" * lyric.hyphen + " __" * lyric.extender


def lyric_lines(signs: Signs, staff: Sequence[Measure]) -> Iterator[str]:
    """The lines of the words under a staff's first voice: something for each note that is not tied from before."""
    held = running = False
    for number in signs.folding.printed:
        words = []
        for event in staff[number].voices[0]:
            if event.lyric:
                words.append(_lyric_word(event.lyric))
                running = event.lyric.hyphen or event.lyric.extender
            elif event.pitches and not held:
                words.append("_" if running else '""')
            held = event.tied
        if words:
            yield f"{' '.join(words)} % {signs.score.bar_number(number)}"
