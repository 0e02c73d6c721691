"""Run the note and drum networks over a recording, in overlapping chunks."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit, softmax

from mimt.detection.neural import features
from mimt.detection.neural.features import FAMILIES, INSTRUMENTS, KEYS, KIT, VOICES
from mimt.dsp.chunking import Chunk, chunks
from mimt.runtime import threads, weights
from mimt.types.sound import Audio, Stems

CHUNK_FRAMES, MARGIN_FRAMES = 256, 24
LEAD = 4
"""Frames of silence before the recording, so that a note on its first sample has a peak like any other."""
CERTAIN = 255
"""Activations are kept as bytes, so that long recordings stay small."""
TIMBRE_FRAMES = 4
"""The frames that share one row of `Rolls.timbre`. The networks also take their frames in fours."""
TIMBRES = (*INSTRUMENTS, "winds")
"""The last is only for networks that know families and no instruments."""
_FAMILIES_OF_OTHER = FAMILIES[FAMILIES.index("guitar") :]


@dataclass(frozen=True)
class Rolls:
    """The networks' activations as piano rolls, from frame -LEAD. They run from 0 to CERTAIN."""

    onset: np.ndarray
    frame: np.ndarray
    """(VOICES, frames, KEYS): that a note starts, and that one sounds."""
    level_db: np.ndarray
    """(frames, KEYS): a note's loudness against the recording's."""
    timbre: np.ndarray
    """(frames / TIMBRE_FRAMES, KEYS, TIMBRES): which instrument a note of `other` is."""
    spectrum_db: np.ndarray
    """(frames, ROWS): the network's input, a row for each semitone."""
    drums: np.ndarray
    """(2 * frames, 3, KIT), as floats from 0 to 1: that a drum is hit, that the hit is its variant, its velocity."""
    pedal: np.ndarray | None = None
    """(frames, KEYS): that the sustain pedal is down, at the start of a piano's note. 0 from an older network."""
    singer: np.ndarray | None = None
    """(2 * frames, singer.OUTPUTS), as floats, where someone sings: two activations, the pitch and its doubt."""


def listen(audio: Audio, stems: Stems, tuning_hz: float, models: Path | None = None) -> Rolls:
    """The rolls of a recording whose A4 is at `tuning_hz`. `stems` may be empty."""
    notes, drums = weights.network("notes", models, arena=True), weights.network("drums", models)
    cuts = chunks(audio.frame_count + 2 * LEAD, CHUNK_FRAMES, MARGIN_FRAMES, TIMBRE_FRAMES)
    frames = cuts[-1].stop
    rolls, level_db = np.empty((2 * len(VOICES), frames, KEYS), np.uint8), np.empty((frames, KEYS), np.int8)
    timbre = np.empty((frames // TIMBRE_FRAMES, KEYS, len(TIMBRES)), np.uint8)
    spectrum_db, hits = np.empty((frames, features.ROWS), np.int8), np.empty((2 * frames, 3, len(KIT)), np.float32)
    pedal = np.zeros((frames, KEYS), np.uint8)

    def run(chunk: Chunk) -> None:
        start, stop = (frame - LEAD for frame in chunk.padded)
        samples, shares = audio.frames(start, stop), stems.five_shares(start, stop)
        inputs, here = features.note_features(samples, shares, tuning_hz), slice(chunk.start, chunk.stop)
        outputs = notes.run(None, {"heard": inputs[None]})[0][0, chunk.kept]
        spectrum_db[here] = features.decibels(inputs[chunk.kept])
        rolls[:, here] = (expit(outputs[..., : features.FRAME.stop]) * CERTAIN + 0.5).transpose(2, 0, 1)
        level_db[here] = np.round(outputs[..., features.LEVEL] * features.LEVEL_DB).clip(-100, 100)
        timbre[chunk.start // TIMBRE_FRAMES : chunk.stop // TIMBRE_FRAMES] = _timbres(outputs) * CERTAIN
        if outputs.shape[2] > features.PEDAL:
            pedal[here] = expit(outputs[..., features.PEDAL]) * CERTAIN
        (outputs,) = drums.run(None, {"heard": features.drum_features(samples, shares)[None]})
        outputs = outputs[0, 2 * chunk.kept.start : 2 * chunk.kept.stop]
        hits[2 * chunk.start : 2 * chunk.stop] = np.concatenate([expit(outputs[:, :2]), outputs[:, 2:]], axis=1)

    threads.each(run, cuts, "hearing notes")
    return Rolls(rolls[features.ONSET], rolls[features.FRAME], level_db, timbre, spectrum_db, hits, pedal)


def _timbres(outputs: np.ndarray) -> np.ndarray:
    logits = outputs[TIMBRE_FRAMES // 2 :: TIMBRE_FRAMES]
    out = np.zeros((*logits.shape[:2], len(TIMBRES)), np.float32)
    if logits.shape[2] >= features.INSTRUMENT.stop:
        out[..., : len(INSTRUMENTS)] = softmax(logits[..., features.INSTRUMENT], axis=2)
    else:
        families = softmax(logits[..., features.FAMILY], axis=2)[..., -len(_FAMILIES_OF_OTHER) :]
        out[..., [TIMBRES.index(family) for family in _FAMILIES_OF_OTHER]] = families
    return out
