"""Read either side of a comparison, and pair up the pieces of a data set."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from mimt.analysis import grid
from mimt.audio.files import open_input
from mimt.audio.json_file import read_json
from mimt.audio.kinds import kind_of
from mimt.audio.midi import read_midi
from mimt.errors import InputError, OptionError
from mimt.evaluation import scores
from mimt.evaluation.piece import Piece, PlayedNote
from mimt.notation.copyist import Copyist
from mimt.options import Options
from mimt.types.instruments import STEMS
from mimt.types.played import Beat, Performance
from mimt.types.theory import Key, Meter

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
MUSICXML = (".musicxml", ".xml", ".mxl")
SUFFIXES = (*MUSICXML, ".mid", ".midi", ".csv", ".json")


def _rows(path: Path, *columns: str) -> list[tuple[dict[str, str], list[float]]]:
    """Each row, and the numbers in the named columns. Spreadsheets save with marks, semicolons and decimal commas."""
    with open_input(path) as file:
        data = file.read()
    text = data.decode(json.detect_encoding(data), "replace").strip()
    reader = csv.DictReader(
        io.StringIO(text, newline=None), delimiter=max(",;\t", key=text.partition("\n")[0].count), restval=""
    )
    rows = []
    try:
        reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or ()]
        if absent := [name for name in columns if name not in reader.fieldnames]:
            raise InputError(f"{path.name} has no column {absent[0]}")
        for row in reader:
            numbers = [float(row[name].replace(",", ".")) for name in columns]
            if not all(abs(number) < 30000 for number in numbers):
                raise ValueError
            rows.append((row, numbers))
    except (ValueError, csv.Error):
        raise InputError(
            f"line {reader.line_num} of {path.name} needs a number for each of {', '.join(columns)}"
        ) from None
    return rows


def _labels(folder: Path, notes: Path) -> Piece:
    """The corpus layout: notes, and the beats.csv and truth.json beside a notes.csv."""
    piece = Piece()
    if notes.exists():
        rows = _rows(notes, "onset_s", "offset_s", "pitch")
        piece = Piece([PlayedNote(row.get("stem", "").strip().lower() or "other", *numbers) for row, numbers in rows])
    if notes.name == "notes.csv" and (folder / "beats.csv").exists():
        piece = replace(
            piece,
            beats=[
                Beat(time_s, int(place)) for _, (time_s, place) in _rows(folder / "beats.csv", "time_s", "beat_in_bar")
            ],
        )
    if notes.name == "notes.csv" and (folder / "truth.json").exists():
        try:
            facts = json.loads((folder / "truth.json").read_bytes())
            meter, key = (
                kind.parse(facts[name]) if facts.get(name) else None for name, kind in (("meter", Meter), ("key", Key))
            )
            piece = replace(piece, tempo_bpm=float(facts.get("tempo_bpm") or 0) or None, meter=meter, key=key)  # type: ignore[arg-type]
        except (ValueError, TypeError, AttributeError, OptionError) as error:
            raise InputError(f"truth.json: {error}") from error
    return piece


def _performed(performance: Performance) -> Piece:
    played = [
        PlayedNote("other" if p.stem == "guitar" else p.stem, n.onset_s, n.offset_s, n.pitch)
        for p in performance.parts
        for n in p.notes
    ]
    return Piece(played, None, performance.beats, performance.tempo_bpm, performance.meter, performance.key)


def _midi(path: Path) -> Piece:
    performance = read_midi(path)
    piece, times_s = _performed(performance), grid.times_of(performance.beats)
    if len(times_s) < 2 or not grid.lie_on(np.array([note.onset_s for note in piece.played or ()]), times_s):
        return replace(piece, beats=(), meter=None, key=None)
    return replace(piece, written=scores.of_midi(performance), tempo_bpm=grid.tempo_of(times_s))


def _file(path: Path, *, written: bool) -> Piece:
    if path.name in ("beats.csv", "truth.json") or path.suffix.lower() == ".csv":
        open_input(path).close()
        return _labels(path.parent, path.with_name("notes.csv") if path.name in MAIN_FILES else path)
    if path.suffix.lower() in MUSICXML:
        return scores.read_musicxml(path)
    if (kind := kind_of(path)) == "sound":
        raise InputError("give a transcription.json, MIDI, MusicXML or a CSV of notes")
    if kind == "midi":
        return _midi(path)
    performance = read_json(path)
    if not written or not performance.parts:
        return replace(_performed(performance), written=[] if written else None)
    if path.name == MAIN_FILES[0] and (page := path.with_name("score.musicxml")).exists():
        return replace(_performed(performance), written=scores.read_musicxml(page).written)
    barred = performance.meter and len(performance.beats) > 1
    return replace(
        _performed(performance), written=scores.of_score(Copyist().notate(performance, Options())) if barred else None
    )


def _main_file(folder: Path) -> Path | None:
    return next((folder / name for name in MAIN_FILES if (folder / name).is_file()), None)


def read(path: Path, *, written: bool = True) -> Piece:
    """A file, or a folder of one piece. Without `written`, a transcription's score is not worked out."""
    file = _main_file(path) or path
    try:
        piece = _file(file, written=written)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    beside = [*file.parent.glob("*.*"), *file.parent.glob("stems/*.*")] if file.name in MAIN_FILES else []
    return replace(
        piece,
        stems={
            p.stem: p
            for p in beside
            if p.stem in STEMS and p.suffix in (".wav", ".flac", ".opus", ".ogg", ".mp3", ".m4a")
        },
    )


def pieces_in(path: Path) -> dict[str, Path] | None:
    """The pieces of a data set by name, or None if `path` is one piece."""
    if not path.is_dir() or _main_file(path):
        return None
    found: dict[str, Path] = {}
    for entry in sorted(
        entry for entry in path.iterdir() if not entry.name.startswith(".") and entry.name != "catalogue.csv"
    ):
        if entry.is_dir():
            inner = pieces_in(entry)
            # `mimt FOLDER` puts the results for clip/mix.opus in clip/mix/.
            found |= (
                {entry.name: entry}
                if inner is None
                else {f"{entry.name}/{name}".removesuffix("/mix"): p for name, p in inner.items()}
            )
        elif entry.suffix.lower() in SUFFIXES:
            found[entry.stem] = entry
    return found
