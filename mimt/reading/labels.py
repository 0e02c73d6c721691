"""Labels as the data sets give them: CSV files of notes and beats, and truth.json."""

from __future__ import annotations

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

from mimt.errors import InputError, OptionError
from mimt.reading.opening import open_input
from mimt.types.annotation import Annotation, PlayedNote
from mimt.types.bars import signatures
from mimt.types.played import Beat, Performance
from mimt.types.theory import Key, Meter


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


def read_labels(folder: Path, notes: Path) -> Annotation:
    """The annotation in a CSV file of `notes`, and in the beats.csv and truth.json that lie in `folder` beside a
    notes.csv.
    """
    annotation = Annotation()
    if notes.exists():
        rows = _rows(notes, "onset_s", "offset_s", "pitch")
        annotation = Annotation(
            [PlayedNote(row.get("stem", "").strip().lower() or "other", *numbers) for row, numbers in rows]
        )
    if notes.name == "notes.csv" and (folder / "beats.csv").exists():
        annotation = replace(
            annotation,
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
            annotation = replace(annotation, tempo_bpm=float(facts.get("tempo_bpm") or 0) or None, meter=meter, key=key)  # type: ignore[arg-type]
        except (ValueError, TypeError, AttributeError, OptionError) as error:
            raise InputError(f"truth.json: {error}") from error
    beats = {beat.time_s: beat for beat in annotation.beats if beat.beat_in_bar > 0}
    counted = Performance(0, beats=tuple(beats[time_s] for time_s in sorted(beats)), meter=annotation.meter)
    return replace(annotation, signatures=signatures(counted))
