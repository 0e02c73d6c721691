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
from mimt.output.lily.signs import Signs
from mimt.output.lily.words import pitch_word, quoted
from mimt.output.repeats import Folding
from mimt.output.sheets import chords_over, sheets
from mimt.types import kit
from mimt.types.text import one_line
from mimt.types.theory import Pitch, nearest_fifth
from mimt.types.written import Score, WrittenPart

HEADS = {"normal": "default", "x": "cross"}
LONG_TITLE = 42
ROOM = 210
"""The number of staves times their size in points that a page holds."""
CHART_SIZE = 18
"""In points, as in song books: the staff of one player's sheet of a song, which should need no page turn."""
CHART_SPACING = (
    "system-system-spacing.basic-distance = 11",
    "page-breaking-system-system-spacing = #'((basic-distance . 11) (padding . 2.1))",
)
"""Pages are filled by a wider spacing than is printed, since LilyPond underrates the height of marks and chords."""
LABEL_WIDTH = 10
"""In letters: what fits before the first system."""
PEDAL = "pedalSustainStyle = #'mixed \\override VerticalAxisGroup.staff-affinity = #UP"
VOICE_NAMES = ("", "Second", "Third", "Fourth")
FUNCTIONS = {
    "simile": "#(define-music-function (bar) (ly:music?)\n  (make-music 'PercentEvent 'length (ly:music-length bar)))",
    "slashes": "#(define-music-function (notes) (ly:music?)\n  #{ \\improvisationOn #notes \\improvisationOff #})",
    "breakCost": "#(define-music-function (cost) (number?)\n"
    "  #{ \\once \\override Score.NonMusicalPaperColumn.line-break-penalty = #cost #})",
}
"""Our own commands. A file defines those that it uses."""
MAJOR_NINTH = (
    "\\context { \\ChordNames chordNameExceptions = #(append (sequential-music-to-chord-exceptions"
    ' #{ { <c e g b d\'>-\\markup \\super "maj9" } #} #t) ignatzekExceptions) }'
)
"""LilyPond would name it by its major seventh and its ninth, as "maj7 9"."""


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _together(opening: str, lines: Iterable[str]) -> list[str]:
    return [f"{opening} <<".strip(), *_indented(lines), ">>"]


def _kit_row(drum: kit.Drum) -> str:
    name, head = re.sub("[ -]", "", drum.name.lower()), HEADS.get(drum.head, drum.head)
    return f"({name} {head} {'open' if drum.open else '#f'} {drum.line})"


