"""A data set in NSynth's layout: `examples.json`, and `audio/<note_str>` with any extension."""

from __future__ import annotations

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from mimt.detection.pitch import RATE
from mimt.errors import InputError
from mimt.reading.sound.recording import read

FIELDS = ["instrument_str", "instrument_family_str", "pitch"]
STEM_OF_FAMILY = {"bass": "bass", "keyboard": "piano", "vocal": "vocals"}
MOST_NOTES = 6000
"""More would only fill the memory: the official training set has 289,205."""


def load(folder: str | os.PathLike[str], most: int = MOST_NOTES) -> pd.DataFrame:
    """A row for each note: instrument, family, stem, pitch, and samples at 16 kHz."""
    folder = Path(folder)
    index = next(
        (path for pattern in ("examples.json", "*/examples.json") for path in sorted(folder.glob(pattern))), None
    )
    if not index:
        raise InputError(f"{folder} has no examples.json; give a folder in NSynth's layout")
    try:
        table = (
            pd.DataFrame.from_dict(json.loads(index.read_bytes()), orient="index")[FIELDS]
            .dropna()
            .astype({"pitch": int})
        )
    except (OSError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(f"{index} must be JSON that gives each note's {', '.join(FIELDS)}") from error
    table.columns = ["instrument", "family", "pitch"]
    table["stem"] = table["family"].map(STEM_OF_FAMILY).fillna("other")
    table["path"] = table.index.map({path.stem: path for path in index.parent.glob("audio/*")})
    table = table[table["path"].notna() & table["pitch"].between(21, 108)].sort_index()
    table = table.sample(min(most, len(table)), random_state=0).sort_index()
    table["samples"] = pd.Series([_samples(path) for path in table.pop("path")], table.index, object)
    table = table[np.array([samples.any() for samples in table["samples"]], bool)]
    if table.empty:
        raise InputError(f"{index.parent / 'audio'} holds none of the notes in examples.json")
    return table


def _samples(path: Path) -> np.ndarray:
    try:
        return read(path).at(RATE).read(0, 3 * RATE).astype(np.float16)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
