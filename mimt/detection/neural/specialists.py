"""A second hearing by a network that knows one player: the singer, or a lone piano."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit

from mimt.detection.neural import features, singer
from mimt.detection.neural.features import VOICES
from mimt.detection.neural.rolls import CERTAIN, CHUNK_FRAMES, LEAD, MARGIN_FRAMES, TIMBRE_FRAMES, Rolls
from mimt.dsp import spectra
from mimt.dsp.chunking import Chunk, chunks
from mimt.runtime import threads, weights
from mimt.types.instruments import STEMS
from mimt.types.sound import Audio, Stems

SINGER_CHUNK, SINGER_MARGIN = 512, 32
PIANO_SAY = 0.75
"""The piano network's share of the activations. The note network keeps the rest."""


def goes_with(name: str, models: Path | None) -> bool:
    """Whether this specialist has a say. A shipped one must not overrule a note network that the user retrained."""
    own = [models is not None and (models / f"{each}.onnx").is_file() for each in (name, "notes")]
    return own[0] or not own[1]


def with_singer(rolls: Rolls, audio: Audio, stems: Stems, tuning_hz: float, models: Path | None = None) -> Rolls:
    """With `Rolls.singer`."""
    network, frames, fine = weights.network("singer", models), len(rolls.level_db), singer.FRAMES_A_FRAME
    heard = np.empty((fine * frames, singer.OUTPUTS), np.float32)

    def run(chunk: Chunk) -> None:
        start, stop = (frame - LEAD for frame in chunk.padded)
        inputs, pitch = singer.describe(audio.frames(start, stop), stems.five_shares(start, stop))
        outputs = network.run(None, {"heard": inputs[None]})[0][0]
        outputs[:, [singer.ONSET, singer.SOUNDING]] = expit(outputs[:, [singer.ONSET, singer.SOUNDING]])
        outputs[:, singer.PITCH] += pitch - 12 * np.log2(tuning_hz / 440)
        heard[fine * chunk.start : fine * chunk.stop] = outputs[fine * chunk.kept.start : fine * chunk.kept.stop]

    threads.each(run, chunks(frames, SINGER_CHUNK, SINGER_MARGIN), "hearing the singer")
    return replace(rolls, singer=heard)


def with_piano(rolls: Rolls, audio: Audio, tuning_hz: float, models: Path | None = None) -> Rolls:
    """With the piano network's say on the notes, and its pedal. `onset` and `frame` are large, and change in place."""
    network, voices = weights.network("piano", models, arena=True), [VOICES.index("piano"), VOICES.index("any")]
    pedal = np.empty(rolls.level_db.shape, np.uint8)

    def run(chunk: Chunk) -> None:
        start, stop = (frame - LEAD for frame in chunk.padded)
        unseparated = np.zeros((len(STEMS), stop - start, spectra.BANDS), np.float32)
        inputs = features.note_features(audio.frames(start, stop), unseparated, tuning_hz)
        said = CERTAIN * expit(network.run(None, {"heard": inputs[None]})[0][0, chunk.kept, :, : features.PEDAL + 1])
        here = slice(chunk.start, chunk.stop)
        for roll, outputs in (rolls.onset, features.ONSET), (rolls.frame, features.FRAME):
            roll[voices, here] = PIANO_SAY * said[..., outputs][..., -1] + (1 - PIANO_SAY) * roll[voices, here] + 0.5
        pedal[here] = said[..., features.PEDAL]

    threads.each(run, chunks(len(pedal), CHUNK_FRAMES, MARGIN_FRAMES, TIMBRE_FRAMES), "hearing the piano")
    return replace(rolls, pedal=pedal)
