"""One singer's notes, from the note network and the singer network together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mimt.detection.neural import decoding, singer
from mimt.detection.neural.decoding import BYTE, LONGEST, Span
from mimt.detection.neural.features import KEYS, LOWEST_PITCH
from mimt.detection.neural.singer import FRAMES_A_FRAME

SAY_ALONE, SAY_IN_A_BAND = 0.75, 0.35
"""The singer network's share of an onset's activation. In a band, the note network knows better who sings."""
REACH, SMOOTHING = 5, 1.0
"""In the singer network's frames: the least distance between two onsets, and the blur of its activations."""
FAINTEST = 0.1
"""What the note network must hear of a note. It alone has learnt that talk is not singing."""
KEY_DOUBT, STEADY, FARTHEST = 0.35, 0.5, 1.5
"""In semitones: the note network's error in pitch, how far the steady part of a note wavers, and how far the two
networks may differ before one of them must be following another sound."""


def line(
    onset: np.ndarray, frame: np.ndarray, voice: np.ndarray, least: float, held: float, *, alone: bool
) -> Iterator[Span]:
    """The notes in rolls of bytes (frames, keys) and in `Rolls.singer`. The thresholds are as in `decoding.line`."""
    say = SAY_ALONE if alone else SAY_IN_A_BAND
    times = np.arange(len(voice)) / FRAMES_A_FRAME
    coarse = np.interp(times, np.arange(len(onset)), decoding.pooled_onsets(onset).clip(0, 1))
    curve = say * gaussian_filter1d(voice[:, singer.ONSET], SMOOTHING) + (1 - say) * coarse
    tops = np.flatnonzero(decoding.peaks(curve[:-FRAMES_A_FRAME], least, REACH))
    near = (tops[:, None] + np.arange(-2, 3)).clip(0)
    starts = ((times[near] * curve[near] ** 2).sum(axis=1) / (curve[near] ** 2).sum(axis=1)).tolist()
    for top, start, following in zip(tops, starts, [*starts[1:], len(onset)], strict=False):
        first, limit = round(start), min(round(following), round(start) + LONGEST)
        votes = decoding.key_votes(onset, frame, first, limit) / BYTE
        keys = np.arange(max(votes.argmax() - 1, 0), min(votes.argmax() + 2, KEYS))
        if votes[keys].sum() < FAINTEST:
            continue
        length = decoding.length(frame[first:limit, keys].sum(axis=1) / BYTE, held)
        stop = max(min(first + length, following), start + 1)
        own = voice[top : max(round(stop * FRAMES_A_FRAME), top + REACH)]
        pitch = _steady_pitch(own, np.average(keys, weights=votes[keys]), min(votes[keys].sum(), 1) / KEY_DOUBT**2)
        yield Span(start, stop, min(max(round(pitch), 0), KEYS - 1), float(curve[top]))


def _steady_pitch(voice: np.ndarray, key: float, precision: float) -> float:
    """The note network's fractional `key`, drawn to the pitch on which a note's rows of `Rolls.singer` settle."""
    apart = singer.folded(voice[:, singer.PITCH] - LOWEST_PITCH - key)
    weights = voice[:, singer.SOUNDING] / (np.exp(voice[:, singer.DOUBT]) + singer.LEAST_DOUBT) ** 2
    order = np.argsort(apart)
    median = apart[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]
    weights = weights * (np.abs(apart - median) < STEADY) * (abs(median) < FARTHEST)
    return float(key + (apart * weights).mean() / (weights.mean() + precision))
