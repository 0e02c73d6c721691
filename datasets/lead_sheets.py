"""The corpus's lead sheets: a tune with its chord symbols and the words of its first verse."""

from __future__ import annotations

import xml.etree.ElementTree as ET
import zipfile
from dataclasses import dataclass
from pathlib import Path

from datasets.scores import STEPS, ScoreTable, table_of

KINDS = {
    "major": "maj", "minor": "min", "dominant": "7", "minor-seventh": "min7", "major-seventh": "maj7",
    "diminished": "dim", "augmented": "aug", "half-diminished": "hdim7", "diminished-seventh": "dim7",
    "suspended-fourth": "sus4", "suspended-second": "sus2", "major-sixth": "maj6", "minor-sixth": "min6",
    "dominant-ninth": "9", "minor-ninth": "min9", "major-ninth": "maj9", "dominant-seventh": "7",
    "augmented-seventh": "aug(b7)", "major-minor": "minmaj7",
}  # fmt: skip
"""MusicXML's kinds of chord in Harte's syntax, which mir_eval reads."""
DEGREES = ("1", "b2", "2", "b3", "3", "4", "b5", "5", "#5", "6", "b7", "7")
NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


@dataclass(frozen=True)
class LeadSheet:
    """Places are in quarter notes, as in the table."""

    table: ScoreTable
    chords: list[tuple[float, str]]
    """The place and the label of each. A kind that is not in KINDS is X."""
    syllables: list[tuple[float, str, bool]]
    """The place and the text of each, and whether its word goes on."""


def label(root: int, kind: str, bass: int) -> str:
    """A chord in Harte's syntax, from the pitch classes of its root and bass."""
    return f"{NAMES[root % 12]}:{kind}" + f"/{DEGREES[(bass - root) % 12]}" * bool((bass - root) % 12)


def _pitch_class(harmony: ET.Element, tag: str) -> int | None:
    step = harmony.findtext(f"{tag}/{tag}-step")
    return None if step is None else STEPS[step] + round(float(harmony.findtext(f"{tag}/{tag}-alter", "0")))


def read_lead_sheet(path: Path) -> LeadSheet:
    """Read a compressed MusicXML file of one voice."""
    with zipfile.ZipFile(path) as archive:
        name = next(name for name in archive.namelist() if name.endswith("xml") and not name.startswith("META-INF"))
        root = ET.fromstring(archive.read(name))
    chords, syllables, now_q, divisions = [], [], 0.0, 1.0
    for item in root.iterfind("part[1]/measure/*"):
        divisions = float(item.findtext("divisions", str(divisions)))
        if item.tag == "harmony" and (tonic := _pitch_class(item, "root")) is not None:
            kind, bass = KINDS.get(item.findtext("kind", "").strip()), _pitch_class(item, "bass")
            place_q = now_q + float(item.findtext("offset", "0")) / divisions
            chords.append((place_q, label(tonic, kind, tonic if bass is None else bass) if kind else "X"))
        elif text := item.findtext("lyric[@number='1']/text", "").strip():
            syllables.append((now_q, text, item.findtext("lyric[@number='1']/syllabic") in ("begin", "middle")))
        if item.find("chord") is None:
            now_q += float(item.findtext("duration", "0")) / divisions * (-1 if item.tag == "backup" else 1)
    return LeadSheet(table_of(root), sorted(dict(chords).items()), syllables)
