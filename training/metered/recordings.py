"""Performances as the analysis really gets them: rendered or recorded, and then heard by our detector and madmom."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from datasets import aligned, clips
from mimt.analysis import cues
from mimt.analysis.evidence import Evidence
from mimt.detection.neural.detector import NeuralDetector
from mimt.dsp.spectra import RATE
from mimt.reading.recording import record
from mimt.reading.stream import ArrayStream
from mimt.separation.builtin import BuiltinSeparator
from mimt.types.played import Performance, tidied
from training.data import compose
from training.data.bank import playing_rms
from training.metered import passages, playing
from training.metered.library import Example, Library
from training.metered.passages import Passage, Rng

SECONDS = 28.0
RECIPES = (
    *[("bands", "all")] * 8, *[("aligned_pianists", "piano")] * 2, ("lieder", "piano"), ("lieder", "piano"),
    ("quartets", "all"), ("quartets", "all"), ("chorales", "ensemble"), ("quartets", "line"), ("tunes", "line"),
    ("pop_songs", "all"), ("pop_songs", "voice"), ("lead_sheets", "accompanied"), ("tunes", "accompanied"),
)  # fmt: skip
SAME_NOTE_S = 0.1


def rendered(corpus: Path, library: Library, count: int) -> Iterator[Example]:
    """So many performances of the library's pieces, played on the bank's instruments."""
    from training.data.players import Players

    players = Players(corpus, SECONDS, sampled=False)
    for number in range(count):
        players.rng = rng = np.random.default_rng([number, 2])
        passage = library.passage(rng, *RECIPES[number % len(RECIPES)], 260)
        take = playing.play(passage, rng)
        notes = take.notes[(take.notes["onset_s"] > 0) & (take.notes["onset_s"] < SECONDS - 0.3)]
        tracks = []
        for stem, line in np.unique(notes[["stem", "line"]]).tolist():
            own = notes[(notes["stem"] == stem) & (notes["line"] == line)]
            own = aligned.sustained(own, take.pedal_s) if stem == cues.PIANO else own
            rows = compose.as_notes(own[["onset_s", "offset_s", "pitch", "velocity"]].tolist())
            if stem == cues.DRUMS:
                tracks += players.drums(rows)
            else:
                tracks += players.track(
                    rows,
                    _family(rng, stem, passage),
                    drive_db=20 * (rng.random() < 0.3 and passage.style == "band" and stem == cues.OTHER),
                )
        levels = [playing_rms(track.samples) for track in tracks]
        mix = sum(
            t.samples / level * 10 ** rng.normal(0, 0.2) for t, level in zip(tracks, levels, strict=True) if level > 0
        )
        if example := _heard(0.03 * np.asarray(mix, np.float32), Example(passage, notes, take.times_s)):
            yield example


def _family(rng: Rng, stem: int, passage: Passage) -> str:
    others = ("guitar", "guitar", "synth") if passage.style == "band" else ("strings", "strings", "winds")
    return {cues.VOCALS: "vocals", cues.BASS: "bass", cues.PIANO: "piano"}.get(stem, str(rng.choice(others)))


def recorded(corpus: Path) -> Iterator[Example]:
    """The real bands of the training split, and the singer's songs that are held out."""
    for folder in sorted(corpus.glob("band/*")) + clips.worded_singing(corpus, held_out=True):
        times_s, numbers = np.loadtxt(folder / "beats.csv", delimiter=",", skiprows=1).T
        beats = passages.beats_of(np.diff(times_s), numbers[:-1].astype(int), False)
        samples = sum(clips.read_mono(path, RATE) for path in folder.glob("*.opus"))
        example = _heard(
            np.asarray(samples),
            Example(Passage(np.empty(0, passages.NOTE), beats, "played"), np.empty(0, playing.PLAYED), times_s),
        )
        if example:
            notes = example.notes[
                (example.notes["onset_s"] > times_s[0] - 0.05) & (example.notes["onset_s"] < times_s[-1])
            ]
            notes["at"], notes["stray"] = np.round(notes["at"] * 4) / 4, False
            yield replace(example, notes=notes)


def _heard(samples: np.ndarray, truth: Example) -> Example | None:
    """Each detected note is written where the true note of its pitch and time is, or else it is stray."""
    audio = record(ArrayStream(samples, RATE))
    parts = NeuralDetector().detect(audio, BuiltinSeparator().separate(audio))
    parts = list(tidied(parts, audio.duration_s))
    if sum(len(part.notes) for part in parts) < 16:
        return None
    evidence = Evidence(Performance(audio.duration_s, tuple(parts)), audio)
    notes = np.zeros(len(evidence.notes), playing.PLAYED)
    notes["at"], notes["stray"] = (
        np.interp(evidence.notes["onset_s"], truth.times_s, np.arange(len(truth.times_s))),
        True,
    )
    if len(truth.notes):
        apart_s = np.abs(evidence.notes["onset_s"][:, None] - truth.notes["onset_s"])
        apart_s += SAME_NOTE_S / 2 * (evidence.notes["pitch"][:, None] != truth.notes["pitch"])
        found = apart_s.min(axis=1) < SAME_NOTE_S
        notes[found] = truth.notes[apart_s.argmin(axis=1)[found]]
    for name in cues.NOTE.names or ():
        notes[name] = evidence.notes[name]
    return replace(truth, notes=notes, detected=True, audio=evidence.activations)
