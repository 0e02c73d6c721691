"""Run the note and drum networks over a recording, in overlapping chunks."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit, softmax

from mimt.runtime import threads, weights
from mimt.detection.neural import features
from mimt.detection.neural.features import FAMILIES, KEYS, KIT, VOICES
from mimt.dsp.chunking import Chunk, chunks
from mimt.types.sound import Audio, Stems

CHUNK_FRAMES, MARGIN_FRAMES = 256, 24
LEAD = 4
"""Frames of silence before the recording, so that a note on its first sample has a peak like any other."""


@dataclass(frozen=True)
class Rolls:
    """What the networks say, from frame -LEAD. Odds are bytes, 255 for certain, to keep long recordings small."""

    onset: np.ndarray
    frame: np.ndarray
    """(VOICES, frames, KEYS)."""
    level_db: np.ndarray
    """(frames, KEYS)."""
    family: np.ndarray
    """(frames, KEYS, FAMILIES)."""
    spectrum_db: np.ndarray
    """(frames, ROWS): what the network heard."""
    drums: np.ndarray
    """(2 * frames, 3, KIT), as floats: the odds of a hit and of its variant, and its velocity from 0 to 1."""


def listen(audio: Audio, stems: Stems, tuning_hz: float, models: Path | None = None) -> Rolls:
    notes, drums = weights.network("notes", models), weights.network("drums", models)
    cuts = chunks(audio.frame_count + 2 * LEAD, CHUNK_FRAMES, MARGIN_FRAMES, 4)
    frames = cuts[-1].stop
    odds, level_db = np.empty((2 * len(VOICES), frames, KEYS), np.uint8), np.empty((frames, KEYS), np.int8)
    family, hits = np.empty((frames, KEYS, len(FAMILIES)), np.uint8), np.empty((2 * frames, 3, len(KIT)), np.float32)
    spectrum_db = np.empty((frames, features.ROWS), np.int8)

    def hear(chunk: Chunk) -> None:
        start, stop = (frame - LEAD for frame in chunk.padded)
        samples, shares = audio.frames(start, stop), stems.five_shares(start, stop)
        heard, here = features.note_features(samples, shares, tuning_hz), slice(chunk.start, chunk.stop)
        said = notes.run(None, {"heard": heard[None]})[0][0, chunk.kept]
        spectrum_db[here] = features.decibels(heard[chunk.kept])
        odds[:, here] = (expit(said[..., : features.FRAME.stop]) * 255 + 0.5).transpose(2, 0, 1)
        level_db[here] = np.clip(np.round(said[..., features.LEVEL] * features.LEVEL_DB), -100, 100)
        family[here] = softmax(said[..., features.FAMILY], axis=2) * 255
        (said,) = drums.run(None, {"heard": features.drum_features(samples, shares)[None]})
        said = said[0, 2 * chunk.kept.start : 2 * chunk.kept.stop]
        hits[2 * chunk.start : 2 * chunk.stop] = np.concatenate([expit(said[:, :2]), said[:, 2:]], axis=1)

    threads.each(hear, cuts, "hearing notes")
    return Rolls(odds[features.ONSET], odds[features.FRAME], level_db, family, spectrum_db, hits)
