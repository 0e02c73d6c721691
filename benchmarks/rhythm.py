"""Beats, bars and keys, beside madmom alone."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, means, mix_of, table
from benchmarks.notes import results_of
from datasets.rendering import RATE, rendered
from mimt.analysis.madmom.package import madmom
from mimt.evaluation import loading
from mimt.evaluation.figures import figures
from mimt.reading.midi import read_midi
from mimt.reading.sound.recording import read
from mimt.types.annotation import Annotation
from mimt.types.played import Beat
from mimt.types.theory import Key, Meter

COLUMNS = ("beat", "downbeat", "tempo", "meter", "key", "signature")


def scored(found: Annotation, clip: Path) -> dict[str, float]:
    true, sharps = loading.read(clip), json.loads((clip / "truth.json").read_text()).get("key_signature")
    if true.key or sharps is None:
        return figures(found, true)
    return {
        name: value
        for name, value in figures(found, replace(true, key=Key(sharps))).items()
        if not name.startswith("key")
    }


def _madmom_hears(mix: Path) -> Annotation:
    features = madmom().features
    signal = madmom().audio.Signal(
        rendered(read_midi(mix)) if mix.suffix == ".mid" else read(mix).read(), sample_rate=RATE
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = features.downbeats.DBNDownBeatTrackingProcessor([3, 4], fps=100)(
            features.downbeats.RNNDownBeatProcessor()(signal)
        )
        key = features.key.key_prediction_to_label(features.key.CNNKeyRecognitionProcessor()(signal))
    beats = [Beat(time_s, int(place)) for time_s, place in rows]
    return Annotation(
        None, None, beats, 60 / float(np.median(np.diff(rows[:, 0]))), Meter(int(rows[:, 1].max()), 4), Key.parse(key)
    )


def ours(bench: Bench) -> Iterator[str]:
    rows = {}
    for name in "rhythm", "performance", "in_three":
        for preset in "best", "thesis":
            results = results_of(bench, bench.clips(name), preset)
            rows[f"{name}, {preset}"] = means(
                scored(loading.read(r, written=False), clip) for r, clip in zip(results, bench.clips(name), strict=True)
            )
    yield table(rows, COLUMNS)


def madmom_alone(bench: Bench) -> Iterator[str]:
    def make(folder: Path) -> None:
        rows = {
            name: means(scored(_madmom_hears(mix_of(clip)), clip) for clip in bench.clips(name))
            for name in ("rhythm", "performance")
        }
        (folder / "table.md").write_text(table(rows, COLUMNS))

    yield (bench.once("peers/madmom", make) / "table.md").read_text()
