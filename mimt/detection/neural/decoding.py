"""From rolls of activations to notes: any number at once, or one line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

LONGEST = 600
"""In frames."""
BYTE = np.float32(255)
"""The activation of a certain note."""
ONE_NOTE = 300
"""Two neighbouring keys whose activations add up to less than this share one note."""
POOLING = (0.3, 0.6, 0.3)
"""Over the frames round a singer's onset, which is spread in time. A sure onset sums to more than 1."""
PITCH_FRAMES, STEADY_FRAMES = 10, 6
"""How much of a sung note decides its pitch, and how much before and after its onset shows that the pitch is new."""


@dataclass(frozen=True, slots=True)
class Span:
    """A note in frames, on one of the network's keys."""

    start: float
    stop: float
    key: int
    activation: float
    """Of its onset, from 0 to 1."""

    @property
    def frame(self) -> int:
        """The frame nearest to its start."""
        return round(self.start)


def peak_time(curve: np.ndarray, frame: int) -> float:
    """The time of the peak at `frame`, in fractional frames: its centre of mass, as the networks are taught."""
    before, at, after = (float(curve[min(max(frame + step, 0), len(curve) - 1)]) for step in (-1, 0, 1))
    return frame + (after - before) / (before + at + after)


def peaks(activations: np.ndarray, least: float, reach: int = 1) -> np.ndarray:
    """A mask of the maxima of at least `least`, within `reach` along the first axis. Of equals, the first counts."""
    top = (activations >= maximum_filter1d(activations, 2 * reach + 1, axis=0)) & (activations >= least)
    for step in range(1, reach + 1):
        top[step:] &= ~top[:-step]
    return top


def length(held: np.ndarray, least: float) -> float:
    """Frames until the frame activation falls under `least` and stays there."""
    low = np.r_[held < least, True, True]
    low[:2] = False
    end = int(np.argmax(low[:-1] & low[1:])) if len(held) > 2 else len(held)
    if end >= len(held) or held[end - 1] < least:
        return end
    return end - 0.5 + (float(held[end - 1]) - least) / (float(held[end - 1]) - float(held[end]))


def chords(onset: np.ndarray, frame: np.ndarray, least: float, held: float, again: float) -> Iterator[Span]:
    """The notes in rolls of bytes (frames, keys), any number at once.

    An onset needs an activation of `least`, and `again` more on a key that is sounding. A note ends under `held`.
    """
    for key in range(onset.shape[1]):
        curve, sounding = onset[:, key] / BYTE, frame[:, key] / BYTE
        starts = [
            start
            for start in np.flatnonzero(peaks(curve, least, 2)).tolist()
            if curve[start] >= least + again * sounding[max(start - 4, 0) : max(start - 1, 1)].min()
            and not _is_shadow(onset, start, key)
        ]
        for start, following in zip(starts, [*starts[1:], len(curve)], strict=False):
            time, limit = peak_time(curve, start), min(following, start + LONGEST)
            yield Span(
                time, max(min(start + length(sounding[start:limit], held), limit), time + 1), key, float(curve[start])
            )


def _is_shadow(onset: np.ndarray, frame: int, key: int) -> bool:
    """Whether the activation here is only the lesser share of a note that lies between two keys."""
    beside = onset[max(frame - 1, 0) : frame + 2, max(key - 1, 0) : key + 2].max()
    return bool(beside > onset[frame, key] and int(beside) + int(onset[frame, key]) < ONE_NOTE)


def pooled_onsets(onset: np.ndarray) -> np.ndarray:
    """For each frame, the activation that a single line starts a note, summed over neighbouring keys and frames."""
    pooled = convolve1d(onset, [1, 1, 1], output=np.int16, mode="constant")
    return convolve1d(pooled.max(axis=1) / BYTE, POOLING)


def key_votes(onset: np.ndarray, frame: np.ndarray, start: int, stop: int) -> np.ndarray:
    """For each key, how much speaks for it as that of a line's note from frame `start` up to `stop`."""
    sounding = frame[start + 1 : max(min(stop, start + PITCH_FRAMES), start + 2)]
    return onset[max(start - 1, 0) : start + 2].max(axis=0) + sounding.sum(axis=0) / max(len(sounding), 1)


def line(onset: np.ndarray, frame: np.ndarray, least: float, held: float, change: float, reach: int) -> Iterator[Span]:
    """The notes in rolls of bytes (frames, keys), one at a time.

    A singer's activations are spread over neighbouring keys and frames, so these are pooled.
    A new pitch needs `change` less than a repeated one, and starts lie at least `reach` frames apart.
    """
    curve = pooled_onsets(onset)
    starts = np.flatnonzero(peaks(curve, least - change, reach)).tolist()

    def key_of(start: int, stop: int) -> int:
        return int(key_votes(onset, frame, start, stop).argmax())

    kept: list[int] = []
    for start, following in zip(starts, [*starts[1:], len(curve)], strict=False):
        key = key_of(start, following)
        before = frame[max(start - STEADY_FRAMES, 0) : max(start - 1, 1), key].mean() / 255
        after = frame[start + 1 : start + 1 + STEADY_FRAMES, max(key - 1, 0) : key + 2].sum() / STEADY_FRAMES / 255
        if curve[start] >= least - change * np.clip(2 * (after - 2 * before), -0.5, 1):
            kept.append(start)
    for start, following in zip(kept, [*kept[1:], len(curve)], strict=False):
        key, limit, time = key_of(start, following), min(following, start + LONGEST), peak_time(curve, start)
        stop = start + length(frame[start:limit, max(key - 1, 0) : key + 2].sum(axis=1) / 255, held)
        yield Span(
            time,
            max(min(stop, peak_time(curve, following) if following < len(curve) else limit), time + 1),
            key,
            min(float(curve[start]), 1),
        )
