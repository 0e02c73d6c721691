"""`mimt evaluate`"""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from mimt.cli import arguments, console
from mimt.errors import InputError, OptionError
from mimt.output.text import aligned
from mimt.runtime import progress

log = logging.getLogger(__name__)


def run(words: Sequence[str]) -> int:
    """Run the command on the words that follow its name, and return the exit status."""
    parser = arguments.Parser("evaluate", "Compare a result with a reference, or a folder of results with a data set.")
    parser.add_argument(
        "result", metavar="RESULT", type=Path, help="a folder that mimt wrote, a transcription.json, MIDI or MusicXML"
    )
    parser.add_argument(
        "reference", metavar="REFERENCE", type=Path, help="MIDI, MusicXML, a CSV of notes, or a folder with notes.csv"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    asked = parser.read(words)
    from mimt.evaluation.data_sets import pieces_in

    results, references = pieces_in(asked.result), pieces_in(asked.reference)
    if (results is None) != (references is None):
        for path in asked.result, asked.reference:
            if not path.exists():
                raise InputError(f"{path}: no such file")
        raise OptionError("give two pieces or two data sets, not one of each")
    with console.talking():
        if results is None or references is None:
            found = _compare(asked.result, asked.reference)
            print(
                json.dumps(found, indent=1)
                if asked.json
                else "\n".join(f"{name:14}{_shown(value)}" for name, value in found.items())
            )
            return 0
        if not results.keys() & references:
            raise InputError(f"no piece in {asked.reference} has a result of its name in {asked.result}")
        return _data_set(results, references, as_json=asked.json)


def _compare(result: Path | None, reference: Path) -> dict[str, float]:
    from mimt.evaluation import figures, loading
    from mimt.types.annotation import Annotation

    true = loading.read(reference)
    found = loading.read(result, written=true.written is not None) if result else Annotation([], [])
    return figures.figures(found, true)


def _data_set(results: dict[str, Path], references: dict[str, Path], *, as_json: bool) -> int:
    rows, status = {}, 0
    for name in progress.track(list(references), "comparing"):
        if name not in results:
            log.warning("%s has no result, and counts as one without notes", name)
        try:
            rows[name] = _compare(results.get(name), references[name])
        except InputError as error:
            console.complain(str(error))
            status = 1
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    mean = {name: round(fmean(row[name] for row in rows.values() if name in row), 4) for name in names}
    if as_json:
        print(json.dumps({"pieces": rows, "mean": mean}, indent=1))
        return status
    table = [["piece", *names]]
    table += [
        [console.printable(piece), *(_shown(row.get(name)) for name in names)]
        for piece, row in (*rows.items(), ("mean", mean))
    ]
    print(aligned(table))
    return status


def _shown(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.3f}"
