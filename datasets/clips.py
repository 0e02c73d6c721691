"""Recordings and note lists in the corpus layout."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
import soundfile
import soxr

from datasets import scores

NOTE = np.dtype([("onset_s", "f4"), ("offset_s", "f4"), ("pitch", "f4"), ("velocity", "f4")])
"""One row a note. A velocity of 0 is one that the labels do not give."""

GUITAR_SONGS = Path("/usr/share/games/fretsonfire/data/songs")
HELD_OUT_SINGERS = 10
"""One in so many recordings of sight-singers is kept from the singer network, for validation."""


def read_mono(path: Path, rate: int) -> np.ndarray:
    samples, native = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(samples.mean(axis=1), native, rate)


def read_notes(path: Path, stem: str) -> np.ndarray:
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["stem"] == stem]
    return np.array([tuple(float(row[name] or 0) for name in NOTE.names or ()) for row in rows], NOTE)


def write_notes(path: Path, stem: str, notes: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [f"{stem},{on:.3f},{off:.3f},{pitch:g},{velocity:g}" for on, off, pitch, velocity in notes]
    partial = path.with_suffix(".partial")
    partial.write_text("\n".join(["stem,onset_s,offset_s,pitch,velocity", *rows, ""]))
    partial.replace(path)


def label_path(work: Path, audio: Path) -> Path:
    """Where the model-made labels of an unlabelled stem are kept."""
    return work / "labels" / f"{audio.parent.name}-{audio.stem}.csv"


def unlabelled_instruments(corpus: Path) -> list[tuple[str, Path]]:
    """(stem, file) for each isolated real instrument that comes without notes."""
    found = [(stem, path) for stem in ("bass", "other") for path in sorted(corpus.glob(f"multitrack/*/{stem}.opus"))]
    return found + [("other", path) for path in sorted(GUITAR_SONGS.glob("*/*/guitar.ogg"))]


def unlabelled_singing(corpus: Path) -> list[Path]:
    return sorted([*corpus.glob("karaoke/*/vocals.opus"), *corpus.glob("multitrack/*/vocals.opus")])


def worded_singing(corpus: Path, *, held_out: bool) -> list[Path]:
    """The clips of PJS that are for training, or those that are kept for validation."""
    return [folder for folder in sorted(corpus.glob("tune/*")) if scores.held_out(folder.name) == held_out]


def charted_songs(corpus: Path) -> list[Path]:
    """Finished mixes, each with a karaoke chart in a `.chart.csv` beside it."""
    return sorted(corpus.glob("unlabelled_songs/*.opus"))