class _Sheet:
    def __init__(self, score: Score, cut: Folding | None) -> None:
        self._score, self._parts = score, score.parts
        self._variables: list[str] = []
        self._signs = Signs(score, cut or Folding.of(score), is_excerpt=cut is not None)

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
        staff, drums, worded = part.staves[number], part.stem == "drums", part.worded and not number
        lines = ["\\global"]
        for voice in range(max(len(measure.voices) for measure in staff)):
            variable = self._define(
                name + VOICE_NAMES[voice], music.voice_lines(self._signs, part, staff, voice), "\\drummode " * drums
            )
            own = f'= "{name}" ' * (worded and not voice)
            own += "\\with { \\consists Pitch_squash_engraver } " * part.strummed
            lines.append(f"\\new DrumVoice {{ \\stemUp {variable} }}" if drums else f"\\new Voice {own}{variable}")
        if any(ottava.staff == number for ottava in part.ottavas):
            lines.append("\\new Voice " + self._define(f"{name}Ottava", self._signs.ottava_lines(part, number)))
        if drums:
            table = "\n".join(["kit = #'(", *_indented(map(_kit_row, kit.DRUMS)), ")", ""])
            self._variables += [table] * (table not in self._variables)
            settings += " drumStyleTable = #(alist->hash-table kit)"
        lines = _together(
            f"\\new {'Drum' * drums}Staff" + (f" \\with {{ {settings.strip()} }}" if settings else ""), [*lines, *extra]
        )
        if worded:
            words = self._define(f"{name}Words", music.lyric_lines(self._signs, staff), "\\lyricmode ")
            lines.append(f'\\new Lyrics \\lyricsto "{name}" {words}')
        return lines

    def _prefix(self, part: WrittenPart) -> str:
        """The start of a part's variables: `other`, or `otherA`, `otherB` ... since LilyPond allows only letters."""
        same = [each.id for each in self._parts if each.stem == part.stem]
        laps, letter = divmod(same.index(part.id), len(ascii_uppercase))
        return part.stem + ("Z" * laps + ascii_uppercase[letter]) * (len(same) > 1)

    def _staves(self) -> Iterator[str]:
        """The parts of one stem are bracketed. A choir's bar lines leave the room between its staves free."""
        for stem, run in groupby(self._parts, key=lambda part: part.stem):
            parts = list(run)
            lines = [line for part in parts for line in (*self._chords(part), *self._part(part), *self._pedal(part))]
            group = "ChoirStaff" if stem == "vocals" else "StaffGroup"
            yield from _together(f"\\new {group}", lines) if text.is_section(parts) else lines

    def _chords(self, part: WrittenPart) -> Iterator[str]:
        if chords := chords_over(self._score, part):
            name = "harmony" if part is self._parts[0] else f"{self._prefix(part)}Harmony"
            yield "\\new ChordNames " + self._define(name, self._signs.chord_lines(chords), "\\chordmode ")

    def _pedal(self, part: WrittenPart) -> Iterator[str]:
        if part.pedal:
            marks = self._define(f"{self._prefix(part)}Pedal", self._signs.pedal_lines(part))
            yield f"\\new Dynamics \\with {{ {PEDAL} }} {marks}"

    def _part(self, part: WrittenPart) -> list[str]:
        prefix = self._prefix(part)
        name = f"{prefix}Part"
        marks = [self._define(f"{prefix}Dynamics", self._signs.dynamic_lines(part))] if part.dynamics else []
        if len(part.staves) == 2:
            right, left = (self._staff(part, n, f"{prefix}{hand}", "", ()) for n, hand in enumerate(("Right", "Left")))
            return _together(
                f"\\new PianoStaff \\with {{ connectArpeggios = ##t {self._names(part)} }}",
                [*right, *(f"\\new Dynamics {m}" for m in marks), *left],
            )
        side = "\\dynamicUp " * (part.stem == "vocals" or part.worded)
        staff = self._staff(
            part,
            0,
            name,
            "" if part.tab else self._names(part),
            [f"\\new {'Drum' * (part.stem == 'drums')}Voice {{ {side}{m} }}" for m in marks],
        )
        if not part.tab:
            return staff
        frets = self._define(f"{prefix}Tab", music.voice_lines(self._signs, part, part.staves[0], 0, tab=True))
        strings = " ".join(pitch_word(Pitch(p + part.capo, nearest_fifth(p + part.capo, 2))) for p in part.tab)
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
        notes = text.pitch_notes(self._score)
        for part in (part for part in self._parts if part.tab):
            notes.append(f"{one_line(part.name)}. " * (len(self._parts) > 1) + text.strings_note(part))
        if notes:
            fields.append(f"composer = \\markup \\right-column {{ {' '.join(map(quoted, notes))} }}")
        return abjad.Block("header", [*fields, "tagline = ##f"])

    def source(self) -> str:
        score, alone = self._score, len(self._parts) == 1
        self._define("global", self._signs.shared_lines())
        staves = list(self._staves())
        used = (name for name in FUNCTIONS if any(f"\\{name} " in variable for variable in self._variables))
        count = sum(len(part.staves) + bool(part.tab) for part in self._parts)
        chart = alone and any(bar.rehearsal for bar in score.bars)
        size = CHART_SIZE if chart else 20 if count < 4 else 17 if count < 6 else min(15, max(8, ROOM // count))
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
            f"system-system-spacing.padding = {0.5 if chart else 2.5 if alone else 5}",
            *CHART_SPACING * chart,
            "page-breaking = #ly:minimal-breaking",
        ]
        layout = [
            "\\context { \\Score skipBars = ##t \\override MultiMeasureRest.expand-limit = 1 }",
            f"\\context {{ \\Score \\override SpacingSpanner.shortest-duration-space = {2.1 if chart else 2.4} }}",
            "\\context { \\Score \\override RehearsalMark.self-alignment-X = #LEFT }",
            "\\context { \\Voice melismaBusyProperties = #'(tieMelismaBusy) }",
            "\\context { \\Lyrics \\override LyricHyphen.minimum-distance = 1 \\override LyricText.font-size = 0 }",
            "\\context { \\Lyrics \\override LyricSpace.minimum-distance = 1.2 }",
            '\\context { \\ChordNames majorSevenSymbol = "maj7" additionalPitchPrefix = "add" }',
            "\\context { \\Staff \\numericTimeSignature ottavationMarkups = #ottavation-simple-ordinals"
            + " \\RemoveEmptyStaves" * (not alone)
            + " }",
            "\\context { \\DrumStaff \\numericTimeSignature beamExceptions = #'() }",
        ]
        if any(chord.kind == "maj9" for chord in score.chords):
            layout.append(MAJOR_NINTH)
        items = [
            f"#(set-global-staff-size {size})",
            self._header(),
            abjad.Block("paper", paper),
            "",
            *(f"{name} = {FUNCTIONS[name]}\n" for name in used),
            *self._variables,
            abjad.Block("score", [*_together("", staves), abjad.Block("layout", layout)]),
        ]
        return abjad.lilypond(abjad.LilyPondFile(items, lilypond_version_token='\\version "2.24.0"')) + "\n"


def _label_lines(label: str) -> list[str]:
    return textwrap.wrap(label, LABEL_WIDTH, max_lines=3, placeholder="…") or [""]


def source(sheet: Score, cut: Folding | None = None) -> str:
    """The text of the .ly file for one sheet, or for an excerpt with its `cut` of the sheet's folding."""
    return _Sheet(sheet, cut).source()


def sources(score: Score) -> dict[str, str]:
    """The text of each .ly file, by its path without the extension."""
    return {name: source(sheet) for name, sheet in sheets(score).items()}
