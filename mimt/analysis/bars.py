"""The meter and the bar lines, from downbeats: the networks' and madmom's."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues, grid, networks
from mimt.analysis.base import MeterFinder
from mimt.analysis.evidence import Evidence
from mimt.dsp.viterbi import viterbi
from mimt.types.played import Beat
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

SIMPLE = {2: Meter(2, 4), 3: Meter(3, 4), 4: Meter(4, 4), 5: Meter(5, 4), 7: Meter(7, 8)}
COMPOUND = {2: Meter(6, 8), 3: Meter(9, 8), 4: Meter(12, 8)}


@dataclass(frozen=True)
class Weights:
    """How `downbeats` weighs its evidence, in log-odds. They were chosen on the development clips."""

    bars: float = 1.0
    pulse: float = 0.3
    audio: float = 0.6
    """These three are for the downbeats of the bar network, of the pulse network and of madmom."""
    odd_bar: float = 14.0
    """What a bar of the wrong length costs, in the log-odds that the three above add up to."""
    fit: float = 3.0
    """For how well a length of bar gathers those downbeats."""
    halves: float = 2.5
    """Beats divided in two rule out compound time. Thirds prove nothing: they may be triplets."""
    band_in_four: float = 2.0
    """A drummer's 2/4 is written 4/4, and a shuffle is written as swing."""
    file_grid: float = 2.0
    """For a MIDI file's own bar lines."""


class DownbeatMeterFinder(MeterFinder):
    """Finds one meter for a piece, on beats that are given."""

    name = "downbeats"

    def __init__(self, models: Path | None = None, weights: Weights | None = None) -> None:
        self._models, self._weights = models, weights or Weights()

    def find(self, evidence: Evidence, times_s: np.ndarray, *, meter: Meter | None = None) -> tuple[Meter, list[Beat]]:
        weights, verdict = self._weights, networks.judge(evidence.cues, times_s, self._models)
        downbeat = weights.bars * verdict.downbeat + self._framewise(evidence, times_s)
        own, own_meter = self._file_bars(evidence, times_s)
        # Every MIDI file says 4/4 unless told otherwise, so only another signature is a statement.
        trust = weights.file_grid * (1 if own_meter == Meter(4, 4) else 4)
        if not (meter and own_meter and max(meter.beats, own_meter.beats) % min(meter.beats, own_meter.beats)):
            downbeat = downbeat + trust * own
        if meter:
            return meter, _beats(times_s, _bar_path(downbeat, meter.beats, weights.odd_bar)[0])
        drums = np.mean(evidence.notes["stem"] == cues.DRUMS) > 0.05
        likely = np.log(np.exp(verdict.log_length).mean(axis=0) + 0.003)
        compound = float(verdict.compound.mean()) - weights.band_in_four * drums
        compound += weights.halves * min(_thirds(evidence.notes["onset_s"], times_s), 0)
        options = {}
        for length, prior in zip(cues.BAR_LENGTHS, likely, strict=True):
            places, gain = _bar_path(downbeat, length, weights.odd_bar)
            merit = prior + weights.fit * gain / len(times_s) + (length == 4) * weights.band_in_four * drums
            options[COMPOUND[length] if compound > 0 and length in COMPOUND else SIMPLE[length]] = merit, places
        if own_meter:
            places, gain = _bar_path(downbeat, own_meter.beats, weights.odd_bar)
            rival = max(
                (merit for other, (merit, _) in options.items() if other.beats == own_meter.beats), default=max(likely)
            )
            if own_meter in options or trust > weights.file_grid:
                options[own_meter] = rival + trust / 2, places
        best = max(options, key=lambda option: options[option][0])
        return best, _beats(times_s, options[best][1])

    def _framewise(self, evidence: Evidence, times_s: np.ndarray) -> np.ndarray:
        frames = np.clip(np.round(times_s * cues.FPS).astype(int), 0, evidence.frames - 1)
        pulse, total = evidence.pulse(self._models), np.zeros(len(frames))
        sources = [(self._weights.pulse, pulse.beat, pulse.downbeat)]
        if evidence.activations is not None:
            sources.append((self._weights.audio, evidence.activations[:, 0], evidence.activations[:, 1]))
        for weight, *curves in sources:
            beat, downbeat = (scipy.ndimage.maximum_filter1d(curve, 5)[frames] for curve in curves)
            total += weight * scipy.special.logit(np.clip((downbeat + 0.005) / (beat + 0.02), 0.01, 0.99))
        return total

    def _file_bars(self, evidence: Evidence, times_s: np.ndarray) -> tuple[np.ndarray, Meter | None]:
        """+1 at a MIDI file's own bar lines and -1 at its other beats, if these are its beats."""
        beats = evidence.performance.beats
        if len(beats) > 1:
            own = grid.times_of(beats)
            nearest = np.searchsorted((own[1:] + own[:-1]) / 2, times_s)
            if np.mean(np.abs(own[nearest] - times_s) < 1e-4) > 0.9 and np.median(np.diff(nearest)) == 1:
                return np.array(
                    [1.0 if beats[i].beat_in_bar == 1 else -1.0 for i in nearest]
                ), evidence.performance.meter
        return np.zeros(len(times_s)), None


def _thirds(onsets_s: np.ndarray, times_s: np.ndarray) -> float:
    """The log of the beats that are divided in three, over those that are divided in two."""
    beats, phases = np.divmod(Timeline(times_s).beats(onsets_s), 1)
    thirds, halves = (set(beats[np.abs(np.abs(phases - 0.5) - away) < 0.05]) for away in (1 / 6, 0))
    return float(np.log((len(thirds - halves) + 2) / (len(halves - thirds) + 2)))


def _beats(times_s: np.ndarray, places: list[int]) -> list[Beat]:
    return [Beat(float(time_s), place + 1) for time_s, place in zip(times_s, places, strict=True)]


def _bar_path(downbeat: np.ndarray, length: int, odd_bar: float) -> tuple[list[int], float]:
    """Each beat's place in its bar from 0, by Viterbi, and the log-odds gathered. A bar may end early, at a price."""
    transitions = np.full((length, length), -np.inf)
    transitions[:, 0] = np.r_[np.full(length - 1, -odd_bar), 0]
    transitions[np.arange(length - 1), np.arange(1, length)] = 0
    places = viterbi(downbeat[:, None] * (np.arange(length) == 0), transitions)
    return places.tolist(), float(downbeat[places == 0].sum() + transitions[places[:-1], places[1:]].sum())
