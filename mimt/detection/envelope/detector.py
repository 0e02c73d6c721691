"""Run each pitched stem's event detector along its curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from mimt.detection import sources
from mimt.detection.base import Detector
from mimt.detection.envelope import windows
from mimt.detection.envelope.model import EventDetector
from mimt.detection.pitch import STEP_S, PitchExtractor
from mimt.dsp.chunking import chunks
from mimt.runtime.progress import track
from mimt.types.instruments import PITCH_RANGES, Instrument
from mimt.types.played import Note, Part, velocity_of
from mimt.types.sound import Audio, Stems

THRESHOLD = 0.78
"""The activation from which a note starts, chosen on the development clips."""
USUAL_RISE_DB, RISE_WEIGHT = 12, 0.015
"""A usual attack's rise, and the activation that each dB more or less than that is worth."""
LATER = {"piano": -0.5, "other": 0.75}
"""In frames. A piano's note starts at its key, and a bowed or blown one only once it has its pitch."""
TONAL_DB = 8
"""How far a partial stands over the semitones around it. The peaks of hiss stay under this."""
END_DB = 10
"""A note ends when it has fallen this far below its peak."""
USUAL_DB = -24
"""The peak of a mezzo-forte note, at the level to which recordings are brought."""
LONGEST = 400
"""In frames."""


class EnvelopeDetector(Detector):
    """The published detector: a classifier for each stem slides along the loudness curve of each pitch."""

    name = "envelope"

    def __init__(self, models: Path | None = None) -> None:
        self._models = models

    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        return sources.parts(audio, stems, instruments, lambda source, stem: self._notes(source, stem, tuning_hz))

    def _notes(self, audio: Audio, stem: str, tuning_hz: float) -> Iterator[Note]:
        model = EventDetector.load("other" if stem == "guitar" else stem, self._models)
        extractor = PitchExtractor(windows.WINDOW_S.get(stem, windows.USUAL_WINDOW_S), tuning_hz)
        curves = extractor.curves(audio, -windows.REACH, int(audio.duration_s / STEP_S) + windows.REACH)
        asked, activation = windows.candidates(curves, *PITCH_RANGES[stem]), np.zeros_like(curves)
        for chunk in track(chunks(len(curves) - 2 * windows.REACH, 1000, windows.REACH), f"hearing {stem}"):
            span = slice(chunk.start, chunk.stop + 2 * windows.REACH)
            frames, pitches = asked[span][chunk.kept].nonzero()
            frames += windows.REACH
            activation[span][frames, pitches] = model.activations(windows.with_relatives(curves[span], frames, pitches))
        activation = uniform_filter1d(activation, 3, axis=0)
        rise = maximum_filter1d(curves, 6, axis=0, origin=-3) - minimum_filter1d(curves, 5, axis=0, origin=2)
        # A steep rise speaks for a note, and a curve that hardly moves against one.
        starts = (activation + RISE_WEIGHT * np.minimum(rise - USUAL_RISE_DB, 5) > THRESHOLD) & (
            activation >= maximum_filter1d(activation, 11, axis=0)
        )
        starts &= _tonal(curves)[:, None]
        starts[1:] &= ~starts[:-1]
        for frame, pitch in zip(*starts.nonzero(), strict=True):
            curve = curves[frame : frame + LONGEST, pitch]
            over = (curve < np.maximum.accumulate(curve) - END_DB) | starts[frame : frame + LONGEST, pitch]
            length = 3 + int(np.argmax(np.r_[over[3:], True]))
            onset_s = (frame - windows.REACH + LATER.get(stem, 0)) * STEP_S
            velocity = velocity_of(curve[:length].max() - USUAL_DB)
            yield Note(
                onset_s, onset_s + length * STEP_S, int(pitch), velocity, float(min(activation[frame, pitch], 1))
            )


def _tonal(curves: np.ndarray) -> np.ndarray:
    """The frames after which some partial stands out from its neighbours. The peaks of hiss come and go."""
    soon = uniform_filter1d(curves[:, 48:108], 10, axis=0, origin=-5)
    return (soon - median_filter(soon, (1, 11), mode="nearest")).max(axis=1) > TONAL_DB
