"""Short piano pieces of our own with a known score, one in each meter. Nothing is trained on them.

Each has a pickup, a syncopation and a closing ritardando, and those in simple time have triplets.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import mido
import numpy as np

from mimt.types.annotation import WrittenNote
from mimt.types.played import Note
from mimt.types.theory import LETTERS, Key, Meter

JITTER_S = 0.015
START_S = 0.6
SLOWING = 0.3
"""How much longer the last beat is than the usual one. The ritardando takes two bars."""


def spelt(name: str) -> tuple[int, int]:
    """The MIDI number and the place on the line of fifths of a name such as F#4."""
    fifth, alteration = LETTERS.index(name[0]) - 1, name.count("#") - name.count("b")
    return 12 * (int(name[-1]) + 1) + fifth * 7 % 12 + alteration, fifth + 7 * alteration


def read_line(text: str) -> Iterator[tuple[Fraction, Fraction, list[str]]]:
    """Start, length and names from words such as `C4+E4:3/2`. A length is in quarters and holds until the next."""
    now_q, length_q = Fraction(0), Fraction(1)
    for word in text.replace("|", " ").split():
        names, _, length = word.partition(":")
        length_q = Fraction(length or length_q)
        yield now_q, length_q, [] if names == "r" else names.split("+")
        now_q += length_q


@dataclass(frozen=True)
class KnownPiece:
    name: str
    meter: Meter
    key: Key
    bpm: int
    melody: str
    figure: str
    """A bar of the left hand, in the chord's tones 0, 1 and 2."""
    chords: str

    @property
    def pickup_q(self) -> Fraction:
        return sum((length_q for _, length_q, _ in read_line(self.melody.partition("|")[0])), Fraction(0))

    def _note(self, start_q: Fraction, length_q: Fraction, name: str) -> WrittenNote:
        pitch, fifth = spelt(name)
        return WrittenNote(start_q, pitch, (start_q - self.pickup_q) % self.meter.bar_q, length_q, fifth, "piano")

    def tune(self) -> list[WrittenNote]:
        return [
            self._note(start_q, length_q, name) for start_q, length_q, names in read_line(self.melody) for name in names
        ]

    def written(self) -> list[WrittenNote]:
        notes, chords = self.tune(), [chord.split("+") for chord in self.chords.split()]
        for bar, chord in enumerate(chords):
            for start_q, length_q, tones in read_line(
                self.figure if bar < len(chords) - 1 else f"0+1+2:{self.meter.bar_q}"
            ):
                notes += [
                    self._note(self.pickup_q + bar * self.meter.bar_q + start_q, length_q, chord[int(tone)])
                    for tone in tones
                ]
        return notes

    def seconds(self, at_q: Fraction) -> float:
        slow_from_q = self.pickup_q + (len(self.chords.split()) - 3) * self.meter.bar_q
        late_q = max(at_q - slow_from_q, Fraction(0))
        return START_S + 60 / self.bpm * float(
            (at_q + SLOWING * late_q**2 / (4 * self.meter.bar_q)) / self.meter.beat_q
        )

    def played(self, seed: int = 0) -> list[Note]:
        """In the order of `written`, with jitter, uneven releases and a light accent on the first beat."""
        rng, notes, tune = np.random.default_rng(seed), [], len(self.tune())
        for index, note in enumerate(self.written()):
            start_s, stop_s = self.seconds(note.start_q), self.seconds(note.start_q + note.length_q)
            velocity = (84 if index < tune else 64) + 7 * (note.place_q == 0) + rng.normal(0, 4)
            notes.append(
                Note(
                    start_s + rng.normal(0, JITTER_S),
                    start_s + (stop_s - start_s) * rng.uniform(0.72, 1.0),
                    note.pitch,
                    round(velocity),
                )
            )
        return notes


def write_played(notes: list[Note], path: Path, program: int = 0) -> None:
    """As a keyboard would record it: under a tempo and a meter that mean nothing."""
    events = [(round(n.onset_s * 960), n.pitch, n.velocity) for n in notes] + [
        (round(n.offset_s * 960), n.pitch, 0) for n in notes
    ]
    track, now = mido.MidiTrack([mido.Message("program_change", program=program)]), 0
    for tick, pitch, velocity in sorted(events):
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(ticks_per_beat=480, tracks=[track]).save(path)


