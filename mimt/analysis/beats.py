"""A beat grid that follows the playing.

A first path may take any tempo. Paths at its own level, its half, its double and so on are then drawn more strictly,
so that none changes level half-way, and the bar network says which of them a musician would count.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues, grid, networks, paths
from mimt.analysis.base import BeatTracker
from mimt.analysis.evidence import Evidence
from mimt.analysis.madmom.tempo import comb_tempo
from mimt.types.theory import Meter

SHORTEST, LONGEST = 10, 90
"""Beat lengths in frames: 300 down to 33 a minute."""
LEVELS = (1, 1 / 2, 2, 2 / 3, 3 / 2, 1 / 3, 3)


@dataclass(frozen=True)
class Weights:
    """How `following` weighs its evidence, in log-odds. They were chosen on the development clips."""

    audio: float = 0.75
    """madmom's share of the activations, where there is audio."""
    break_even: float = 0.15
    """The activations at which a beat is worth placing."""
    period: float = 0.6
    """For the pulse network's beat length."""
    loose: float = 5.0
    tight: float = 30.0
    """What a change of tempo costs for each factor of e, in rubato and in steady playing."""
    steady: float = 0.01
    """The typical change from one beat to the next under which the tight stiffness is used; thrice with drums."""
    hold: float = 0.15
    """How firmly a path keeps to its level."""
    verdict: float = 1.0
    agreement: float = 9.0
    level: float = 1.0
    """These three choose among the levels: the bar network, the activations, and the pulse network's beat length."""
    comb: float = 2.5
    """For the level at which madmom's comb filters ring most."""
    file_grid: float = 2.5
    """For a MIDI file's own beats, if its notes keep to them."""


class FollowingTracker(BeatTracker):
    """Finds the beats first, and leaves the bars to the next stage."""

    name = "following"

    def __init__(self, models: Path | None = None, weights: Weights | None = None) -> None:
        self._models, self._weights = models, weights or Weights()

    def track(self, evidence: Evidence, *, tempo: float | None = None, meter: Meter | None = None) -> np.ndarray:
        search = _Search(evidence, self._models, self._weights)
        target = np.full(evidence.frames, 60 * cues.FPS / tempo) if tempo else search.prevailing_lengths()
        levels = [
            level for level in LEVELS if level == 1 or (not tempo and SHORTEST <= np.median(target) * level <= LONGEST)
        ]
        options = [(search.follow(target * level, 0.03 if tempo else 0.12), 0.0) for level in levels]
        own = grid.times_of(evidence.performance.beats)
        if (
            len(own) > 1
            and grid.lie_on(evidence.notes["onset_s"], own)
            and (not tempo or abs(grid.tempo_of(own) / tempo - 1) < 0.04)
        ):
            # Every MIDI file says 4/4 unless told otherwise, so another signature counts for more.
            stated = evidence.performance.meter not in (Meter(4, 4), None) and meter in (
                evidence.performance.meter,
                None,
            )
            options.append((search.covering(own), self._weights.file_grid * (5 if stated else 1)))
        return max(options, key=lambda option: search.merit(option[0], meter) + option[1])[0]


