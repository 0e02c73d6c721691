"""Play a performance through the FluidSynth program and the FluidR3 SoundFont."""

from __future__ import annotations

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import soxr

from mimt.output.midi import write_midi
from mimt.types.played import Beat, Performance
from mimt.types.theory import Meter

RATE = 44100
SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")


def rendered(performance: Performance) -> np.ndarray:
    """One channel at RATE. Another tuning than 440 Hz is had by playing faster and slowing the sound down."""
    ratio = (performance.tuning_hz or 440) / 440
    parts = tuple(
        replace(p, notes=tuple(replace(n, onset_s=n.onset_s * ratio, offset_s=n.offset_s * ratio) for n in p.notes))
        for p in performance.parts
    )
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "in.mid"), Path(scratch, "out.wav")
        write_midi(Performance(performance.duration_s, parts, (Beat(0, 1), Beat(0.5, 2)), meter=Meter(4, 4)), midi)
        subprocess.run(
            ["fluidsynth", "-niq", "-g", "0.5", "-O", "float", "-r", str(RATE), "-F", wav, SOUNDFONT, midi],
            check=True,
            capture_output=True,
        )
        samples = soxr.resample(soundfile.read(wav, dtype="float32")[0].mean(axis=1), RATE * ratio, RATE)
    return 0.8 * samples[: int(performance.duration_s * RATE)] / np.abs(samples).max()
