"""Write "Harbour", our example piece: its MIDI score, and a recording played through FluidSynth.

Run `python -m examples.make_harbour` with fluidsynth and the FluidR3 SoundFont installed.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from datasets.pieces import read_line, spelt
from datasets.rendering import RATE, rendered
from mimt.output.midi import write_midi
from mimt.types.played import Beat, Note, Part, Performance
from mimt.types.theory import Key, Meter

BEAT_S, START_S, BARS = 60 / 104, 0.5, 9
TUNE = """
    B4:1 D5:1/2 B4 A4:1 G4 | E4:3/2 G4:1/2 B4:2 | C5:1 E5:1/2 C5 B4:1 A4:1/2 G4 | A4:3 r:1 |
    B4:1 D5:1/2 B4 G5:1 F#5 | E5:3/2 D5:1/2 B4:2 | C5:1/3 D5 E5 C5:1 A4 F#4 | G4:1 B4 A4:3/2 F#4:1/2 | G4:4
"""
CHORDS = """
    G3+B3+D4:3/2 G3+B3+D4:1/2 r:1 G3+B3+D4 | G3+B3+E4:4 | G3+C4+E4:3/2 G3+C4+E4:1/2 r:1 G3+C4+E4 | F#3+A3+D4:4 |
    G3+B3+D4:3/2 G3+B3+D4:1/2 r:1 G3+B3+D4 | G3+B3+E4:4 | A3+C4+E4:2 F#3+A3+D4 | G3+B3+D4 F#3+A3+D4 | G3+B3+D4:4
"""
BASS = """
    G1:3/2 G1:1/2 D2:1 F#1 | E1:3/2 E1:1/2 B1:1 E2 | C2:3/2 C2:1/2 G1:1 C2 | D2:3/2 D2:1/2 A1:1 F#1 |
    G1:3/2 G1:1/2 D2:1 F#1 | E1:3/2 E1:1/2 B1:1 G1 | A1:3/2 A1:1/2 D2:1 A1 | G1:3/2 B1:1/2 D2:2 | G1:4
"""
GROOVE = "C2+F#2:1/2 F#2 D2+F#2 C2+F#2 C2+F#2 F#2 D2+F#2 F#2 "
"""General MIDI drums by the names of their keys: C2 is the kick, D2 the snare, F#2 the hi-hat, C#3 the crash."""
DRUMS = GROOVE * 7 + "C2+F#2:1/2 F#2 D2+F#2 C2+F#2 D2:1/4 D2 D2:1/2 B2 G2 | C2+C#3:1"


def _part(stem: str, instrument: str, text: str, velocity: int) -> Part:
    notes = [
        Note(
            START_S + BEAT_S * float(start_q),
            START_S + BEAT_S * float(start_q + length_q * 0.96),
            spelt(name)[0],
            velocity,
        )
        for start_q, length_q, names in read_line(text)
        for name in names
    ]
    return Part.of(stem, notes, instrument)


def harbour() -> Performance:
    parts = (
        _part("other", "Clarinet", TUNE, 92),
        _part("piano", "Piano", CHORDS, 82),
        _part("bass", "Bass guitar", BASS, 96),
        _part("drums", "Drums", DRUMS, 90),
    )
    beats = tuple(Beat(START_S + BEAT_S * index, index % 4 + 1) for index in range(4 * BARS))
    return Performance(beats[-1].time_s + 1.5, parts, beats, 440.0, 60 / BEAT_S, Meter(4, 4), Key(1), title="Harbour")


def main() -> None:
    score, rng, folder = harbour(), np.random.default_rng(0), Path(__file__).parent
    write_midi(score, folder / "harbour.mid")
    loose = [
        replace(
            part,
            notes=tuple(
                replace(n, onset_s=n.onset_s + rng.normal(0, 0.007), velocity=n.velocity + int(rng.integers(-7, 8)))
                for n in part.notes
            ),
        )
        for part in score.parts
    ]
    soundfile.write(folder / "harbour.ogg", rendered(replace(score, parts=tuple(loose))), RATE)


if __name__ == "__main__":
    main()
