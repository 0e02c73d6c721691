"""Events, and what the event network reads in them. Training calls these same functions.

An event is the notes that start together, in any parts. Notes are rows of `cues.NOTE` in order of onset.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from mimt.analysis import cues
from mimt.analysis.rhythm.networks import positions
from mimt.dsp.encoding import soft_bins

TOGETHER_S, WIDEST_S = 0.03, 0.07
"""A note joins an event if it follows the one before so closely, until the event is so wide."""
REGISTERS = (40, 52, 60, 68, 78)
DRUM_ACCENTS = np.array([1, 0.3, 0, 0, 0.2, 1])
"""The weight of each of cues.DRUM_KINDS as a mark of the bar."""
OUTLINE = slice(0, 14)
HARMONY_SPANS_S = np.array([0.3, 0.6, 1.2, 2.4])
PHASE_PERIODS_S = np.geomspace(0.22, 5.5, 24)
LAG_EDGES_S = np.geomspace(0.25, 8, 37)
LAGS, NEAR_LAGS = 64, 24
"""How many events ahead a repetition is looked for, and how many of these lags are also told one by one."""
TIMING = 57
"""The first so many features are the times between events."""
FEATURES = 448
"""A round number, which is quicker to multiply. The last few are zero."""
HINTS = 64
"""After the features come so many hints, which are zero in the first pass."""
HINTED_MULTIPLES = np.array([0.5, 1, 2])
"""Of the hinted beat: the periods at which an event's phase is told, besides that of the bar."""


def event_of_note(notes: np.ndarray) -> np.ndarray:
    """For each note, the number of its event."""
    onsets_s = notes["onset_s"]
    apart = np.diff(onsets_s, prepend=-np.inf) > TOGETHER_S
    slot = (onsets_s - np.maximum.accumulate(np.where(apart, onsets_s, -np.inf))) // WIDEST_S
    return np.cumsum(apart | (np.diff(slot, prepend=0) > 0)) - 1


