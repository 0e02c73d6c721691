"""What the rhythm networks read in the notes. Training calls these same functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mimt.types.instruments import STEMS
from mimt.types.played import Note, Part, held_across

FPS = 50
NOTE = np.dtype([("onset_s", "f8"), ("offset_s", "f8"), ("pitch", "i2"), ("velocity", "f4"), ("stem", "i1")])
VOCALS, BASS, DRUMS, PIANO, OTHER = range(len(STEMS))
DRUM_KINDS = ((35, 36), (37, 38, 39, 40), (42, 44, 51, 53, 59), (46,), (41, 43, 45, 47, 48, 50), (49, 52, 55, 57))
DRUM_KIND = np.array([next((k for k, kind in enumerate(DRUM_KINDS) if n in kind), -1) for n in range(128)])
MAJOR_SCALE = np.array([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1])

ATTACKS, CHROMA = slice(0, 28), slice(28, 64)
"""Of a frame's cues: what starts in it, and the pitch classes that start, that sound, and that are lowest."""
LAGS = np.unique(np.round(np.geomspace(8, 200, 38)).astype(int))
FRAME_CUES = 76 + len(LAGS) - 1
PERIODS_S = np.geomspace(0.18, 2.2, 30)
"""The classes of beat length that the pulse network tells apart."""

SLOTS = 12
BEAT_LAGS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16)
BEAT_CUES = SLOTS * ATTACKS.stop + 2 * 36 + 4 * len(BEAT_LAGS) + 12
BAR_LENGTHS = (2, 3, 4, 5, 7)

CONSONANT_S, EVEN_VELOCITY = 0.2, 75
"""A singer's gap that is shorter is the next syllable's consonant, and no rest."""


def _as_meant(part: Part) -> Sequence[Note]:
    """A recorded singer's notes without what the words do to them: the gaps, and the loudness of each vowel."""
    if (part.stem, part.timing) != ("vocals", "detected"):
        return part.notes
    return [replace(note, velocity=EVEN_VELOCITY) for note in held_across(part.notes, CONSONANT_S)]


def table(parts: Iterable[Part]) -> np.ndarray:
    """The notes of all parts as rows of NOTE, in order of onset."""
    rows = [
        (
            note.onset_s,
            note.offset_s,
            note.pitch,
            note.velocity,
            STEMS.index(part.stem) if part.stem in STEMS else OTHER,
        )
        for part in parts
        for note in _as_meant(part)
    ]
    return np.sort(np.array(rows, NOTE), order="onset_s")


def _sums(totals: np.ndarray, start: int, stop: int) -> np.ndarray:
    """From running totals with a leading zero, each row's sum over rows start..stop relative to it."""
    rows = np.arange(len(totals) - 1)
    return totals.take(rows + stop, axis=0, mode="clip") - totals.take(rows + start, axis=0, mode="clip")


def _totals(values: np.ndarray) -> np.ndarray:
    return np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0, dtype=np.float64)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1e-3)[:, None]


def _novelty(chroma: np.ndarray, spans: Iterable[int]) -> np.ndarray:
    """How unlike what follows each row is to what went before."""
    totals, columns = _totals(chroma), []
    for span in spans:
        before, after = _unit(_sums(totals, -span, 0)), _unit(_sums(totals, 0, span))
        columns.append(np.einsum("ij,ij->i", after, after - before))
    return np.stack(columns, axis=1)


def by_frame(notes: np.ndarray, frames: int) -> np.ndarray:
    """(frames, FRAME_CUES) from rows of NOTE."""
    notes = notes[(notes["onset_s"] >= 0) & (notes["onset_s"] * FPS < frames - 1)]
    out = np.zeros((frames, FRAME_CUES), np.float32)
    drums, notes = notes[(notes["stem"] == DRUMS) & (DRUM_KIND[notes["pitch"]] >= 0)], notes[notes["stem"] != DRUMS]

    def mark(rows: np.ndarray, column: np.ndarray | int, amount: np.ndarray | float) -> None:
        frame, part = np.divmod(rows["onset_s"] * FPS, 1)
        np.add.at(out, (frame.astype(int), np.asarray(column)), amount * (1 - part))
        np.add.at(out, (frame.astype(int) + 1, np.asarray(column)), amount * part)

    mark(drums, 22 + DRUM_KIND[drums["pitch"]], drums["velocity"] / 80)
    if len(notes):
        pitch, length = notes["pitch"].astype(int), np.minimum(notes["offset_s"] - notes["onset_s"], 4)
        first = (notes["onset_s"] * FPS + 0.5).astype(int)
        last = np.clip(((notes["onset_s"] + length) * FPS + 0.5).astype(int), first + 1, frames)
        roll = np.zeros((frames + 1, 132), np.int16)
        np.add.at(roll, (first, pitch), 1)
        np.add.at(roll, (last, pitch), -1)
        sounding = np.cumsum(roll[:-1], axis=0, dtype=np.int16) > 0
        classes = sounding.reshape(frames, 11, 12).sum(axis=1, dtype=np.float32)
        playing, lowest, highest = sounding.any(axis=1), sounding.argmax(axis=1), 131 - sounding[:, ::-1].argmax(axis=1)
        # Turned so that the commonest scale is the white keys, which lets the networks know a tonic.
        turn = max(range(12), key=lambda tonic: float(classes.sum(axis=0) @ np.roll(MAJOR_SCALE, tonic)))
        longness, settled = np.log1p(length * 4) / 2, np.minimum(first + 2, last - 1)
        mark(notes, np.digitize(pitch, (40, 52, 60, 68, 78)), 1)
        accent = (notes["velocity"] - np.median(notes["velocity"])) / 16
        mark(notes, 6 + (accent < 0), np.abs(accent))
        rung, part = np.divmod(np.clip(np.log2(np.maximum(length, 0.01) / 0.08), 0, 4.999), 1)
        mark(notes, 8 + rung.astype(int), 1 - part)
        mark(notes, 9 + rung.astype(int), part)
        roles = pitch <= lowest[settled], pitch >= highest[settled], notes["stem"] == VOCALS, notes["stem"] == BASS
        for index, role in enumerate(roles):
            mark(notes[role], 14 + 2 * index, 1)
            mark(notes[role], 15 + 2 * index, longness[role])
        mark(notes, 28 + (pitch - turn) % 12, 1)
        out[:, 40:52] = np.roll(classes, -turn, axis=1) / 2
        out[np.arange(frames), 52 + (lowest - turn) % 12] = playing * np.clip((72 - lowest) / 24, 0.1, 1)
        out[:, 64:68] = _novelty(out[:, 40:52] + 3 * out[:, 28:40], (12, 25, 50, 100))
        out[:, 68:70] = _novelty(out[:, 52:64], (25, 75))
        out[:, 70] = np.log1p(np.bincount(last, minlength=frames + 1)[:frames]) / 2
        out[:, 71:74] = np.stack(
            [np.log1p(classes.sum(axis=1)) / 2, playing * (lowest - 55) / 24, playing * (highest - 70) / 24], 1
        )
    out[:, : CHROMA.stop] = np.log1p(out[:, : CHROMA.stop])
    strength = attack_strength(out)
    struck, now = np.concatenate([[-200], np.flatnonzero(strength > 0.1), [frames + 200]]), np.arange(frames)
    out[:, 74] = np.log1p(np.minimum(now - struck[np.searchsorted(struck, now - 2) - 1], 150)) / 2 - 1
    out[:, 75] = np.log1p(np.minimum(struck[np.searchsorted(struck, now + 3)] - now, 150)) / 2 - 1
    out[:, 76:] = _periodicity(strength)
    return out


