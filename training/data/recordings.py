"""The real recordings of the bank."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from datasets import clips
from mimt.spectra import RATE
from training.data import studio
from training.data.bank import BACKING, Scene, Track
from training.label_instruments import LONGEST_S


def _labelled(path: Path, stem: str, family: str | None) -> Track:
    return Track(stem, family, clips.read_mono(path, RATE), clips.read_notes(path.with_name("notes.csv"), stem))


def _unlabelled(path: Path, stem: str, family: str | None) -> Track:
    samples = clips.read_mono(path, RATE)[: LONGEST_S * RATE]
    return Track(stem, family, samples, None, str(clips.label_path(Path(), path)))


def scenes(corpus: Path) -> Iterator[Scene]:
    rng = np.random.default_rng(0)
    families = {"vocals": "vocals", "bass": "bass", "other": "guitar", "drums": None}
    for path in sorted(corpus.glob("piano/*/mix.opus")):
        yield Scene("real_piano", [_labelled(path, "piano", "piano")])
    for path in sorted(corpus.glob("voice/*/mix.opus")):
        dry = _labelled(path, "vocals", "vocals")
        yield Scene("voice", [dry])
        yield Scene(
            "produced_voice", [Track("vocals", "vocals", studio.produce(rng, dry.samples, "vocals"), dry.notes)]
        )
    for folder in sorted(corpus.glob("band/*")):
        yield Scene(
            "real_band",
            [_labelled(p, p.stem, families[p.stem]) for p in sorted(folder.glob("*.opus")) if p.stem in families],
        )
    for folder in sorted(corpus.glob("multitrack/*")):
        yield Scene("multitrack", [_unlabelled(p, p.stem, families[p.stem]) for p in sorted(folder.glob("*.opus"))])
    for path in sorted(corpus.glob("karaoke/*/vocals.opus")):
        backing = Track(BACKING, None, clips.read_mono(path.with_name("backing.opus"), RATE), None)
        yield Scene("karaoke", [_unlabelled(path, "vocals", "vocals"), backing])
    for path in sorted(clips.GUITAR_SONGS.glob("*/*/guitar.ogg")):
        backing = Track(BACKING, None, clips.read_mono(path.with_name("song.ogg"), RATE)[: LONGEST_S * RATE], None)
        yield Scene("real_guitar", [_unlabelled(path, "other", "guitar"), backing])
