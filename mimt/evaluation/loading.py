"""Load either side of a comparison, the estimate or the reference, from any file that can hold one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mimt.errors import InputError
from mimt.evaluation import scores
from mimt.notation.copyist import Copyist
from mimt.options import Options
from mimt.reading.kinds import kind_of
from mimt.reading.midi import conductor, read_midi
from mimt.reading.opening import open_input
from mimt.reading.scores.musicxml import read_musicxml
from mimt.reading.sound import recording
from mimt.reading.text.json_file import read_json
from mimt.reading.text.labels import read_labels
from mimt.types.annotation import Annotation, PlayedNote, WrittenNote
from mimt.types.bars import signatures
from mimt.types.instruments import SCORE_ORDER
from mimt.types.played import Performance
from mimt.types.sound import Audio, Mixed

MAIN_FILES = (
    "transcription.json",
    "notes.csv",
    "score.musicxml",
    "score.mid",
    "beats.csv",
    "truth.json",
    "performance.mid",
)
"""A folder that holds one of these is one piece."""
SOUND = (".wav", ".flac", ".opus", ".ogg", ".mp3", ".m4a")
MUSICXML = (".musicxml", ".xml", ".mxl")


def _performed(performance: Performance) -> Annotation:
    played = [PlayedNote(_stem(p.stem), n.onset_s, n.offset_s, n.pitch) for p in performance.parts for n in p.notes]
    annotation = Annotation(played, None, performance.beats, performance.tempo_bpm, performance.meter, performance.key)
    return replace(annotation, signatures=signatures(performance))


def _midi(path: Path) -> Annotation:
    performance = read_midi(path)
    annotation, times_s = _performed(performance), np.array([beat.time_s for beat in performance.beats])
    if not conductor.keeps_time(performance):
        return replace(annotation, beats=(), meter=None, key=None)
    tempo_bpm = performance.tempo_bpm or 60 / float(np.median(np.diff(times_s)))
    return replace(annotation, written=scores.of_midi(performance), tempo_bpm=tempo_bpm)


def _file(path: Path, *, written: bool) -> Annotation:
    if path.name in ("beats.csv", "truth.json") or path.suffix.lower() == ".csv":
        open_input(path).close()
        return read_labels(path.parent, path.with_name("notes.csv") if path.name in MAIN_FILES else path)
    if path.suffix.lower() in MUSICXML:
        return read_musicxml(path)
    if (kind := kind_of(path)) == "sound":
        raise InputError("give a transcription.json, MIDI, MusicXML or a CSV of notes")
    if kind == "midi":
        return _midi(path)
    performance = read_json(path)
    return replace(_performed(performance), written=_written_notes(performance, path) if written else None)


def _written_notes(performance: Performance, path: Path) -> Sequence[WrittenNote] | None:
    """The notes of the score that lies beside a transcription.json, or else of one that is made now."""
    if not performance.parts:
        return []
    if path.name == "transcription.json" and (page := path.with_name("score.musicxml")).exists():
        return read_musicxml(page).written
    if performance.meter and len(performance.beats) > 1:
        return scores.of_score(Copyist().notate(performance, Options()))
    return None


def main_file(folder: Path) -> Path | None:
    """The file that stands for a folder of one piece. None for any other folder."""
    return next((folder / name for name in MAIN_FILES if (folder / name).is_file()), None)


def read(path: Path, *, written: bool = True) -> Annotation:
    """The annotation in a file or a folder of one piece. Without `written`, a transcription is not notated."""
    file = main_file(path) or path
    try:
        annotation = _file(file, written=written)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    beside = [*file.parent.glob("*.*"), *file.parent.glob("stems/*.*")] if file.name in MAIN_FILES else []
    files: dict[str, dict[str, Path]] = defaultdict(dict)
    for sound in (sound for sound in beside if sound.stem in SCORE_ORDER and sound.suffix in SOUND):
        files[_stem(sound.stem)][sound.stem] = sound
    return replace(annotation, stems={stem: partial(_sum, *paths.values()) for stem, paths in files.items()})


def _stem(name: str) -> str:
    """The data sets have five stems, so a guitar counts as `other`."""
    return "other" if name == "guitar" else name


def _sum(*paths: Path) -> Audio:
    return Mixed(*map(recording.read, paths))
