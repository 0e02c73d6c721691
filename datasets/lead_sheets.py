"""The corpus's lead sheets: a tune with its chord symbols and the words of its first verse."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from datasets.scores import ScoreTable, table_of
from mimt.reading.scores.measures import measures
from mimt.reading.scores.xml_file import read_document

KINDS = {
    "major": "maj", "minor": "min", "dominant": "7", "minor-seventh": "min7", "major-seventh": "maj7",
    "diminished": "dim", "augmented": "aug", "half-diminished": "hdim7", "diminished-seventh": "dim7",
    "suspended-fourth": "sus4", "suspended-second": "sus2", "major-sixth": "maj6", "minor-sixth": "min6",
    "dominant-ninth": "9", "minor-ninth": "min9", "major-ninth": "maj9", "dominant-seventh": "7",
    "augmented-seventh": "aug(b7)", "major-minor": "minmaj7",
}  # fmt: skip
"""MusicXML's kinds of chord in Harte's syntax, which mir_eval reads."""
STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
DEGREES = ("1", "b2", "2", "b3", "3", "4", "b5", "5", "#5", "6", "b7", "7")
NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


@dataclass(frozen=True)
class LeadSheet:
    """A tune with its chords and words. Places are in quarter notes, as in the table."""

    table: ScoreTable
    chords: list[tuple[float, str]]
    """The place and the label of each. A kind that is not in KINDS is X."""
    syllables: list[tuple[float, str, bool]]
    """The place and the text of each, and whether its word goes on."""


def label(root: int, kind: str, bass: int) -> str:
    """A chord in Harte's syntax, from the pitch classes of its root and bass."""
    chord = f"{NAMES[root % 12]}:{kind}"
    interval = (bass - root) % 12
    return f"{chord}/{DEGREES[interval]}" if interval else chord


def _pitch_class(harmony: ET.Element, tag: str) -> int | None:
    step = harmony.findtext(f"{tag}/{tag}-step")
    return None if step is None else STEPS[step] + round(float(harmony.findtext(f"{tag}/{tag}-alter", "0")))


def read_lead_sheet(path: Path) -> LeadSheet:
    """Read a compressed MusicXML file of one voice."""
    root = read_document(path)
    chords: dict[float, str] = {}
    syllables = []
    start_q = Fraction(0)
    for measure in measures(root.findall("part")[0]):
        for onset_q, _, element in measure.items:
            place_q = float(start_q + onset_q)
            if element.tag == "harmony" and (chord_root := _pitch_class(element, "root")) is not None:
                kind = KINDS.get(element.findtext("kind", "").strip())
                bass = _pitch_class(element, "bass")
                chords[place_q] = label(chord_root, kind, chord_root if bass is None else bass) if kind else "X"
            elif text := element.findtext("lyric[@number='1']/text", "").strip():
                word_goes_on = element.findtext("lyric[@number='1']/syllabic") in ("begin", "middle")
                syllables.append((place_q, text, word_goes_on))
        start_q += measure.filled_q
    return LeadSheet(table_of(root), sorted(chords.items()), syllables)