def _piece(name: str, meter: str, key: str, bpm: int, melody: str, figure: str, chords: str) -> KnownPiece:
    """The body, between the first bar line and the last, is played twice."""
    pickup, *body, last = melody.split("|")
    *harmony, close = chords.split()
    return KnownPiece(
        name,
        Meter.parse(meter),
        Key.parse(key),
        bpm,
        "|".join([pickup, *body, *body, last]),
        figure,
        " ".join([*harmony, *harmony, close]),
    )


PIECES = (
    _piece(
        "polka", "2/4", "F major", 104,
        "C5:1/2 | F5:1/2 E5:1/4 F5 A5:1/2 F5 | G5:1/2 E5:1 C5:1/2 | F5:1/3 G5 A5 F5:1/2 C5 | D5:3/2 F5:1/2"
        "| C5:1/2 A4:1/4 Bb4 C5:1/2 F5"
        "| E5:1/2 G5:1 E5:1/2 | F5:1/3 E5 D5 Bb4:1/2 D5 | C5:1 E5:1/2 G5 | F5:2",
        "0:1 1+2", "F2+A3+C4 C3+G3+Bb3 F2+A3+C4 Bb2+F3+D4 F2+A3+C4 C3+G3+Bb3 Bb2+F3+D4 C3+G3+Bb3 F2+F3+A3",
    ),
    _piece(
        "waltz", "3/4", "G minor", 126,
        "D5:1 | G5:3/2 F#5:1/2 G5:1 | Eb5:2 C5:1 | D5:1/2 F#5:1 A5:1/2 F#5:1 | G5:2 D5:1 | Eb5:1 G5:1/3 F5 Eb5 C5:1"
        "| Bb4:3/2 C5:1/2 D5:1 | C5:1 Bb4 A4 | F#4:2 A4:1 | G4:3",
        "0:1 1+2 1+2", "G2+Bb3+D4 C3+G3+Eb4 D3+F#3+C4 G2+Bb3+D4 C3+G3+Eb4 G2+Bb3+D4 C3+A3+Eb4 D3+F#3+C4 G2+D3+Bb3",
    ),
    _piece(
        "ballad", "4/4", "Eb major", 96,
        "G4:1/2 Ab4 | Bb4:3/2 Eb5:1/2 G5:1 F5:1/2 Eb5 | C5:1/2 Eb5:1 C5:1/2 Ab4:2"
        "| Bb4:1 D5:1/3 Eb5 F5 Ab5:1 G5:1/4 F5 Eb5 D5 | Eb5:3 G4:1"
        "| C5:1 Eb5:1/2 G5:1 F5:1/2 Eb5:1 | Ab4:3/4 Bb4:1/4 C5:1 F5:2 | Eb5:1/3 D5 C5 Bb4:1 G4 Bb4"
        "| F5:2 D5:1 Bb4 | Eb5:4",
        "0:3/2 1:1/2 2:1 1",
        "Eb2+Bb2+G3 Ab2+Eb3+C4 Bb2+F3+D4 Eb2+Bb2+G3 C3+G3+Eb4 F2+C3+Ab3 Eb2+Bb2+G3 Bb2+F3+Ab3 Eb2+Bb2+G3",
    ),
    _piece(
        "barcarolle", "6/8", "D major", 66,
        "A4:1/2 | D5:1 F#5:1/2 A5:1 F#5:1/2 | G5:3/4 F#5:1/4 E5:1/2 B4:3/2 | C#5:1/2 E5:1 A5:1/2 G5 E5"
        "| F#5:3/2 D5:1 A4:1/2"
        "| B4:1 D5:1/2 G5:1/2 F#5:1/4 E5 D5:1/2 | F#5:1 D5:1/2 A4:3/2 | G4:1/2 B4 E5 G5:1 E5:1/2"
        "| C#5:3/2 A4:1 C#5:1/2 | D5:3",
        "0:1/2 1 2 1:3/2", "D3+A3+F#4 E3+B3+G4 A2+E3+C#4 D3+A3+F#4 G2+D3+B3 D3+A3+F#4 E3+G3+B3 A2+E3+G3 D3+F#3+A3",
    ),
    _piece(
        "slip jig", "9/8", "A minor", 88,
        "E5:1/2 | A5:1 E5:1/2 C5:1 E5:1/2 A4:3/2 | D5:1/2 E5 F5 A5:1 F5:1/2 D5:3/2"
        "| B4:1/2 E5:1 G#5:1/2 E5 D5 B4:1 G#4:1/2 | A4:3 C5:1 E5:1/2"
        "| F5:1 A5:1/2 F5:1/2 E5 D5 C5:3/2 | D5:1 F5:1/2 B4:1 C5:1/2 D5:3/2 | E5:1/2 C5 A4 C5:1 D5:1/2 E5:3/2"
        "| G#4:3/2 B4 E5:1 G#4:1/2 | A4:9/2",
        "0:3/2 1+2 1+2", "A2+E3+C4 D3+F3+A3 E2+G#3+D4 A2+E3+C4 F2+A3+C4 D3+F3+B3 A2+E3+C4 E2+G#3+B3 A2+E3+C4",
    ),
    _piece(
        "nocturne", "12/8", "A major", 72,
        "E5:1/2 | C#5:3/2 E5:1 A5:1/2 G#5:1 F#5:1/2 E5:3/2 | F#5:3 D5:1/2 E5 F#5 A5:1 F#5:1/2"
        "| E5:1/2 G#5:1 B5:3/2 G#5:1 E5:1/2 D5:1 B4:1/2"
        "| C#5:9/2 A4:1/2 B4 C#5 | D5:3/2 F#5:1 D5:1/2 B4:3 | G#4:1 B4:1/2 E5:3/2 D5:1 C#5:1/2 B4:3/2 | A4:6",
        "0:3/2 1+2 1 1+2", "A2+E3+C#4 D2+F#3+A3 E2+E3+G#3 A2+E3+C#4 B2+F#3+D4 E2+E3+G#3 A2+E3+C#4",
    ),
    _piece(
        "five steps", "5/4", "E minor", 132,
        "B4:1 | E5:3/2 F#5:1/2 G5:1 B5 G5 | A5:2 E5:1 C5:1/3 D5 E5 A4:1 | B4:1/2 D#5:1 F#5:1/2 A5:1 F#5 D#5"
        "| E5:3 G5:1 E5"
        "| C5:1 E5 G5 E5:1/2 D5 C5:1 | A4:3/2 B4:1/2 C5:1 E5:2 | G5:1 F#5:1/3 G5 F#5 E5:1 B4:2 | D#5:3 F#5:1 B4 | E5:5",
        "0:1 1+2 1+2 1 2", "E2+G3+B3 A2+E3+C4 B2+F#3+A3 E2+G3+B3 C3+G3+E4 A2+E3+C4 E2+G3+B3 B2+F#3+A3 E2+E3+G3",
    ),
    _piece(
        "village dance", "7/8", "D minor", 250,
        "A4:1/2 | D5:1 F5 A5:1/2 G5 F5 | G5:1/2 F5 E5 D5 Bb4:3/2 | C#5:1 E5 A5:1/2 E5:1 | F5:1/2 E5 D5:1 A4:3/2"
        "| Bb4:1 D5 F5:1/2 E5 D5 | G5:1/2 Bb5:1 G5:1/2 D5:3/2 | F5:1 D5 A4:1/2 D5 F5 | E5:1 C#5 A4:1 C#5:1/2 | D5:7/2",
        "0:1 1+2 1+2:3/2", "D2+F3+A3 G2+G3+Bb3 A2+E3+C#4 D2+F3+A3 Bb2+F3+D4 G2+G3+Bb3 D2+F3+A3 A2+E3+C#4 D2+F3+A3",
    ),
)  # fmt: skip


def marked(piece: KnownPiece, found: Sequence[WrittenNote]) -> tuple[float, float]:
    """The share of all notes that are at the right place in the right bar, and of the melody with the right value."""
    lengths_q = {(note.start_q, note.place_q, note.pitch): note.length_q for note in found}
    placed = [(note.start_q, note.place_q, note.pitch) in lengths_q for note in piece.written()]
    valued = [lengths_q.get((note.start_q, note.place_q, note.pitch)) == note.length_q for note in piece.tune()]
    return float(np.mean(placed)), float(np.mean(valued))
