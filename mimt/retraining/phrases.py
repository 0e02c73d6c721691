"""Play single notes as tunes and chords, in a room, so that the classifier meets what music does to a curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import soxr
from scipy.signal import fftconvolve

from mimt.detection.pitch import RATE
from mimt.dsp import spectra

SECONDS = 8
SCALE = np.array([pitch for pitch in range(140) if pitch % 12 in (0, 2, 4, 5, 7, 9, 11)])
# How much the phrases vary. Each is wide enough to take in real players, rooms and microphones.
DETUNING, JITTER_S, ACCENT_DB, SWELL = 0.07, 0.012, 2.5, 0.08
"""Standard deviations: of a note's pitch in semitones, its onset, its level, and the log10 of its breath."""
RELEASE_S, REVERBERATION_S, KNOCK_GAIN = (0.04, 0.16), (0.2, 1.5), (0.3, 1.5)
"""Ranges, drawn from evenly."""
GATES = (0.6, 0.9, 1, 1, 1.6)
"""The share of its value for which a line holds each note, from detached to pedalled."""
WITH_VIBRATO, SOUNDING = 0.4, 0.92
"""Shares of the notes. Those that do not sound are rests."""
SLOWEST_OCTAVES = 2.3
"""The slowest pulse, in doublings of the quickest."""
LAST_ONSET_S, LONGEST_S = SECONDS - 0.6, 2.5


@dataclass(frozen=True)
class Phrase:
    """Sound at RATE, with the onset in seconds and the MIDI number of each of its notes."""

    samples: np.ndarray
    onsets_s: np.ndarray
    pitches: np.ndarray


class Sampler:
    """Plays any pitch from the nearest of one instrument's single notes."""

    def __init__(self, notes: pd.DataFrame) -> None:
        self.pitches, self._samples = notes["pitch"].to_numpy(), list(notes["samples"])

    def play(self, pitch: int, length_s: float, rng: np.random.Generator) -> np.ndarray:
        """One note of `length_s` seconds and its release: (samples,) at RATE, with an RMS near 1."""
        nearest = int(np.argmin(np.abs(self.pitches - pitch) + rng.random(len(self.pitches))))
        speed, release = (
            2 ** ((pitch - self.pitches[nearest] + rng.normal(0, DETUNING)) / 12),
            int(rng.uniform(*RELEASE_S) * RATE),
        )
        source = self._samples[nearest][: int((length_s * RATE + release) * speed)].astype(np.float32)
        samples = soxr.resample(source, RATE * speed, RATE, "LQ")
        samples[-release:] *= np.linspace(1, 0, len(samples[-release:])) ** 2
        samples /= samples[: RATE // 3].std() + 1e-5
        if rng.random() < WITH_VIBRATO:  # A player's vibrato and uneven breath, neither of which is a new note.
            now = np.arange(len(samples))
            turn = 2 * np.pi * rng.uniform(4, 7) * now / RATE
            swell = np.interp(
                now, np.arange(0, len(now) + 2400, 2400), 10 ** rng.normal(0, SWELL, (len(now) + 4799) // 2400)
            )
            samples = np.interp(now + rng.uniform(0, 7) * np.sin(turn), now, samples) * swell
        return samples


def _line(centre: int, key: int, step_s: float, rng: np.random.Generator) -> Iterator[tuple[float, float, int]]:
    """Onset, length and pitch."""
    home = degree = int(np.searchsorted(SCALE, centre - key))
    now_s, touch = 0.5, rng.choice(GATES)
    while now_s < LAST_ONSET_S:
        length_s = step_s * rng.choice([1, 1, 1, 2, 2, 4])
        degree = int(np.clip(degree + rng.choice([0, 1, -1, 1, -1, 2, -2, 3, -3, 4, -5]), home - 5, home + 5))
        if rng.random() < SOUNDING:
            yield now_s + rng.normal(0, JITTER_S), length_s * touch, int(SCALE[degree]) + key
        now_s += length_s


def phrase(players: list[Sampler], low: int, high: int, quickest_s: float, rng: np.random.Generator) -> Phrase:
    """A phrase with one line for each player, in one key and on one pulse.

    Its notes lie from MIDI number `low` to `high`, and at least `quickest_s` seconds apart in a line.
    """
    samples, played = np.zeros((SECONDS + 4) * RATE, np.float32), []
    key, step_s = int(rng.integers(-6, 6)), quickest_s * 2 ** rng.uniform(0, SLOWEST_OCTAVES)
    knock = np.convolve(rng.normal(size=RATE // 2), np.hanning(rng.integers(20, 120)), "same") * np.exp(
        -np.arange(RATE // 2) / rng.uniform(500, 2500)
    )
    knock *= 10 ** (rng.uniform(-32, -8) / 20) / knock[:1600].std()
    for player in players:
        centre, gain_db = (
            np.clip(rng.normal((low + high) / 2 - 2, (high - low) / 6), player.pitches.min(), player.pitches.max()),
            rng.normal(0, 2),
        )
        for onset_s, length_s, pitch in _line(int(centre), key, step_s, rng):
            if low <= pitch <= high and np.abs(player.pitches - pitch).min() <= 6:
                sound = player.play(pitch, min(length_s, LONGEST_S), rng) * 10 ** (rng.normal(gain_db, ACCENT_DB) / 20)
                samples[int(onset_s * RATE) :][: len(sound)] += sound
                # The knock of a hammer, key or finger rings in the body, at no pitch that was played.
                samples[int(onset_s * RATE) :][: len(knock)] += (
                    knock * sound[: RATE // 3].std() * rng.uniform(*KNOCK_GAIN)
                )
                played.append((onset_s, pitch))
    room = rng.normal(size=RATE) * 10 ** (-3 * np.arange(RATE) / RATE / rng.uniform(*REVERBERATION_S))
    room *= 10 ** (rng.uniform(-25, -2) / 20) / np.linalg.norm(room)
    room[0] = 1
    samples = fftconvolve(samples[: SECONDS * RATE], room.astype(np.float32))[: SECONDS * RATE]
    noise = np.convolve(rng.normal(size=len(samples)), np.hanning(rng.integers(3, 30)), "same")
    samples = samples / (samples.std() + 1e-9) + noise / noise.std() * 10 ** (rng.uniform(-60, -22) / 20)
    onsets_s, pitches = np.array(played).reshape(-1, 2).T
    return Phrase(
        (samples * spectra.NOMINAL_RMS * 10 ** (rng.normal(-2, 4) / 20)).astype(np.float32),
        onsets_s,
        pitches.astype(int),
    )
