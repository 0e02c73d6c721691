"""Whole .ly files: each stands alone, with a named variable for every voice, so that a person can edit it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from string import ascii_uppercase

import abjad

from mimt.output import text
from mimt.output.lily import music
from mimt.output.sheets import sheets
from mimt.types import kit
from mimt.types.text import one_line
from mimt.types.theory import Pitch, nearest_fifth
from mimt.types.written import Score, WrittenPart

HEADS = {"normal": "default", "x": "cross"}
LONG_TITLE = 42
ROOM = 210
"""The number of staves times their size in points that a page holds."""
LABEL_WIDTH = 10
"""In letters: what fits before the first system."""
VOICE_NAMES = ("", "Second", "Third", "Fourth")


def quoted(words: str) -> str:
    """Any text as a LilyPond string, in which only the backslash and the quote mean anything."""
    return '"' + one_line(words).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _together(opening: str, lines: Iterable[str]) -> list[str]:
    return [f"{opening} <<".strip(), *_indented(lines), ">>"]


def _kit_row(drum: kit.Drum) -> str:
    name, head = re.sub("[ -]", "", drum.name.lower()), HEADS.get(drum.head, drum.head)
    return f"({name} {head} {'open' if drum.open else '#f'} {drum.line})"


class _Sheet:
    def __init__(self, score: Score) -> None:
        self._score, self._parts = score, score.parts
        self._variables: list[str] = []

    def _define(self, name: str, lines: Iterable[str], mode: str = "") -> str:
        self._variables.append("\n".join([f"{name} = {mode}{{", *_indented(lines), "}", ""]))
        return f"\\{name}"

    def _label(self, part: WrittenPart) -> str:
        return text.part_label(part.name, part.stem, self._score.transposition)

    def _names(self, part: WrittenPart) -> str:
        if len(self._parts) == 1:
            return ""
        lines, short = " ".join(map(quoted, _label_lines(self._label(part)))), quoted(text.short_label(part))
        return f"instrumentName = \\markup \\center-column {{ {lines} }} shortInstrumentName = {short}"

    def _staff(self, part: WrittenPart, number: int, name: str, settings: str, extra: Sequence[str]) -> list[str]:
        staff, drums = part.staves[number], part.stem == "drums"
        lines = ["\\global"]
        for voice in range(max(len(measure.voices) for measure in staff)):
            variable = self._define(
                name + VOICE_NAMES[voice], music.voice_lines(self._score, part, staff, voice), "\\drummode " * drums
            )
            lines.append(f"\\new DrumVoice {{ \\stemUp {variable} }}" if drums else f"\\new Voice {variable}")
        if drums:
            table = "\n".join(["kit = #'(", *_indented(map(_kit_row, kit.DRUMS)), ")", ""])
            self._variables += [table] * (table not in self._variables)
            settings += " drumStyleTable = #(alist->hash-table kit)"
        return _together(
            f"\\new {'Drum' * drums}Staff" + (f" \\with {{ {settings.strip()} }}" if settings else ""), [*lines, *extra]
        )

    def _prefix(self, part: WrittenPart) -> str:
        """The start of a part's variables: `other`, or `otherA`, `otherB` ... since LilyPond allows only letters."""
        same = [each.id for each in self._parts if each.stem == part.stem]
        laps, letter = divmod(same.index(part.id), len(ascii_uppercase))
        return part.stem + ("Z" * laps + ascii_uppercase[letter]) * (len(same) > 1)

    def _staves(self) -> Iterator[str]:
        """The parts of one stem are bracketed. A choir's bar lines leave the room between its staves free."""
        for stem, run in groupby(self._parts, key=lambda part: part.stem):
            parts = list(run)
            lines = [line for part in parts for line in self._part(part)]
            group = "ChoirStaff" if stem == "vocals" else "StaffGroup"
            yield from _together(f"\\new {group}", lines) if text.is_section(parts) else lines

    def _part(self, part: WrittenPart) -> list[str]:
        prefix = self._prefix(part)
        name = f"{prefix}Part"
        marks = [self._define(f"{prefix}Dynamics", music.dynamic_lines(self._score, part))] if part.dynamics else []
        if len(part.staves) == 2:
            right, left = (self._staff(part, n, f"{prefix}{hand}", "", ()) for n, hand in enumerate(("Right", "Left")))
            return _together(
                f"\\new PianoStaff \\with {{ {self._names(part)} }}",
                [*right, *(f"\\new Dynamics {m}" for m in marks), *left],
            )
        side = "\\dynamicUp " * (part.stem == "vocals")
        staff = self._staff(
            part,
            0,
            name,
            "" if part.tab else self._names(part),
            [f"\\new {'Drum' * (part.stem == 'drums')}Voice {{ {side}{m} }}" for m in marks],
        )
        if not part.tab:
            return staff
        frets = self._define(f"{prefix}Tab", music.voice_lines(self._score, part, part.staves[0], 0, tab=True))
        strings = " ".join(music.pitch_word(Pitch(pitch, nearest_fifth(pitch, 2))) for pitch in part.tab)
        tab = f"\\new TabStaff \\with {{ stringTunings = \\stringTuning <{strings}> }} {frets}"
        return _together(f"\\new StaffGroup \\with {{ {self._names(part)} }}", [*staff, tab])

    def _header(self) -> abjad.Block:
        title = one_line(self._score.title)[:300]
        lines = (
            [title]
            if len(title) <= LONG_TITLE
            else re.findall(rf"(.{{1,{LONG_TITLE}}}(?=\s|$)|\S{{{LONG_TITLE}}})\s*", title)
        )
        fields = [
            f"title = {quoted(title)}"
            if len(lines) < 2
            else f"title = \\markup \\center-column {{ {' '.join(map(quoted, lines))} }}"
        ]
        if len(self._parts) == 1:
            fields.append(f"poet = \\markup \\bold {quoted(self._label(self._parts[0]))}")
        if self._score.tuning_hz:
            fields.append(f"composer = {quoted(text.tuning_note(self._score.tuning_hz))}")
        return abjad.Block("header", [*fields, "tagline = ##f"])

    def source(self) -> str:
        score, alone = self._score, len(self._parts) == 1
        self._define("global", music.shared_lines(score))
        staves = list(self._staves())
        if score.chords:
            staves.insert(0, "\\new ChordNames " + self._define("harmony", music.chord_lines(score), "\\chordmode "))
        count = sum(len(part.staves) + bool(part.tab) for part in self._parts)
        paper = [
            f'#(set-paper-size "{score.paper}")',
            "top-margin = 12",
            "bottom-margin = 12",
            "left-margin = 15",
            "right-margin = 15",
        ]
        short = max(9, 2 * max(len(text.short_label(part)) for part in self._parts) - 1)  # Some 2 mm a letter.
        paper += ["indent = 0"] if alone else ["indent = 20", f"short-indent = {short}"]
        paper += [
            "markup-system-spacing.padding = 3",
            f"system-system-spacing.padding = {2.5 if alone else 5}",
            "page-breaking = #ly:minimal-breaking",
        ]
        layout = [
            "\\context { \\Score skipBars = ##t \\override MultiMeasureRest.expand-limit = 1 }",
            "\\context { \\Score \\override SpacingSpanner.shortest-duration-space = 2.4 }",
            '\\context { \\ChordNames majorSevenSymbol = "maj7" }',
            "\\context { \\Staff \\numericTimeSignature" + " \\RemoveEmptyStaves" * (not alone) + " }",
            "\\context { \\DrumStaff \\numericTimeSignature beamExceptions = #'() }",
        ]
        items = [
            f"#(set-global-staff-size {20 if count < 4 else 17 if count < 6 else min(15, max(8, ROOM // count))})",
            self._header(),
            abjad.Block("paper", paper),
            "",
            *self._variables,
            abjad.Block("score", [*_together("", staves), abjad.Block("layout", layout)]),
        ]
        return abjad.lilypond(abjad.LilyPondFile(items, lilypond_version_token='\\version "2.24.0"')) + "\n"


def _label_lines(label: str) -> list[str]:
    return textwrap.wrap(label, LABEL_WIDTH, max_lines=3, placeholder="…") or [""]


def source(sheet: Score) -> str:
    """The text of the .ly file for one sheet."""
    return _Sheet(sheet).source()


def sources(score: Score) -> dict[str, str]:
    """The text of each .ly file, by its path without the extension."""
    return {name: source(sheet) for name, sheet in sheets(score).items()}
