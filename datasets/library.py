"""The library: some 4,800 scores and performances in one format, in several collections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from datasets import aligned


@dataclass(frozen=True)
class Piece:
    """A score, or one performance of it."""

    name: str
    scoring: str
    tempo: str
    """A marking such as Adagio, or quarters a minute, or nothing."""
    notes: np.ndarray
    """Rows of aligned.ALIGNED_NOTE."""
    parts: np.ndarray
    """The name of each note's part."""
    pedal_s: np.ndarray | None
    """(presses, 2), where the pedalling is known."""
    timings: list[np.ndarray]
    """For each recording whose beats are known, (beats, 3): the bar, the quarters into it, and the second."""


def _index(corpus: Path) -> pd.DataFrame:
    return pd.read_csv(corpus / "library" / "pieces.csv", dtype=str, keep_default_na=False)


def validation_pieces(corpus: Path) -> set[str]:
    """The names of the pieces that are kept out of training."""
    index = _index(corpus)
    return set(index["piece"][index["split"] == "validation"])


def _takes(table: pd.DataFrame) -> dict[tuple[str, str], np.ndarray]:
    """The row numbers of each piece and take."""
    return table.groupby(["piece", "take"], observed=True).indices


def _timings(path: Path) -> dict[str, list[np.ndarray]]:
    found: dict[str, list[np.ndarray]] = {}
    if path.exists():
        table = aligned.read_table(path)
        beats = np.column_stack([aligned.column(table, name, aligned.quarters) for name in ("bar", "at_q", "time_s")])
        for (piece, _), rows in _takes(table).items():
            found.setdefault(piece, []).append(beats[rows])
    return found


def _pedalling(path: Path) -> dict[tuple[str, str], np.ndarray]:
    if not path.exists():
        return {}
    table = aligned.read_table(path)
    times_s, down = aligned.column(table, "time_s"), aligned.column(table, "down")
    return {take: aligned.presses(times_s[rows], down[rows]) for take, rows in _takes(table).items()}


def pieces(corpus: Path, collection: str) -> Iterator[Piece]:
    """Each score or performance of a collection."""
    index, folder = _index(corpus), corpus / "library"
    facts = index[index["collection"] == collection].set_index("piece")
    table = aligned.read_table(folder / f"{collection}.notes.csv.xz")
    notes, parts = aligned.notes_in(table), table["part"].to_numpy()
    timings = _timings(folder / f"{collection}.beats.csv.xz")
    pedalling = _pedalling(folder / f"{collection}.pedal.csv.xz")
    for (name, take), rows in _takes(table).items():
        scoring, tempo = facts.loc[name, ["scoring", "tempo"]]
        yield Piece(name, scoring, tempo, notes[rows], parts[rows], pedalling.get((name, take)), timings.get(name, []))
