"""Any program's MusicXML, through music21."""

from __future__ import annotations

import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mimt.errors import InputError
from mimt.reading.concert_pitch import to_concert_pitch
from mimt.reading.opening import open_input
from mimt.types import instruments, kit
from mimt.types.annotation import Annotation, PlayedNote, WrittenNote
from mimt.types.text import SOFTWARE
from mimt.types.theory import LETTERS, Key, Meter

MIDDLE_LINE = 35
"""B4, as music21 counts steps."""
WRONG_HEAD, WRONG_OPENING = 0.5, 0.1
"""In steps of the staff: the place says most about a drum, then its head, and then the sign for an open hi-hat."""
REPEATED = 0.8
"""The share of a tablature staff's notes that another staff must have, for it to be the same player's."""
MOST_TIMES = 1000
"""That a repeat is taken."""


def _stem(part: Any, choir: bool) -> str:
    player = part.getInstrument(returnDefault=False)
    return instruments.identify(part.partName or "", player and player.midiProgram, choir=choir).stem


def _drums(event: Any) -> Iterator[int]:
    """By place and head, as in mimt.types.kit; music21 does not read a note's own instrument."""
    opened = any("OpenString" in mark.classes for mark in event.articulations)
    for head in getattr(event, "notes", [event]):
        line = head.displayPitch().diatonicNoteNum - MIDDLE_LINE
        drum = min(
            kit.DRUMS,
            key=lambda d: (
                abs(d.line - line) + WRONG_HEAD * (d.head != head.notehead) + WRONG_OPENING * (d.open != opened)
            ),
        )
        opened &= not drum.open
        yield drum.number


def _part_notes(part: Any, stem: str) -> list[WrittenNote]:
    notes: list[WrittenNote] = []
    held: dict[tuple[int, Fraction], dict[int, int]] = defaultdict(dict)
    for measure in part.getElementsByClass("Measure"):
        events = [
            (Fraction(e.offset), n, e) for n, voice in enumerate(measure.voices or [measure]) for e in voice.notes
        ]
        for at_q, voice, event in sorted(events, key=lambda row: row[:2]):
            if not event.quarterLength or "Harmony" in event.classes or getattr(event, "notehead", "") == "slash":
                continue
            note = WrittenNote(
                Fraction(measure.offset) + at_q,
                0,
                at_q + Fraction(measure.paddingLeft),
                Fraction(event.quarterLength),
                None,
                stem,
            )
            if not event.pitches:
                notes += [replace(note, pitch=number, stem="drums") for number in _drums(event)]
                continue
            for head in getattr(event, "notes", [event]):
                pitch, tie = head.pitch, head.tie.type if head.tie else None
                if (waiting := held[round(pitch.ps), note.start_q]) and tie in ("stop", "continue"):
                    index = waiting.pop(voice if voice in waiting else next(iter(waiting)))
                    notes[index] = replace(notes[index], length_q=notes[index].length_q + note.length_q)
                else:
                    index = len(notes)
                    notes.append(
                        replace(note, pitch=round(pitch.ps), fifth=LETTERS.index(pitch.step) - 1 + 7 * int(pitch.alter))
                    )
                if tie in ("start", "continue"):
                    held[round(pitch.ps), note.start_q + note.length_q][voice] = index
    return notes


def _document(path: Path) -> ElementTree.Element:
    """The root of a plain or compressed file."""
    with open_input(path) as file:
        if not zipfile.is_zipfile(file):
            file.seek(0)
            return ElementTree.parse(file).getroot()
        with zipfile.ZipFile(file) as archive:
            listed = next(ElementTree.fromstring(archive.read("META-INF/container.xml")).iterfind(".//{*}rootfile"))
            return ElementTree.fromstring(archive.read(listed.attrib["full-path"]))


def _unfold(root: ElementTree.Element) -> None:
    """Write out the repeats of one of our own files, which stand for what was played."""
    for part in root.iterfind("part"):
        played: list[ElementTree.Element] = []
        first, ending = 0, 0
        for measure in part.findall("measure"):
            if measure.find("barline/repeat[@direction='forward']") is not None:
                first, ending = len(played), 0
            if measure.find("barline/ending[@type='start']") is not None:
                ending = len(played)
            played.append(measure)
            if (turn := measure.find("barline/repeat[@direction='backward']")) is not None:
                once, times = played[first:], turn.get("times", "")
                again = once * (min(int(times), MOST_TIMES) - 1 if times.isdecimal() else 1)
                played += again[: len(again) - (len(played) - ending if ending else 0)]
                first, ending = len(played), 0
        part[:] = played
        for measure in played:
            measure[:] = [item for item in measure if item.tag != "barline"]


def _notes(score: Any) -> list[WrittenNote]:
    """Those of every staff, but for tablature that only repeats another."""
    choir = instruments.is_choir(part.partName or "" for part in score.parts)
    staves = [(_part_notes(part, _stem(part, choir)), bool(part["TabClef"])) for part in score.parts]
    plain = [{(note.start_q, note.pitch) for note in notes} for notes, tab in staves if not tab]
    return [
        note
        for notes, tab in staves
        if not (tab and any(sum((n.start_q, n.pitch) in own for n in notes) >= REPEATED * len(notes) for own in plain))
        for note in notes
    ]


def read_musicxml(path: Path) -> Annotation:
    """The notes, opening meter, key and tempo of a partwise MusicXML file, plain or compressed, at sounding pitch.

    Its played times are those of its first tempo mark, kept throughout. Only mimt's own repeats are unfolded.
    """
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if (root := _document(path)).tag != "score-partwise":
                raise InputError(f"it is not partwise MusicXML, but <{root.tag}>")
            to_concert_pitch(root)
            if root.findtext("identification/encoding/software") == SOFTWARE:
                _unfold(root)
            importer = MusicXMLImporter()
            importer.xmlRootToScore(root, score := importer.stream)  # A piano's staves go only to its own stream.
    except InputError:
        raise
    except Exception as error:  # The XML and ZIP readers and music21 have no common base but this.
        raise InputError(f"it is not MusicXML ({error})") from error
    notes = _notes(score)
    signature, sign, mark = (score[kind].first() for kind in ("TimeSignature", "KeySignature", "MetronomeMark"))
    meter, quarters = (
        Meter(signature.numerator, signature.denominator) if signature else None,
        mark.getQuarterBPM() if mark else None,
    )
    quarter_s = 60 / (quarters or 120)
    return Annotation(
        [
            PlayedNote(n.stem, float(n.start_q) * quarter_s, float(n.start_q + n.length_q) * quarter_s, n.pitch)
            for n in notes
        ],
        notes,
        tempo_bpm=quarters / float(meter.beat_q) if quarters and meter else None,
        meter=meter,
        key=Key(sign.sharps, getattr(sign, "mode", None) == "minor") if sign and sign.sharps is not None else None,
    )