def times_of(notes: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Each event's time in seconds: the mean of its onsets."""
    return np.bincount(event, notes["onset_s"]) / np.bincount(event)


@dataclass(frozen=True)
class Sounds:
    """What each event holds, with a row for each. Transposing the notes changes only the registers."""

    times_s: np.ndarray
    after_s: np.ndarray
    """The time to the next event, or to the end."""
    hits: np.ndarray
    """(events, cues.DRUM_KINDS)."""
    features: np.ndarray
    """Of the pitched notes. Those in OUTLINE say the most."""
    chroma: np.ndarray
    roots: np.ndarray
    """(events, 12): the degrees of the scale that start, by their length, and again by their length and depth."""
    accent: np.ndarray
    change: np.ndarray
    """How much the harmony changes."""

    @cached_property
    def phases(self) -> np.ndarray:
        """(events, 2, PHASE_PERIODS_S, 3): each event's phase among the onsets, accents and changes round it."""
        return _phases(self.times_s, np.column_stack([np.ones(len(self.accent)), self.accent**2, self.change**2]))


def sounds_of(notes: np.ndarray, event: np.ndarray) -> Sounds:
    """For a run of events that is numbered from 0."""
    times_s, drums = times_of(notes, event), notes["stem"] == cues.DRUMS
    after_s = np.diff(times_s, append=max(notes["offset_s"].max(), times_s[-1] + 0.1))
    kind = cues.DRUM_KIND[notes["pitch"][drums]]
    hits = _table(len(times_s), event[drums], kind % 7, 7, notes["velocity"][drums] / 80)[:, :6].clip(0, 1.5)
    features, chroma, roots, accent, change = _pitched(notes[~drums], event[~drums], times_s, after_s)
    return Sounds(times_s, after_s, hits, features, chroma, roots, accent + hits @ DRUM_ACCENTS, change)


def describe(sounds: Sounds) -> np.ndarray:
    """The event network's input, (events, FEATURES)."""
    times_s, accent = sounds.times_s, sounds.accent
    outline = np.column_stack([np.log(sounds.after_s), 2 * accent, 2 * sounds.hits, sounds.features[:, OUTLINE]])
    columns = [
        _intervals(sounds.after_s), sounds.hits, sounds.features,
        sounds.phases.reshape(len(times_s), -1),
        _repetition(times_s, outline), _repetition(times_s, sounds.chroma),
    ]  # fmt: skip
    out = np.concatenate(columns, axis=1, dtype=np.float32)
    return np.pad(out, ((0, 0), (0, FEATURES - out.shape[1])))


def hints(sounds: Sounds, meter: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    """(events, HINTS): what the second pass is told, from each event's index of METERS and rough length of beat."""
    periods_s = np.column_stack([period_s[:, None] * HINTED_MULTIPLES, period_s * positions.BEATS[meter]])
    nearest = np.abs(np.log(periods_s[..., None] / PHASE_PERIODS_S)).argmin(axis=2)
    phases = np.take_along_axis(sounds.phases, nearest[:, None, :, None], axis=2)
    columns = [
        2 * np.eye(len(positions.METERS))[meter],
        soft_bins(np.log2(period_s), -2.5, 2, 8),
        2 * soft_bins(np.log2(sounds.after_s / period_s), -3.6, 2.4, 24),
        phases.reshape(len(meter), -1),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


def _table(
    rows: int, row: np.ndarray, column: np.ndarray, columns: int, amount: np.ndarray | None = None
) -> np.ndarray:
    return np.bincount(row * columns + column, amount, rows * columns).reshape(rows, columns).astype(np.float32)


def _smoothed(rows: np.ndarray, width: int) -> np.ndarray:
    return uniform_filter1d(rows, width, axis=0, mode="reflect")


def _intervals(after_s: np.ndarray) -> np.ndarray:
    """The times to the neighbours, as they are and against each other."""
    after = np.log2(after_s)
    around = sliding_window_view(np.pad(after, 4, mode="edge"), 9)
    before, ends = around[:, 3], np.zeros((len(after), 2))
    ends[0, 0] = ends[-1, 1] = 2
    return np.column_stack(
        [
            soft_bins(after, -4.5, 2, 14), (around[:, 3:5] + 2) / 1.5, soft_bins(after - before, -2.4, 2.4, 17),
            soft_bins(after - np.median(around, axis=1), -2, 3, 16),
            np.tanh(2 * (around - after[:, None]))[:, [1, 2, 3, 5, 6]],
            np.tanh(4 * (np.log2(after_s + 2**before) - np.log2(2 ** around[:, 2] + 2 ** around[:, 1]))), ends,
        ]
    )  # fmt: skip


def _pitched(notes: np.ndarray, event: np.ndarray, times_s: np.ndarray, after_s: np.ndarray) -> tuple[np.ndarray, ...]:
    """The last five fields of `Sounds`, from the pitched notes alone."""
    count, pitch = len(times_s), notes["pitch"].astype(int)
    length_s = np.clip(notes["offset_s"] - notes["onset_s"], 0.02, 6)
    longness, last = (
        np.log1p(4 * length_s) / 2,
        np.maximum(np.searchsorted(times_s, notes["offset_s"] - 0.05), event + 1),
    )
    sounding = np.cumsum(_table(count + 1, event, pitch, 132) - _table(count + 1, last, pitch, 132), axis=0)[:-1] > 0
    lowest, highest, playing = sounding.argmax(axis=1), 131 - sounding[:, ::-1].argmax(axis=1), sounding.sum(axis=1) > 0
    # Turned so that the commonest scale is the white keys, which lets the network know a tonic.
    classes = np.bincount(pitch % 12, longness, 12)
    turn = max(range(12), key=lambda tonic: float(classes @ np.roll(cues.MAJOR_SCALE, tonic)))
    degree, loudness = (pitch - turn) % 12, notes["velocity"] / 12
    is_bass, is_top = pitch <= lowest[event], pitch >= highest[event]

    def most(values: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        out = np.zeros(count)
        np.maximum.at(out, event[chosen], values[chosen])
        return out

    def step(pitches: np.ndarray) -> np.ndarray:
        """Semitones from the last event that had such a note."""
        known = np.maximum.accumulate(np.where(pitches > 0, np.arange(count), 0))
        return (pitches > 0) * np.clip(pitches - pitches[np.r_[0, known[:-1]]], -24, 24)

    size, top, low = np.bincount(event, minlength=count), most(pitch), most(128 - pitch)
    low, struck, loud = (128 - low) * (size > 0), size > 0, most(loudness)
    usual = [_smoothed(loud, width) / (_smoothed(struck * 1.0, width) + 1e-6) for width in (5, 25)]
    deep = longness * np.clip((74 - pitch) / 24, 0.15, 1.3) * (0.3 + 0.7 * is_bass)
    chroma, roots = _table(count, event, degree, 12, longness), _table(count, event, degree, 12, deep**2)
    change = np.column_stack([novelty(rows, times_s, HARMONY_SPANS_S) for rows in (chroma, roots)]) * struck[:, None]
    sung, played_low = most(pitch, notes["stem"] == cues.VOCALS), most(pitch, notes["stem"] == cues.BASS)
    steps = np.column_stack([step(p) for p in (top, low, most(pitch, is_top), most(pitch, is_bass), sung, played_low)])
    features = np.column_stack(
        [
            np.log1p(size), most(longness), most(longness, is_bass), most(longness, is_top), most(deep),
            np.tanh(steps[:, :2] / 3), steps[:, :2] / 12, struck * np.tanh(loud - usual[0]),
            struck * (top - _smoothed(highest * 1.0, 9)).clip(-18, 18) / 12,
            struck * (low - _smoothed(lowest * 1.0, 9)).clip(-18, 18) / 12,
            most(longness, notes["stem"] == cues.VOCALS), most(longness, notes["stem"] == cues.BASS),
            struck * np.tanh(loud - usual[1]), np.tanh(steps[:, 2:] / 3), np.abs(steps[:, 2:]) > 0,
            sung > 0, played_low > 0, most(longness, notes["stem"] == cues.PIANO) > 0, struck,
            struck & (steps[:, 0] == 0),
            most(longness, is_bass) > 0, most(longness, is_top) > 0, np.log1p(most(last - event)),
            np.log1p(most(last - event, is_top)), np.log1p(most(last - event, is_bass)),
            np.tanh(np.log((most(length_s) + 0.01) / after_s)) * struck,
            np.tanh(np.log((7 - most(7 - length_s)) / after_s)) * struck,
            np.log1p(np.bincount(last, minlength=count + 1)[:count]),
            np.log1p(np.maximum(sounding.sum(axis=1) - size, 0)),
            playing * (lowest - 55) / 24, playing * (highest - 70) / 24,
            np.log1p(_table(count, event, np.digitize(pitch, REGISTERS), len(REGISTERS) + 1)),
            2 * change, _table(count, event, degree, 12).clip(0, 1),
            _table(count, event[is_top], degree[is_top], 12).clip(0, 1),
            np.eye(12)[(lowest - turn) % 12] * playing[:, None],
            np.roll(sounding.reshape(count, 11, 12).any(axis=1), -turn, axis=1),
        ]
    )  # fmt: skip
    accent = most(deep) + 0.5 * most(longness) + 0.2 * np.log1p(size)
    return features, chroma, roots, accent, np.maximum(change[:, [1, 2, 5, 6]], 0).sum(axis=1)


def novelty(chroma: np.ndarray, times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """(rows, spans): how unlike what follows each row of `chroma` is to what went before. Any unit of time will do."""
    totals = np.cumsum(np.vstack([np.zeros(12), chroma]), axis=0)
    before = totals[:-1, None] - totals[np.searchsorted(times, times[:, None] - spans)]
    after = totals[np.searchsorted(times, times[:, None] + 0.9 * spans)] - totals[:-1, None]
    before, after = (x / np.sqrt(np.square(x).sum(axis=2, keepdims=True) + 1e-3) for x in (before, after))
    return (after * (after - before)).sum(axis=2)


def _phases(times_s: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A Fourier tempogram of each column of weights, as the cosine and sine of the event's own phase in it."""
    angle = (2 * np.pi * (times_s[:, None] / PHASE_PERIODS_S % 1)).astype(np.float32)
    turns = np.stack([np.cos(angle), np.sin(angle), np.ones_like(angle)], axis=2)
    terms = turns[..., None] * weights.astype(np.float32)[:, None, None]
    totals = np.cumsum(np.concatenate([0 * terms[:1], terms]), axis=0).reshape(-1, *terms.shape[2:])
    edges = np.searchsorted(
        times_s, times_s[:, None] + np.array([-2.5, -1.5, 1.5, 2.5])[:, None, None] * PHASE_PERIODS_S
    )
    sums = totals.take(edges * len(PHASE_PERIODS_S) + np.arange(len(PHASE_PERIODS_S)), axis=0)
    cos, sin, total = (sums[2] + sums[3] - sums[0] - sums[1]).transpose(2, 0, 1, 3)
    own_cos, own_sin = turns[..., :1], turns[..., 1:2]
    both = np.stack([cos * own_cos + sin * own_sin, sin * own_cos - cos * own_sin]) * (1.5 / (total + 0.3))
    return both.transpose(1, 0, 2, 3)


def likeness(rows: np.ndarray, lags: int) -> np.ndarray:
    """(events, lags): the correlation of each event's row with those of the events after it, from lag 1."""
    rows = (rows - _smoothed(rows, 33)).astype(np.float32)
    rows /= np.sqrt(np.square(rows).sum(axis=1, keepdims=True) + 1e-2)
    ahead = sliding_window_view(np.pad(rows[1:], ((0, lags), (0, 0))), lags, axis=0)
    return (rows[:, None] @ ahead)[:, 0]


def _repetition(times_s: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How much the music near each event is like itself, by lag in events and by lag in seconds."""
    count, like = len(times_s), likeness(rows, LAGS)
    later_s = sliding_window_view(np.r_[times_s[1:], np.full(LAGS, np.inf)], LAGS) - times_s[:, None]
    bins = len(LAG_EDGES_S) + 1
    row, column = np.repeat(np.arange(count), LAGS), np.searchsorted(LAG_EDGES_S, later_s.ravel())
    sums, pairs = (_smoothed(_table(count, row, column, bins, amount), 25) for amount in (like.ravel(), None))
    near = _smoothed(like[:, :NEAR_LAGS], 13)
    return 2 * np.column_stack([near, (sums / (pairs + 0.15))[:, 1:-1], like[:, :4] / 2])
