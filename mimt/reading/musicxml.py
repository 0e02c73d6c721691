"""Any program's MusicXML, through music21."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from mimt.errors import InputError
from mimt.reading.opening import open_input
from mimt.types import instruments, kit
from mimt.types.annotation import Annotation, PlayedNote, WrittenNote
from mimt.types.theory import LETTERS, Key, Meter

MIDDLE_LINE = 35
"""B4, as music21 counts steps."""


def _stem(part: Any) -> str:
    player = part.getInstrument(returnDefault=False)
    named = instruments.mentioned_in(part.partName or "")
    return (named or instruments.of_program((player and player.midiProgram) or 0)).stem


def _drums(event: Any) -> Iterator[int]:
    """By place and head, as in mimt.types.kit; music21 does not read a note's own instrument."""
    opened = any("OpenString" in mark.classes for mark in event.articulations)
    for head in getattr(event, "notes", [event]):
        line = head.displayPitch().diatonicNoteNum - MIDDLE_LINE
        drum = min(
            kit.DRUMS, key=lambda d: abs(d.line - line) + 0.5 * (d.head != head.notehead) + 0.1 * (d.open != opened)
        )
        opened &= not drum.open
        yield drum.number


def _part_notes(part: Any) -> list[WrittenNote]:
    stem, player = _stem(part), part.getInstrument(returnDefault=False)
    interval = player.transposition if player else None
    notes: list[WrittenNote] = []
    held: dict[tuple[int, Fraction], dict[int, int]] = defaultdict(dict)
    for measure in part.getElementsByClass("Measure"):
        events = [
            (Fraction(e.offset), n, e) for n, voice in enumerate(measure.voices or [measure]) for e in voice.notes
        ]
        for at_q, voice, event in sorted(events, key=lambda row: row[:2]):
            if not event.quarterLength or "Harmony" in event.classes:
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
                pitch, tie = (
                    head.pitch.transpose(interval) if interval else head.pitch,
                    head.tie.type if head.tie else None,
                )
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


def read_musicxml(path: Path) -> Annotation:
    """Its played times are those of its first tempo mark, kept throughout. Repeats are not unfolded."""
    from music21 import converter

    open_input(path).close()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            score = converter.parseFile(path, format="musicxml", forceSource=True, storePickle=False)
    except Exception as error:  # music21 lets the errors of its XML and ZIP readers through.
        raise InputError(f"it is not MusicXML ({error})") from error
    # Tablature repeats the staff above it.
    notes = [note for part in score.parts if not part["TabClef"] or len(score.parts) == 1 for note in _part_notes(part)]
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
