"""Every reading that is worth weighing: each candidate grid with each way to bar it, and what speaks for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy

from mimt.analysis import cues, events, grid
from mimt.analysis.joint import activations, barring, beam, grids
from mimt.analysis.joint.activations import Activations
from mimt.analysis.joint.beam import Lane
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.madmom.tempo import comb_tempo
from mimt.analysis.positions import (
    BEAT_OF_COUNT,
    BEATS,
    COMPOUND,
    COUNTS,
    FIRST_COUNT,
    LONGEST_INTERVAL,
    METER_OF_COUNT,
    METERS,
    TICKS,
)

SAME_TEMPO = 0.07
"""The natural logarithm of a ratio."""
STATED_SLACK = 0.1
"""How far the log period may stray from a stated tempo at no cost."""
STATED_GAIN, STATED_S = 200, 0.08
"""What a bar line gains where the user states one, and how near to that time an event must be to stand on it."""
REPEAT_EVENTS, LEAST_LIKENESS = 9, 0.55
"""A phrase has come back where so many events in a row are so like earlier ones."""
REPEAT_LAGS = 160
"""How many events ahead its return is looked for."""
SAME_PLACE = 2e-3
"""In bars."""
LEAST_COUNT = 0.01
"""A floor under the count network's probabilities."""
SUREST_ACCENT = 5
"""In log-odds."""
FEW = 10
"""What is added to a count before dividing by it, so that a share of very few says little."""


@dataclass(frozen=True)
class Candidate:
    """One reading of a performance."""

    grid: Grid
    counts: np.ndarray
    """For each beat, which count of `positions` it is."""
    evidence: dict[str, float]
    """What speaks for and against it, by name."""

    @property
    def meter(self) -> int:
        """The index of the meter that most of its beats have."""
        return int(np.bincount(METER_OF_COUNT[self.counts]).argmax())

    def places(self) -> np.ndarray:
        """Each event's place in its bar, from 0 up to 1."""
        return _places(self.grid, self.counts)


