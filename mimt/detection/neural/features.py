"""The inputs of the note and drum networks, and the layout of their outputs. Training calls these same functions.

`samples` and `shares` follow mimt.spectra: shares are (stems, frames, bands) in the order of STEMS, and all zero
when nothing was separated.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from mimt.dsp import spectra
from mimt.types.instruments import STEMS

LOWEST_PITCH = 21
KEYS = 88
ROWS = 100
"""Semitones heard: the keys, and an octave of overtones above them."""
BINS_A_SEMITONE = 3
WINDOWS = (8192, spectra.MASK_FFT, 1536)
"""256 ms resolves bass notes, 48 ms resolves attacks."""
NOTE_INPUTS = (len(WINDOWS) + len(STEMS)) * BINS_A_SEMITONE

VOICES = ("vocals", "bass", "piano", "other", "any")
"""What the onset and frame outputs are for: each pitched stem, and all together."""
FAMILIES = ("vocals", "bass", "piano", "guitar", "strings", "winds", "synth", "mallets")
ONSET = slice(0, 5)
FRAME = slice(5, 10)
LEVEL = 10
"""A note's loudness against the recording's, in units of LEVEL_DB."""
FAMILY = slice(11, 19)
PEDAL = 19
"""That the sustain pedal is down. It and INSTRUMENT are missing from the networks of the first release."""
INSTRUMENTS = (
    "guitar", "violin", "cello", "strings", "flute", "oboe", "clarinet", "saxophone", "bassoon", "trumpet", "horn",
    "trombone", "organ", "synth", "mallets",
)  # fmt: skip
INSTRUMENT = slice(20, 20 + len(INSTRUMENTS))
NOTE_OUTPUTS = INSTRUMENT.stop
LEVEL_DB = 20
_DECIBELS = np.float32(80 / np.log(10))

DRUM_HOP = spectra.HOP // 2
DRUM_BANDS = 64
KIT = {
    "kick": ((36, 35), ()),
    "snare": ((38, 40), (37,)),
    "hi-hat": ((42, 44), (46,)),
    "toms": ((43, 41), (47, 45, 48, 50)),
    "cymbals": ((49, 52, 55, 57), (51, 53, 59)),
}
"""General MIDI numbers of each drum's plain sound and of its variant. The first of each is the one written."""


@lru_cache(maxsize=16)
def _pitch_filters(size: int | None, tuning_hz: float) -> np.ndarray:
    """From the bins of an FFT, or from mask bands if `size` is None, to thirds of a semitone."""
    pitches = LOWEST_PITCH + (np.arange(ROWS * BINS_A_SEMITONE) - 1) / BINS_A_SEMITONE
    source = spectra.BAND_HZ if size is None else np.arange(size * 9 // 32) * spectra.RATE / size
    return spectra.triangles(source, tuning_hz * 2 ** ((pitches - 69) / 12))


def _through(size: int, samples: np.ndarray, tuning_hz: float) -> np.ndarray:
    filters = _pitch_filters(size, tuning_hz)
    return spectra.compress(np.abs(spectra.stft(samples, size)[:, : len(filters)]) @ filters)


def note_features(samples: np.ndarray, shares: np.ndarray, tuning_hz: float = 440.0) -> np.ndarray:
    """(frames, ROWS, NOTE_INPUTS): the mix through three windows, and each stem's part of the middle one."""
    layers = [_through(size, samples, tuning_hz) for size in WINDOWS]
    layers += list((shares @ _pitch_filters(None, tuning_hz)) * layers[1])
    return np.stack(layers, axis=-1).reshape(-1, ROWS, NOTE_INPUTS)


def decibels(inputs: np.ndarray) -> np.ndarray:
    """(frames, ROWS) from note features: the mix through the middle window, from 0 for silence."""
    return inputs[..., 1 :: NOTE_INPUTS // BINS_A_SEMITONE].max(axis=-1) * _DECIBELS


def spectrum_db(samples: np.ndarray) -> np.ndarray:
    """`decibels` in whole numbers, without the work for the other features."""
    bins = _through(WINDOWS[1], samples, 440.0).reshape(-1, ROWS, BINS_A_SEMITONE)
    return (bins.max(axis=-1) * _DECIBELS).astype(np.int8)


@lru_cache(maxsize=2)
def _drum_filters(size: int | None) -> np.ndarray:
    source = spectra.BAND_HZ if size is None else np.arange(size // 2 + 1) * spectra.RATE / size
    return spectra.triangles(source, np.geomspace(30 + 250, 15500 + 250, DRUM_BANDS) - 250)


def at_half_frames(rows: np.ndarray) -> np.ndarray:
    """(2 * frames, bands) from (frames, bands): each row, and then the mean of it and the next."""
    return np.stack([rows, (rows + np.concatenate([rows[1:], rows[-1:]])) / 2], axis=1).reshape(-1, rows.shape[1])


def drum_features(samples: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(2 * frames, DRUM_BANDS, 4): the mix, its rise, and the same of the drums' part of it."""
    mix = np.abs(spectra.stft(samples, 1024, DRUM_HOP)) @ _drum_filters(1024)
    share = at_half_frames(shares[STEMS.index("drums")] @ _drum_filters(None))
    levels = spectra.compress(np.stack([mix, mix * share], axis=-1) * np.float32(2))
    return np.concatenate([levels, 3 * np.diff(levels, axis=0, prepend=levels[:1])], axis=-1)
