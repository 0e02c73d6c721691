"""Piano performances that lie note by note beside their scores: (n)ASAP, and Batik plays Mozart."""

from __future__ import annotations

import csv
import lzma
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from datasets import asap

ALIGNED_NOTE = np.dtype(
    [
        ("onset_s", "f8"), ("offset_s", "f8"), ("pitch", "i2"), ("velocity", "f4"), ("bar", "i4"), ("count", "i2"),
        ("unit", "i2"), ("at_q", "f8"), ("length_q", "f8"), ("staff", "i1"), ("voice", "i1"), ("fifth", "i1"),
        ("grace", "?"), ("written", "?"),
    ]
)  # fmt: skip
"""One row a played note, which ends when its key comes up. Unless it is `written`, the score does not have it."""


def performances(corpus: Path) -> list[Path]:
    """The file of notes of each performance."""
    return sorted(path for path in corpus.glob("aligned/*.csv.xz") if ".pedal." not in path.name)


def held_out(path: Path) -> bool:
    """Whether a performance is in the validation split. All performances of a piece stay together."""
    return asap.held_out(Path(path.name.removesuffix(".csv.xz").rsplit("-", 1)[0]))


@cache
def _number(text: str) -> float:
    return float(Fraction(text or "0"))


def read_notes(path: Path) -> np.ndarray:
    """Rows of ALIGNED_NOTE, in order of onset."""
    rows = []
    with lzma.open(path, "rt", newline="") as file:
        for row in csv.DictReader(file):
            name, meter = row["name"] or "C", (row["meter"] or "4/4").split("/")
            fifth = "FCGDAEB".index(name[0]) - 1 + 7 * (name.count("#") + 2 * name.count("x") - name.count("b"))
            rows.append(
                (
                    float(row["onset_s"]), float(row["offset_s"]), int(row["pitch"]), int(row["velocity"]),
                    int(row["bar"] or 0), int(meter[0]), int(meter[1]), _number(row["at_q"]),
                    _number(row["length_q"]), int(row["staff"] or 0), int(row["voice"] or 0), fifth,
                    row["grace"] == "1", bool(row["at_q"]),
                )
            )  # fmt: skip
    return np.sort(np.array(rows, ALIGNED_NOTE), order="onset_s")


def read_pedal(path: Path) -> np.ndarray:
    """(presses, 2): the seconds at which the sustain pedal goes down and comes up, for the notes at `path`."""
    spans, down_s = [], None
    with lzma.open(path.with_name(path.name.replace(".csv", ".pedal.csv")), "rt", newline="") as file:
        for row in csv.DictReader(file):
            if row["down"] == "1" and down_s is None:
                down_s = float(row["time_s"])
            elif row["down"] == "0" and down_s is not None:
                spans.append((down_s, float(row["time_s"])))
                down_s = None
    return np.array(spans).reshape(-1, 2)


def sustained(notes: np.ndarray, pedal_s: np.ndarray) -> np.ndarray:
    """The notes, each lasting until the pedal lets it go or its key is struck again."""
    notes = notes.copy()
    if len(pedal_s):
        press = np.maximum(np.searchsorted(pedal_s[:, 0], notes["offset_s"]) - 1, 0)
        caught = pedal_s[press, 0] <= notes["offset_s"]
        notes["offset_s"] = np.maximum(notes["offset_s"], pedal_s[press, 1] * caught)
    order = np.lexsort((notes["onset_s"], notes["pitch"]))
    again = notes["pitch"][order[:-1]] == notes["pitch"][order[1:]]
    first, second = order[:-1][again], order[1:][again]
    notes["offset_s"][first] = np.minimum(notes["offset_s"][first], notes["onset_s"][second])
    return notes