def attack_strength(frame_cues: np.ndarray) -> np.ndarray:
    """One curve of how much starts in each frame, with long and low notes counting more."""
    weights = np.array([0.7, 0.6, 0.4, 0.3, 0.3, 0.3, *[0] * 9, 1, *[0] * 6, 1, 1, 0.3, 0.3, 0.5, 0.7], np.float32)
    return frame_cues[:, ATTACKS] @ weights


def _periodicity(strength: np.ndarray) -> np.ndarray:
    """The local autocorrelation, in bands of lag."""
    hop, size = 25, 512
    padded = np.pad(np.convolve(strength, [0.25, 0.5, 0.25], "same"), (size // 2, size // 2 + hop))
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop]
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * np.hanning(size), 2 * size)) ** 2
    lags = np.fft.irfft(power)[:, : LAGS[-1]]
    bands = 2 * np.maximum.reduceat(lags, LAGS[:-1], axis=1) / (lags[:, :1] + 1e-3)
    return bands[(np.arange(len(strength)) + hop // 2) // hop]


def by_beat(frame_cues: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """(beats, BEAT_CUES): each beat in twelfths, and how like the beats at several lags it is."""
    count, lengths_s = len(times_s), np.diff(times_s, append=2 * times_s[-1] - times_s[-2])
    edges_s = np.interp(
        (np.arange(count * SLOTS + 1) - 0.5) / SLOTS,
        np.arange(-1, count + 1),
        np.r_[times_s[0] - lengths_s[0], times_s, times_s[-1] + lengths_s[-1]],
    )
    totals = _totals(frame_cues[:, : CHROMA.stop])
    frame, part = np.divmod(np.clip(edges_s * FPS + 0.5, 0, len(frame_cues) - 1e-6), 1)
    reached = totals[frame.astype(int)] + part[:, None] * frame_cues[frame.astype(int), : CHROMA.stop]
    slots = np.diff(reached, axis=0).reshape(count, SLOTS, -1)
    halves = slots[..., CHROMA].reshape(count, 2, SLOTS // 2, -1).sum(axis=2)
    halves[..., 12:] /= (lengths_s * FPS / 2)[:, None, None]
    attacks, chroma = slots[..., ATTACKS], halves.mean(axis=1)
    rhythm = (attacks + np.roll(attacks, 1, axis=1) / 2 + np.roll(attacks, -1, axis=1) / 2).reshape(count, -1)
    likeness = []
    for rows in rhythm, chroma:
        rows = _unit(rows - _sums(_totals(rows), -16, 17) / _sums(_totals(np.ones((count, 1))), -16, 17))
        like = np.zeros((count, len(BEAT_LAGS)))
        for column, lag in enumerate(BEAT_LAGS):
            like[lag:, column] = np.einsum("ij,ij->i", rows[lag:], rows[:-lag])
        likeness += [like, 3 * _sums(_totals(like), -16, 32) / _sums(_totals(np.ones((count, 1))), -16, 32)]
    pace = np.log2(lengths_s / 0.5)
    return np.concatenate(
        [
            attacks.reshape(count, -1), halves.reshape(count, -1), *likeness,
            _novelty(chroma[:, :12] + chroma[:, 12:24], (1, 2, 3, 4, 6)), _novelty(chroma[:, 24:], (1, 2, 3, 4)),
            np.stack([pace, pace**2, np.arange(count) == 0], axis=1),
        ],
        axis=1, dtype=np.float32,
    )  # fmt: skip
