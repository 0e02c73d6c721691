"""Piano performances that lie note by note beside their scores: (n)ASAP, and Batik plays Mozart."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

from datasets import asap

ALIGNED_NOTE = np.dtype(
    [
        ("onset_s", "f8"), ("offset_s", "f8"), ("pitch", "i2"), ("velocity", "f4"), ("bar", "i4"), ("count", "i2"),
        ("unit", "i2"), ("at_q", "f8"), ("length_q", "f8"), ("staff", "i1"), ("voice", "i1"), ("fifth", "i1"),
        ("grace", "?"), ("written", "?"),
    ]
)  # fmt: skip
"""One row a played note, which ends when its key comes up. Unless it is `written`, the score does not have it."""
USUAL_VELOCITY = 80


def performances(corpus: Path) -> list[Path]:
    """The file of notes of each performance."""
    return sorted(path for path in corpus.glob("aligned/*.csv.xz") if ".pedal." not in path.name)


def held_out(path: Path) -> bool:
    """Whether a performance is in the validation split. All performances of a piece stay together."""
    return asap.held_out(Path(path.name.removesuffix(".csv.xz").rsplit("-", 1)[0]))


def read_table(path: Path) -> pd.DataFrame:
    """A file of the corpus with every cell as text, in which an empty cell stays empty."""
    return pd.read_csv(path, dtype=str, keep_default_na=False).astype("category")


def column(table: pd.DataFrame, name: str, parse: Callable[[str], float] = float, empty: float = 0) -> np.ndarray:
    """The numbers in a column of `read_table`. Each distinct text is parsed once."""
    cells = table[name].cat
    return np.array([parse(text) if text else empty for text in cells.categories], float)[cells.codes]


def quarters(text: str) -> float:
    """A fraction such as 3/2."""
    return float(Fraction(text))


def _fifth(name: str) -> int:
    return "FCGDAEB".index(name[0]) - 1 + 7 * (name.count("#") + 2 * name.count("x") - name.count("b"))


def notes_in(table: pd.DataFrame) -> np.ndarray:
    """Rows of ALIGNED_NOTE, in the order of the table. Times that it lacks are NaN."""
    notes = np.zeros(len(table), ALIGNED_NOTE)
    for name in "onset_s", "offset_s":
        notes[name] = column(table, name, empty=np.nan)
    for name in "pitch", "bar", "staff", "voice", "grace":
        notes[name] = column(table, name)
    for name in "at_q", "length_q":
        notes[name] = column(table, name, quarters)
    notes["velocity"] = column(table, "velocity", empty=USUAL_VELOCITY)
    notes["count"] = column(table, "meter", lambda meter: int(meter.split("/")[0]), empty=4)
    notes["unit"] = column(table, "meter", lambda meter: int(meter.split("/")[1]), empty=4)
    notes["fifth"] = column(table, "name", _fifth)
    notes["written"] = table["at_q"] != ""
    return notes


def read_notes(path: Path) -> np.ndarray:
    """Rows of ALIGNED_NOTE, in order of onset."""
    return np.sort(notes_in(read_table(path)), order="onset_s")


def presses(times_s: np.ndarray, down: np.ndarray) -> np.ndarray:
    """(presses, 2): the seconds at which the sustain pedal goes down and comes up, from its state at each time."""
    changes_s = times_s[np.diff(down, prepend=0) != 0]
    return changes_s[: len(changes_s) // 2 * 2].reshape(-1, 2)


def read_pedal(path: Path) -> np.ndarray:
    """The `presses` of the performance whose notes are at `path`."""
    table = read_table(path.with_name(path.name.replace(".csv", ".pedal.csv")))
    return presses(column(table, "time_s"), column(table, "down"))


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