class _Search:
    def __init__(self, evidence: Evidence, models: Path | None, weights: Weights) -> None:
        self._evidence, self._models, self._weights = evidence, models, weights
        pulse, audio = evidence.pulse(models), evidence.activations
        # A piano's notes are audio so well that madmom has less to add.
        trust = 0.5 if (evidence.notes["stem"] == cues.PIANO).all() else 1.0
        self._activations, self._comb_bpm, self._comb = pulse.beat, 1.0, 0.0
        if audio is not None:
            self._activations = pulse.beat + trust * weights.audio * (np.minimum(1, 1.5 * audio[:, 0]) - pulse.beat)
            self._comb_bpm, self._comb = comb_tempo(audio[:, 0]), weights.comb * trust**2
        # In a silence nothing speaks for or against a beat, so the count simply goes on.
        playing = scipy.ndimage.maximum_filter1d(cues.attack_strength(evidence.cues), 2 * cues.FPS) > 0.05
        self._reward = (
            np.log((self._activations + 0.03) / (weights.break_even + 0.03)) + 0.5 * pulse.downbeat
        ) * playing
        self._log_period = (
            np.log(scipy.ndimage.uniform_filter1d(np.exp(pulse.log_period), cues.FPS, axis=0) + 0.01) * playing[:, None]
        )
        self._span = paths.span_of(evidence.notes, evidence.frames)
        self._free = paths.best_path(
            self._reward, self._span, np.arange(SHORTEST, LONGEST + 1), self._likely, weights.loose
        )
        changes = np.abs(np.diff(np.log(np.diff(paths.settled(self._free / cues.FPS, evidence.notes, 0.01))), n=1))
        usual = weights.steady * (3 if (evidence.notes["stem"] == cues.DRUMS).any() else 1)
        self._steady = (
            len(changes) < 3 or np.median(changes) < usual + 0.012 / np.median(np.diff(self._free)) * cues.FPS
        )

    def _likely(self, frames: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        return (
            self._weights.period * self._log_period[frames[:, None], _period_class(lengths / cues.FPS)] * (lengths / 25)
        )

    def prevailing_lengths(self) -> np.ndarray:
        """For each frame, the beat length of the free path, with its jumps to half or double time undone."""
        octaves = np.log2(np.diff(self._free))
        local = scipy.ndimage.median_filter(octaves, 9, mode="nearest")
        usual = np.repeat(local, np.diff(self._free))
        departure = local - np.sort(usual)[len(usual) // 2]
        for jump in 1, -1, np.log2(3), -np.log2(3):
            local = local - jump * (np.abs(departure - jump) < 0.2)
        return 2 ** np.interp(np.arange(self._evidence.frames), self._free[1:], local)

    def follow(self, target: np.ndarray, slack: float) -> np.ndarray:
        stiffness = self._weights.tight if self._steady else self._weights.loose

        def fitness(frames: np.ndarray, lengths: np.ndarray) -> np.ndarray:
            return self._weights.hold * paths.near(target[frames], lengths, slack)

        frames = paths.best_path(self._reward, self._span, paths.lengths_around(target, 1.6), fitness, stiffness)
        return self.covering(paths.settled(frames / cues.FPS, self._evidence.notes, 4.0 if self._steady else 0.1))

    def covering(self, times_s: np.ndarray) -> np.ndarray:
        onsets_s = self._evidence.notes["onset_s"]
        return grid.covering(times_s, onsets_s[0], onsets_s[-1])

    def merit(self, times_s: np.ndarray, meter: Meter | None) -> float:
        frames = np.clip(np.round(times_s * cues.FPS).astype(int), 0, len(self._activations) - 1)
        verdict, weights = networks.judge(self._evidence.cues, times_s, self._models), self._weights
        # An F-measure against the activations themselves: beats should be likely, and likely moments should be beats.
        peaks = scipy.ndimage.maximum_filter1d(self._activations, 7)
        agreement = 2 * peaks[frames].sum() / (len(frames) + self._activations[self._activations >= peaks].sum())
        level = self._log_period[frames[1:], _period_class(np.diff(times_s))].mean()
        merit = weights.verdict * verdict.right.mean() + weights.agreement * agreement + weights.level * level
        merit += self._comb * (abs(grid.tempo_of(times_s) / self._comb_bpm - 1) < 0.05)
        if meter:
            merit -= np.logaddexp(0, verdict.compound.mean() * (-1 if meter.compound else 1))
            kin = [index for index, n in enumerate(cues.BAR_LENGTHS) if n % meter.beats == 0 or meter.beats % n == 0]
            merit += np.log(np.exp(verdict.log_length[:, kin]).sum(axis=1).mean() + 0.01)
        return float(merit)


def _period_class(lengths_s: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sqrt(cues.PERIODS_S[1:] * cues.PERIODS_S[:-1]), lengths_s)
