"""The corpus's MusicXML scores as flat tables, for training. mimt's reader opens and walks them."""

from __future__ import annotations

import xml.etree.ElementTree as ET
import zlib
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from mimt.reading.scores.concert_pitch import pitch_of
from mimt.reading.scores.measures import Item, Measure, measures
from mimt.reading.scores.xml_file import read_document

WRITTEN_NOTE = np.dtype(
    [
        ("onset_q", "f8"), ("length_q", "f8"), ("pitch", "i2"), ("fifth", "i1"), ("part", "i1"), ("staff", "i1"),
        ("voice", "i1"), ("grace", "?"), ("staccato", "?"), ("fermata", "?"), ("trill", "?"), ("rolled", "?"),
    ]
)  # fmt: skip
"""One row a note, with ties joined. Times are in quarter notes; `fifth` is the spelling, with C at 0 and G at 1."""
BAR = np.dtype([("start_q", "f8"), ("count", "i2"), ("unit", "i2"), ("sharps", "i1"), ("quarters_a_minute", "f4")])
"""One row a bar. A pickup starts where a full bar would, which is before 0. An unstated tempo is 0."""
MARKS = {"staccato": "staccato", "staccatissimo": "staccato", "fermata": "fermata", "trill-mark": "trill",
         "arpeggiate": "rolled"}  # fmt: skip
"""The column of the table that each of MusicXML's notations sets."""


@dataclass(frozen=True)
class ScoreTable:
    """A score in written order; repeats are not unfolded."""

    notes: np.ndarray
    bars: np.ndarray


def held_out(name: str) -> bool:
    """Whether a piece is in the validation split: about one in ten, by its name."""
    return zlib.crc32(name.encode()) % 10 == 0


def read_score(path: Path) -> ScoreTable:
    """Read a compressed MusicXML file."""
    return table_of(read_document(path))


def table_of(root: ET.Element) -> ScoreTable:
    """The table of a `score-partwise` element."""
    parts = [measures(part) for part in root.iterfind("part")]
    part_notes = [_PartNotes(number) for number in range(len(parts))]
    bars: list[tuple[float, int, int, int, float]] = []
    now_q = filled_q = Fraction(0)
    tempo = 0.0
    sharps = 0
    for together in zip(*parts, strict=False):
        for notes, measure in zip(part_notes, together, strict=True):
            notes.add(measure, now_q)
        for item in together[0].items:
            if item.element.tag == "attributes":
                sharps = int(item.element.findtext("key/fifths", str(sharps)))
        tempo = max(map(_tempo, together)) or tempo
        count, unit = together[0].signature
        bar_q = Fraction(4 * count, unit)
        length_q = max(measure.filled_q for measure in together)
        is_short = 0 < length_q < bar_q
        if is_short and bars and filled_q + length_q == bar_q:  # The rest of a bar that a repeat sign cuts.
            filled_q = bar_q
        elif length_q:
            lead_q = bar_q - length_q if is_short and not bars else 0
            bars.append((float(now_q - lead_q), count, unit, sharps, tempo))
            filled_q = lead_q + length_q
        now_q += length_q
    rows = [tuple(row[name] for name in WRITTEN_NOTE.names or ()) for notes in part_notes for row in notes.rows]
    return ScoreTable(np.sort(np.array(rows, WRITTEN_NOTE), order="onset_q"), np.array(bars, BAR))


def _tempo(measure: Measure) -> float:
    """The first tempo that a measure states, in quarter notes a minute, or else 0."""
    for item in measure.items:
        if item.element.tag == "direction" and (sound := item.element.find("sound[@tempo]")) is not None:
            return float(sound.attrib["tempo"])
    return 0.0


class _PartNotes:
    """The rows of one part's notes, with ties joined."""

    def __init__(self, number: int) -> None:
        self.rows: list[dict[str, Any]] = []
        self._number = number
        self._tied: dict[int, tuple[dict[str, Any], Fraction]] = {}
        """By pitch, the row of a note whose tie is open, and where that note ends."""

    def add(self, measure: Measure, start_q: Fraction) -> None:
        for item in measure.items:
            note = item.element
            is_printed = note.find("cue") is None and note.get("print-object") != "no"
            if is_printed and (pitch := note.find("pitch")) is not None:
                self._add_note(item, start_q + item.onset_q, *pitch_of(pitch))

    def _add_note(self, item: Item, onset_q: Fraction, pitch: int, fifth: int) -> None:
        note = item.element
        marks = {MARKS.get(mark.tag) for notations in note.findall("notations") for mark in notations.iter()}
        ties = {tie.get("type") for tie in note.findall("tie")}
        row, tie_q = self._tied.pop(pitch, ({}, None))
        if "stop" in ties and tie_q == onset_q:
            row["length_q"] += float(item.length_q)
            row["fermata"] |= "fermata" in marks
        else:
            row = {
                "onset_q": round(float(onset_q), 6),
                "length_q": float(item.length_q),
                "pitch": pitch,
                "fifth": fifth,
                "part": self._number,
                "staff": int(note.findtext("staff", "1")),
                "voice": int(note.findtext("voice", "1")),
                "grace": not item.length_q,
                **{name: name in marks for name in MARKS.values()},
            }
            self.rows.append(row)
        if "start" in ties:
            self._tied[pitch] = row, onset_q + item.length_q
