"""Labelled windows, through the same front end as at run time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mimt.detection.envelope import windows
from mimt.detection.pitch import RATE, STEP_S, PitchExtractor
from mimt.dsp import spectra
from mimt.retraining.phrases import Sampler, phrase
from mimt.runtime.progress import track
from mimt.types.instruments import PITCH_RANGES
from mimt.types.sound import Spool

LEAD_S = 0.5
LINES = {"vocals": (1, 1, 1, 2), "bass": (1, 1, 1, 2), "piano": (1, 2, 3, 3, 4, 5), "other": (1, 1, 2, 3, 4, 4)}
OWN_INSTRUMENTS = {"piano": 0.85}
USUALLY_OWN = 0.65
"""The share of phrases on the stem's own instruments. The rest stand for what a separator lets through."""
QUICKEST_S = {"piano": 0.075}
USUAL_QUICKEST_S = 0.12
"""From one note to the next."""
ROUGHEST_DB = 3.5
"""The most by which a body and a room colour neighbouring partials differently, as a standard deviation."""
POSITIVE, NEGATIVE, NEAR = 1.5, 2.2, 6
"""In frames from an onset: a window is a positive under the first, and a negative only over the second."""
ANY_KEPT, RISING_KEPT, NEAR_KEPT, FAINT_KEPT = 0.03, 0.4, 0.25, 0.1
"""The chances that a negative is kept: the hard ones are those on a rising curve and those NEAR an onset."""


@dataclass(frozen=True)
class Examples:
    """Windows in both forms of features, (windows, features), with their labels."""

    one_curve: np.ndarray
    with_relatives: np.ndarray
    starts: np.ndarray
    """Whether a note starts in each window."""

    @classmethod
    def at(cls, curves: np.ndarray, frames: np.ndarray, pitches: np.ndarray, starts: np.ndarray) -> Examples:
        """The windows of `curves`, (frames, 128) in dB, at these `frames` and `pitches`, labelled by `starts`."""
        return cls(windows.one_curve(curves, frames, pitches), windows.with_relatives(curves, frames, pitches), starts)

    @classmethod
    def joined(cls, many: list[Examples]) -> Examples:
        """All of `many`, end to end."""
        return cls(
            *(
                np.concatenate([getattr(one, name) for one in many])
                for name in ("one_curve", "with_relatives", "starts")
            )
        )


def curves_of(samples: np.ndarray) -> np.ndarray:
    """The curves of one note at the standard level, with LEAD_S of silence before it."""
    sound = samples[: RATE * 3 // 2].astype(np.float32)
    sound = np.pad(sound * spectra.NOMINAL_RMS / (sound.std() + 1e-9), (int(LEAD_S * RATE), 0))
    return PitchExtractor(windows.USUAL_WINDOW_S).curves(Spool(RATE, sound))


def balanced(notes: pd.DataFrame, seed: int = 0) -> Examples:
    """Four windows a note: its onset twice, a frame apart; another pitch, as often as not an overtone; another time."""
    rng, onset, found = np.random.default_rng(seed), round(LEAD_S / STEP_S), []
    for samples, pitch in track(list(zip(notes["samples"], notes["pitch"], strict=True)), "cutting windows"):
        other = pitch + rng.choice([12, 19, 24] if rng.random() < 0.5 else [n for n in range(-24, 25) if n])
        frames = onset + np.array([0, rng.choice([-1, 1]), 0, rng.choice([*range(-12, -3), *range(4, 40)])])
        pitches = np.array([pitch, pitch, np.clip(other, 0, 127), pitch])
        found.append(Examples.at(curves_of(samples), frames, pitches, np.array([True, True, False, False])))
    return Examples.joined(found)


def in_music(notes: pd.DataFrame, stem: str, count: int, seed: int = 0) -> Examples:
    """Windows from `count` phrases, mostly on the stem's own instruments. Negatives lean to where a curve rises."""
    rng, found = np.random.default_rng(seed), []
    players = [(group["stem"].iloc[0], Sampler(group)) for _, group in notes.groupby("instrument")]
    own = [player for home, player in players if home == stem] or [player for _, player in players]
    extractor = PitchExtractor(windows.WINDOW_S.get(stem, windows.USUAL_WINDOW_S))
    for _ in track(range(count), f"playing {stem}"):
        pool = own if rng.random() < OWN_INSTRUMENTS.get(stem, USUALLY_OWN) else [player for _, player in players]
        band = [pool[index] for index in rng.integers(len(pool), size=rng.choice(LINES[stem]))]
        played = phrase(
            [band[0]] * len(band) if stem == "piano" else band,
            *PITCH_RANGES[stem],
            QUICKEST_S.get(stem, USUAL_QUICKEST_S),
            rng,
        )
        # A real body and room colour every partial differently.
        colour = np.interp(np.arange(128), np.linspace(0, 127, 11), rng.normal(0, 4, 11)) + rng.normal(
            0, rng.uniform(0, ROUGHEST_DB), 128
        )
        curves = extractor.curves(Spool(RATE, played.samples)) + colour.astype(np.float32)
        distance = np.full(curves.shape, np.inf)
        for onset_s, pitch in zip(played.onsets_s, played.pitches, strict=True):
            distance[:, pitch] = np.minimum(distance[:, pitch], np.abs(np.arange(len(curves)) - onset_s / STEP_S))
        rising = np.clip(np.roll(curves, -3, axis=0) - np.roll(curves, 3, axis=0), 0, 15) / 15
        loud = np.clip(1 + (np.roll(curves, -4, axis=0) - curves.max()) / 40, FAINT_KEPT, 1)
        chance = np.where(
            distance < POSITIVE,
            1,
            (distance > NEGATIVE) * ((ANY_KEPT + RISING_KEPT * rising) * loud + NEAR_KEPT * (distance < NEAR)),
        )
        frames, pitches = (
            windows.candidates(curves, *PITCH_RANGES[stem]) & (rng.random(curves.shape) < chance)
        ).nonzero()
        found.append(Examples.at(curves, frames, pitches, distance[frames, pitches] < POSITIVE))
    return Examples.joined(found)
