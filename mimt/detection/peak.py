"""The Gabor detector: the strongest frequency of each frame is the note. It hears one line in each stem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import find_peaks

from mimt.detection import sources
from mimt.detection.base import Detector
from mimt.dsp import gabor, spectra
from mimt.dsp.chunking import chunks
from mimt.runtime.progress import track
from mimt.types.instruments import PITCH_RANGES, Instrument
from mimt.types.played import Note, Part, velocity_of
from mimt.types.sound import Audio, Stems

STEP_S = 0.01
VOTE, SHORTEST = 7, 7
"""In steps."""
QUIETEST = 0.12 * spectra.NOMINAL_RMS
FADED_DB = 22
"""Under the loudest sound of the second around it, a frame is silence."""
REPEAT_DB = 5
"""A dip this deep inside one pitch is a new attack."""
WIDTH_S, BASS_WIDTH_S = 0.035, 0.07
"""Of the window. Low semitones lie closer in Hz, so they need a longer one."""
RISEN_DB = 8
"""A note starts where its level comes this near to its peak."""


class PeakDetector(Detector):
    """One line in each stem, from the strongest frequency of each frame. `variant` is the Gabor window."""

    name = "peak"

    def __init__(self, variant: str = "gaussian") -> None:
        self._window = gabor.Gabor(variant).window

    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        return sources.parts(audio, stems, instruments, lambda source, stem: self._line(source, stem, tuning_hz))

    def _line(self, audio: Audio, stem: str, tuning_hz: float) -> Iterator[Note]:
        window = gabor.Gabor(self._window, BASS_WIDTH_S if stem == "bass" else WIDTH_S, STEP_S)
        low_hz, high_hz = gabor.hz_of(np.array(PITCH_RANGES[stem]), tuning_hz)
        found = [
            window.transform(
                audio, start_s=chunk.start * STEP_S, stop_s=chunk.stop * STEP_S, low_hz=low_hz, high_hz=high_hz
            ).strongest()
            for chunk in track(chunks(int(audio.duration_s / STEP_S), 2000), f"hearing {stem}")
        ]
        hz, amplitude = np.concatenate(found, axis=1)
        level = 20 * np.log10(amplitude / spectra.NOMINAL_RMS + 1e-9)
        sounding = (amplitude > QUIETEST) & (level > maximum_filter1d(level, 100) - FADED_DB)
        pitches = median_filter(np.round(gabor.pitch_of(hz, tuning_hz)).astype(int) * sounding, VOTE)
        for pitch, run in groupby(range(len(pitches)), key=pitches.__getitem__):
            steps = list(run)
            curve = level[steps]
            dips = find_peaks(-curve, prominence=REPEAT_DB, distance=SHORTEST)[0].tolist()
            for start, stop in pairwise([0, *dips, len(steps)]):
                if pitch and stop - start >= SHORTEST:
                    top = curve[start:stop].max()
                    rise = start + int(np.argmax(curve[start:stop] > top - RISEN_DB))
                    yield Note((steps[0] + rise) * STEP_S, (steps[0] + stop) * STEP_S, int(pitch), velocity_of(top))
