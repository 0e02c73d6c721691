"""Choose among the candidate readings, under whatever the user or the file states."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.special import softmax

from mimt.analysis import positions
from mimt.analysis.base import BarDecoder, Bars
from mimt.analysis.beats import FollowingTracker
from mimt.analysis.evidence import Evidence
from mimt.analysis.grid import has_bar_line, lie_on, tempo_of, times_of
from mimt.analysis.joint import candidates, results, weighing
from mimt.analysis.joint.candidates import SAME_TEMPO, Candidate
from mimt.analysis.joint.features import AUDIO_DOWNBEATS
from mimt.analysis.joint.grids import Grid
from mimt.analysis.joint.observations import Observations
from mimt.analysis.joint.weighing import Weights
from mimt.analysis.positions import BEAT_OF_COUNT, COMPOUND, METERS
from mimt.types.played import Performance
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

MOST_READINGS, LEAST_PROBABILITY = 3, 0.01
SAME_READING = 0.6
"""Two readings in one meter are one if so many events have the same place in their bars."""
BAND = 3
"""So many stems are a band, even without a drummer."""
RECORDED_BAND = 0.7
"""What madmom's downbeats count besides, in a recorded band. The ranking is learnt on renders, whose notes are far
surer than a record's. This was chosen on the development clips."""
FILE_GRID, FILE_BARS, OWN_SIGNATURE = 2.5, 1.5, 5
"""Log-odds for a MIDI file's beats where its notes keep to them, and for its bars. Every file says 4/4 unless it is
told otherwise, so another signature counts so many times more."""


class JointDecoder(BarDecoder):
    """Chooses beats, bars, meter and each note's place together, from the notes and any sound."""

    name = "joint"

    def __init__(self, models: Path | None = None, weights: Weights | None = None) -> None:
        self._models, self._weights = models, weights or Weights()

    def decode(
        self,
        evidence: Evidence,
        *,
        tempo: float | None = None,
        meter: Meter | None = None,
        downbeat_s: float | None = None,
        times_s: np.ndarray | None = None,
    ) -> Bars:
        ranking, (meters, per_beat) = weighing.load(self._models), allowed_meters(meter)
        observed = Observations(evidence.notes, evidence.activations, self._models, downbeat_s)
        if observed.audio is not None and is_band(observed):
            # On a record the players hide one another's notes, so there the frames know more than the events.
            ranking[AUDIO_DOWNBEATS] = ranking.get(AUDIO_DOWNBEATS, 0) + RECORDED_BAND
            if times_s is None:
                times_s = FollowingTracker(self._models).track(evidence, tempo=tempo, meter=meter)
        if times_s is None:
            tempo = tempo and tempo / per_beat
            grids = candidates.searched_grids(observed, meters, tempo, self._weights)
            grids += _file_grids(evidence.performance, observed, meters, tempo)
        else:
            counted_s = Timeline(times_s).seconds(np.arange(0, max(len(times_s), per_beat + 1), per_beat))
            grids = candidates.given_grids(observed, counted_s, meters, "given")
        found = [one for grid in grids for one in candidates.candidates(observed, grid, meters, self._weights)]
        if downbeat_s is not None:
            found = [one for one in found if _has_bar_line(one, downbeat_s)] or found
        scores = weighing.scores(ranking, [one.evidence for one in found])
        scores += [_file_says(evidence.performance, one) for one in found]
        ranked = distinct(found, softmax(scores))
        likely = [(one, probability) for one, probability in ranked[:MOST_READINGS] if probability >= LEAST_PROBABILITY]
        return results.bars_of(likely or ranked[:1], observed, meter, per_beat, times_s)


def is_band(observed: Observations) -> bool:
    """Whether there is a drummer, or as many players as keep time without one."""
    return observed.has_drummer or len(np.unique(observed.notes["stem"])) >= BAND


def allowed_meters(meter: Meter | None) -> tuple[np.ndarray, float]:
    """Which of METERS a stated meter may be read as, and how many of its beats there are to one of theirs."""
    if meter is None:
        return np.ones(len(METERS), bool), 1
    read_as, per_beat = meter, 1.0
    if meter == Meter(2, 2):
        read_as, per_beat = Meter(4, 4), 0.5
    elif meter.unit == 4 and meter.count in (6, 9, 12):
        read_as, per_beat = Meter(meter.count, 8), 3
    index = positions.meter_index(read_as)
    return (np.equal(COMPOUND, meter.compound) if index is None else np.arange(len(METERS)) == index), per_beat


def _file_grids(
    performance: Performance, observed: Observations, meters: np.ndarray, tempo: float | None
) -> list[Grid]:
    own_s = times_of(performance.beats)
    if len(own_s) < 2 or not lie_on(observed.notes["onset_s"], own_s):
        return []
    fits = not tempo or abs(np.log(tempo_of(own_s) / tempo)) < SAME_TEMPO
    return candidates.given_grids(observed, own_s, meters, "given") if fits else []


def _file_says(performance: Performance, one: Candidate) -> float:
    """The log-odds that a file's own beats and bar lines add to a reading."""
    if one.grid.source != "given" or len(performance.beats) < 2 or not performance.meter:
        return 0
    own = Timeline(times_of(performance.beats)).beats(one.grid.times_s[BEAT_OF_COUNT[one.counts] == 0])
    lines = {n for n, beat in enumerate(performance.beats) if beat.beat_in_bar == 1}
    shared = sum(abs(beat - round(beat)) < 0.01 and round(beat) in lines for beat in own.tolist()) / max(len(own), 1)
    same = shared * (1 if one.meter == positions.meter_index(performance.meter) else 0.5)
    return (FILE_GRID + FILE_BARS * same) * (1 if performance.meter == Meter(4, 4) else OWN_SIGNATURE)


def _has_bar_line(one: Candidate, time_s: float) -> bool:
    return has_bar_line(one.grid.times_s, BEAT_OF_COUNT[one.counts] + 1, METERS[one.meter].beats, time_s)


def distinct(found: list[Candidate], probabilities: np.ndarray) -> list[tuple[Candidate, float]]:
    """The readings that differ in meter, level or first beat, likeliest first. Each has the probability of its kind."""
    kinds: list[tuple[Candidate, np.ndarray]] = []
    totals: list[float] = []
    for index in np.argsort(-probabilities).tolist():
        if kinds and probabilities[index] < LEAST_PROBABILITY / 20:
            break
        one, places = found[index], found[index].places()
        alike = (o.meter == one.meter and np.mean(np.abs(own - places) < 0.01) > SAME_READING for o, own in kinds)
        kind = next((number for number, same in enumerate(alike) if same), len(kinds))
        if kind == len(kinds):
            kinds.append((one, places))
            totals.append(0)
        totals[kind] += float(probabilities[index])
    return [(kinds[kind][0], totals[kind]) for kind in np.argsort(totals)[::-1].tolist()]
