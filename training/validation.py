"""Render a validation set in the corpus's layout, from music and sounds that the sound networks never hear."""

from __future__ import annotations

import argparse
import json
from itertools import islice
from pathlib import Path

import numpy as np
import pedalboard
import soundfile

from mimt.dsp.spectra import RATE
from mimt.types.instruments import STEMS
from training.data.bank import Scene, Track, playing_rms
from training.data.mixing import BALANCE_DB
from training.data.scenes import Session

SECONDS = 16.0
SETS = {"band": 32, "rock": 8, "ensemble": 10, "piano": 12, "lead": 16, "line": 40}
"""How many scenes of each kind."""
SPREAD_DB = 2.0


def _audible(scene: Scene) -> list[Track]:
    return [track for track in scene.tracks if playing_rms(track.samples) > 1e-6]


def write_clip(folder: Path, scene: Scene, rng: np.random.Generator) -> None:
    """`mix.flac`, `notes.csv` and `truth.json`, which also has any pedal and the instrument of each player."""
    tracks = _audible(scene)
    mix = np.zeros(int(SECONDS * RATE), np.float32)
    for track in tracks:
        gain = 10 ** ((BALANCE_DB[track.stem] + rng.normal(0, SPREAD_DB)) / 20) / playing_rms(track.samples)
        mix[: len(track.samples)] += gain * track.samples[: len(mix)]
    room = pedalboard.Reverb(rng.uniform(0.1, 0.7), wet_level=rng.uniform(0, 0.15))
    mix = room(mix / np.abs(mix).max(), RATE)
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / "mix.flac", 0.9 * mix / np.abs(mix).max(), RATE)
    rows = [
        f"{track.stem},{on:.3f},{off:.3f},{pitch:g},{velocity:g},{player}"
        for player, track in enumerate(tracks)
        for on, off, pitch, velocity in (track.notes.tolist() if track.notes is not None else [])
        if on >= 0
    ]
    (folder / "notes.csv").write_text("\n".join(["stem,onset_s,offset_s,pitch,velocity,player", *rows, ""]))
    truth = {
        "stems_present": [stem for stem in STEMS if any(track.stem == stem for track in tracks)],
        "instruments": [track.instrument or track.family for track in tracks],
        "pedal_s": [press for track in tracks if track.pedal_s is not None for press in track.pedal_s.tolist()],
    }
    (folder / "truth.json").write_text(json.dumps(truth))


def render(corpus: Path, folder: Path) -> None:
    session = Session(corpus, SECONDS, held_out=True)
    for kind, count in SETS.items():
        session.seed(0)
        scenes = iter(getattr(session, kind), None)
        for number, scene in enumerate(islice(filter(_audible, scenes), count)):
            write_clip(folder / f"held_out_{kind}" / f"{number:02d}", scene, session.rng)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m training.validation", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the training split")
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    render(arguments.corpus, arguments.folder)
