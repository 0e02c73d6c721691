"""Labels as the data sets give them: CSV files of notes and beats, and truth.json."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mimt.errors import InputError, OptionError
from mimt.reading.opening import open_input
from mimt.reading.text.decoding import unicode_text
from mimt.types.annotation import Annotation, PlayedNote
from mimt.types.bars import signatures
from mimt.types.played import Beat, Performance
from mimt.types.theory import Key, Meter

LARGEST_NUMBER = 30_000
"""More than any time in seconds or any pitch."""
SAMPLE_LINES = 20
"""Enough to tell the separator by."""
SUM_ROWS = {"total", "sum"}
"""The first cell of a row that a spreadsheet adds under a table."""


def _column_name(cell: str) -> str:
    """A header's cell as we spell it: `onset_s` for "Onset S", and so on."""
    return "_".join(cell.lower().split())


def _rows(path: Path, *columns: str) -> Iterator[tuple[dict[str, str], list[float]]]:
    """The cells of each row by their columns' names, and the numbers in the named columns."""
    import clevercsv

    with open_input(path) as file:
        lines = unicode_text(file.read()).splitlines()
    headers = (index for index, line in enumerate(lines) if all(name in _column_name(line) for name in columns))
    first = next(headers, 0)  # A title may stand above the header.
    dialect = clevercsv.Sniffer().sniff("\n".join(lines[first : first + SAMPLE_LINES]), delimiters=list(",;\t|"))
    reader = csv.reader(lines[first:], delimiter=dialect.delimiter if dialect and dialect.delimiter else ",")
    try:
        names = [_column_name(cell) for cell in next(reader, [])]
        if absent := [name for name in columns if name not in names]:
            raise InputError(f"{path.name} has no column {absent[0]}")
        for cells in reader:
            if "".join(cells).strip() and cells[0].strip().lower() not in SUM_ROWS:
                row = dict(zip(names, cells, strict=False))
                yield row, [_number(row.get(name, "")) for name in columns]
    except (ValueError, csv.Error):
        line = first + reader.line_num
        raise InputError(f"line {line} of {path.name} needs a number for each of {', '.join(columns)}") from None


def _number(cell: str) -> float:
    number = float(cell.replace(",", "."))
    if not abs(number) < LARGEST_NUMBER:  # Put so, it holds for NaN too.
        raise ValueError(cell)
    return number


def _notes(path: Path) -> list[PlayedNote]:
    rows = _rows(path, "onset_s", "offset_s", "pitch")
    return [PlayedNote(row.get("stem", "").strip().lower() or "other", *numbers) for row, numbers in rows]


def _beats(path: Path) -> list[Beat]:
    return [Beat(time_s, int(count)) for _, (time_s, count) in _rows(path, "time_s", "beat_in_bar")]


def _with_truth(annotation: Annotation, path: Path) -> Annotation:
    """The annotation with the tempo, meter and key of a truth.json."""
    try:
        facts = json.loads(path.read_bytes())
        return replace(
            annotation,
            tempo_bpm=float(facts.get("tempo_bpm") or 0) or None,
            meter=Meter.parse(facts["meter"]) if facts.get("meter") else None,
            key=Key.parse(facts["key"]) if facts.get("key") else None,
        )
    except (ValueError, TypeError, AttributeError, OptionError) as error:
        raise InputError(f"truth.json: {error}") from error


def read_labels(folder: Path, notes: Path) -> Annotation:
    """The annotation in a CSV file of `notes`. If that is a notes.csv, `folder` may add beats.csv and truth.json."""
    annotation = Annotation(_notes(notes)) if notes.exists() else Annotation()
    if notes.name == "notes.csv":
        if (folder / "beats.csv").exists():
            annotation = replace(annotation, beats=_beats(folder / "beats.csv"))
        if (folder / "truth.json").exists():
            annotation = _with_truth(annotation, folder / "truth.json")
    beats = {beat.time_s: beat for beat in annotation.beats if beat.beat_in_bar > 0}
    counted = Performance(0, beats=tuple(beats[time_s] for time_s in sorted(beats)), meter=annotation.meter)
    return replace(annotation, signatures=signatures(counted))