@dataclass
class Observations:
    """All the evidence on one performance."""

    notes: np.ndarray
    audio: np.ndarray | None
    """madmom's activations, (frames, 2)."""
    models: Path | None = None
    downbeat_s: float | None = None
    """A bar line that the user states."""

    @cached_property
    def network(self) -> Activations:
        return activations.read_events(self.notes, self.models)

    @cached_property
    def sounds(self) -> events.Sounds:
        return events.sounds_of(self.notes, events.event_of_note(self.notes))

    @cached_property
    def comb_period_s(self) -> float | None:
        return None if self.audio is None else 60 / comb_tempo(self.audio[:, 0])

    @cached_property
    def _peaks(self) -> np.ndarray:
        assert self.audio is not None
        return scipy.ndimage.maximum_filter1d(self.audio, 5, axis=0)

    def audio_at(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """madmom's activation of a beat near each time, and its log-odds that a beat there is a downbeat."""
        if self.audio is None:
            return np.zeros(len(times_s)), np.zeros(len(times_s))
        beat, downbeat = self._peaks[np.round(times_s * cues.FPS).astype(int).clip(0, len(self.audio) - 1)].T
        return beat, scipy.special.logit(np.clip((downbeat + 0.005) / (beat + 0.02), 0.01, 0.99)) + 1

    @cached_property
    def repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of events that stand at the same point of a phrase and of its return."""
        rows = np.c_[np.sqrt(self.sounds.chroma), np.log(self.sounds.after_s)]
        like = scipy.ndimage.uniform_filter1d(events.likeness(rows, REPEAT_LAGS), REPEAT_EVENTS, axis=0)
        like[:, : REPEAT_EVENTS // 2] = 0
        first = np.flatnonzero(like.max(axis=1) > LEAST_LIKENESS)
        return first, np.minimum(first + like[first].argmax(axis=1) + 1, len(rows) - 1)

    @cached_property
    def texture(self) -> dict[str, float]:
        """What kind of performance it is, which decides how far each kind of evidence can be trusted."""
        stems, count = self.notes["stem"], len(self.network.times_s)
        return {
            "audio": float(self.audio is not None),
            "drums": float(np.mean(stems == cues.DRUMS) > 0.05),
            "one line": float(len(stems) < 1.15 * count),
            "rubato": float(np.log(self.network.rubato).mean()),
            "length": float(np.log(min(count, 400))),
        }


def searched_grids(observed: Observations, meters: np.ndarray, tempo: float | None, weights: Weights) -> list[Grid]:
    """The grids of the beam search, and where there is audio those that run through madmom's beats."""
    network = observed.network
    on_beat = np.zeros((len(network.times_s), 2))
    kinds = np.unique(COMPOUND[meters]).tolist()
    stated = [Lane(meters & (kind == COMPOUND), 60 / tempo, STATED_SLACK) for kind in kinds] if tempo else []
    lanes = stated or grids.lanes_for(network, meters)
    if observed.audio is not None:
        beat, downbeat = observed.audio_at(network.times_s)
        on_beat = np.stack(
            [weights.audio_beat * np.log(beat / 0.1 + 0.3), weights.audio_downbeat * downbeat * (beat > 0.05)], 1
        )
    if observed.downbeat_s is not None:
        away_s = np.abs(network.times_s - observed.downbeat_s)
        on_beat[away_s.argmin(), 1] += STATED_GAIN * (away_s.min() < STATED_S)
    found: list[Grid] = []
    for placing in beam.search(network, lanes, weights, on_beat):
        own = grids.from_placing(placing, network)
        found += [own] * (not any(grids.same_beats(own, other) for other in found))
    if observed.audio is None or not observed.comb_period_s:
        return found
    periods_s = [60 / tempo if tempo else observed.comb_period_s]
    for own in found[:2] * (not tempo):
        period_s = 60 / grid.tempo_of(own.times_s)
        periods_s += [period_s] * bool(np.abs(np.log(np.array(periods_s) / period_s)).min() > SAME_TEMPO)
    curve = grids.beat_curve(network, observed.audio)
    for period_s in periods_s:
        times_s = grids.through_frames(curve, observed.notes, period_s, 0.03 if tempo else 0.12)
        found += given_grids(observed, times_s, meters, "frames")
    return found


def given_grids(observed: Observations, times_s: np.ndarray, meters: np.ndarray, source: str) -> list[Grid]:
    """A grid on these beats in simple time, in compound time, or in each if both are likely."""
    shares = np.bincount(COMPOUND, np.exp(observed.network.meter).mean(axis=0) * meters)
    kinds = np.flatnonzero(shares >= 0.1 * shares.max()).tolist()
    return [grids.from_times(times_s, observed.network, kind, source) for kind in kinds]


def candidates(observed: Observations, own: Grid, meters: np.ndarray, weights: Weights) -> list[Candidate]:
    """The readings on one grid, and on those that count its long notes otherwise."""
    counted = activations.count_beats(observed.sounds, own.beats, own.times_s, observed.models)
    joint = counted[:, :-1] + LEAST_COUNT / COUNTS
    gains = barring.beat_gains(own, observed.network, weights) + weights.bar_counts * np.log(joint)
    downbeat = weights.bar_audio * observed.audio_at(own.times_s)[1] + weights.bar_accent * counted[:, -1]
    gains += downbeat[:, None] * (BEAT_OF_COUNT == 0)
    if observed.downbeat_s is not None and own.times_s[0] < observed.downbeat_s < own.times_s[-1]:
        gains[np.abs(own.times_s - observed.downbeat_s).argmin(), FIRST_COUNT] += STATED_GAIN
    found = _weighed(observed, own, barring.barrings(gains, observed.network, meters, weights), counted)
    if own.source != "given" and not own.recounts and not observed.texture["drums"]:
        for other in barring.recounted(own, gains, observed.network, meters, weights):
            found += candidates(observed, other, meters, weights)
    return found


def _weighed(observed: Observations, own: Grid, runs: np.ndarray, counted: np.ndarray) -> list[Candidate]:
    """Each run of counts with its evidence. `counted` is the count network's output for the grid."""
    network, opens, every = observed.network, BEAT_OF_COUNT == 0, np.arange(len(counted))
    by_meter = np.add.reduceat(counted[:, :-1], FIRST_COUNT, axis=1)
    given_meter = np.log(counted[:, :-1] / (by_meter[:, METER_OF_COUNT] + 1e-20) + LEAST_COUNT)
    accent = counted[:, -1].clip(-SUREST_ACCENT, SUREST_ACCENT)
    downbeat = scipy.special.logit(counted[:, FIRST_COUNT].sum(axis=1).clip(LEAST_COUNT, 1 - LEAST_COUNT))
    meter, starts, (beat, placed) = METER_OF_COUNT[runs], opens[runs], barring.event_gains(own, network)
    each, places, (first, again) = np.arange(len(beat)), _places(own, runs), observed.repeats
    position, likely = placed[each, runs[:, beat]], network.meter[each, meter[:, beat]]
    period = network.period[each, :, beam.period_class(scipy.ndimage.median_filter(np.diff(own.times_s), 3)[beat])]
    ticks = np.round(np.diff(own.beats, append=own.beats[-1]) * TICKS).astype(int).clip(0, LONGEST_INTERVAL)
    apart = (places[:, again] - places[:, first] + SAME_PLACE / 2) % 1
    whole = BEAT_OF_COUNT[runs] == BEATS[meter] - 1
    irregular = starts[:, 1:] & ((meter[:, 1:] != meter[:, :-1]) | ~whole[:, :-1])
    evidence = {
        "position": position.mean(axis=1),
        "surely placed": np.exp(position + likely).mean(axis=1),
        "meter": likely.mean(axis=1),
        "period": period[each, meter[:, beat]].mean(axis=1),
        "interval": network.interval[each, COMPOUND[meter[:, beat]], ticks][:, :-1].sum(axis=1) / len(each),
        "audio: downbeats": _contrast(observed.audio_at(own.times_s)[1], starts),
        "accents: contrast": _contrast(accent, starts),
        "accents: likelihood": (starts @ accent - np.logaddexp(0, accent).sum()) / len(every),
        "counts: downbeats": _contrast(downbeat, starts),
        "counts: beat": given_meter[every, runs].mean(axis=1),
        "counts: meter": np.log(by_meter + LEAST_COUNT)[every, meter].mean(axis=1),
        "counts: sure": counted[every, runs].mean(axis=1),
        "repeats at one place": np.sum(apart < SAME_PLACE, axis=1) / (len(first) + FEW),
        "repeats at half a bar": np.sum(np.abs(apart - 0.5) < SAME_PLACE, axis=1) / (len(first) + FEW),
        "irregular bars": np.log1p(60 * irregular.sum(axis=1) / (len(every) + 2 * FEW)),
        "counts: sure of the meter": by_meter[every, meter].mean(axis=1),
        "bar far from two seconds": np.log(BEATS[meter] * np.median(np.diff(own.times_s)) / 2).mean(axis=1) ** 2,
        "starts on a bar line": places[:, 0] == 0,
        "ends on a bar line": places[:, -1] == 0,
        **{f"in {signature}": np.mean(meter == index, axis=1) for index, signature in enumerate(METERS)},
        **_grid_evidence(observed, own),
    }
    # How far a grid's beats stand out at all says little about which of its readings is right, so the two are apart.
    for name in "accents: contrast", "counts: downbeats", "audio: downbeats":
        evidence[f"{name} at best"] = best = evidence[name].max()
        evidence[name] = evidence[name] - best
    table = np.array(np.broadcast_arrays(*evidence.values()), float).T.tolist()
    return [Candidate(own, run, dict(zip(evidence, row, strict=True))) for run, row in zip(runs, table, strict=True)]


def _places(own: Grid, counts: np.ndarray) -> np.ndarray:
    beat = np.floor(own.beats + 1e-6).astype(int)
    counts = counts[..., beat]
    return (BEAT_OF_COUNT[counts] + own.beats - beat) / BEATS[METER_OF_COUNT[counts]]


def _contrast(log_odds: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each row of `chosen`, how much more its beats have than the rest."""
    return chosen @ (log_odds - log_odds.mean()) / (chosen.sum(axis=1) + 1)


def _grid_evidence(observed: Observations, own: Grid) -> dict[str, float]:
    network, lengths = observed.network, np.log(np.diff(own.times_s))
    late_s = network.times_s - np.interp(own.beats, np.arange(len(own.times_s)), own.times_s)
    level, (activation, _) = float(np.median(lengths)), observed.audio_at(own.times_s[:-1])
    agreement = ringing = 0.0
    if observed.audio is not None and observed.comb_period_s:
        # An F-measure against the activations themselves: beats should be likely, and likely moments should be beats.
        curve = observed.audio[:, 0]
        peaks = curve[curve >= scipy.ndimage.maximum_filter1d(curve, 7)]
        agreement = 2 * float(
            np.minimum(1.5 * activation, 1).sum() / (len(activation) + np.minimum(1.5 * peaks, 1).sum())
        )
        ringing = float(abs(level - np.log(observed.comb_period_s)) < SAME_TEMPO)
    return {
        "timing": -float(np.log1p((late_s / network.jitter_s) ** 2 / beam.TAILS).mean()),
        "unsteadiness": float(np.log(np.abs(np.diff(lengths, prepend=level)).clip(0, 0.4).mean() + 0.01)),
        "range of tempo": float(np.abs(lengths - level).mean()),
        "restarts": float(np.log1p(200 * own.restarts / (len(own.beats) + 50))),
        "recounts": float(np.log1p(own.recounts)),
        "pauses": float(np.log1p(own.paused.sum())),
        "level": level + 0.6,
        "far from a walking pace": (level + 0.6) ** 2,
        "through frames": float(own.source == "frames"),
        "audio: beats": agreement,
        "audio: tempo": ringing,
    }
