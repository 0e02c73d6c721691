"""How near a reading is to the truth of an example."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mimt.analysis import events, positions
from mimt.analysis.joint.candidates import Candidate
from training.metered.library import Example
from training.tasks.events import written_beats

SAME_BEAT_S = 0.07


class Figures(NamedTuple):
    """`placed` is the share of written onsets at their place in the bar, with every bar halved or doubled for free."""

    placed: float
    beat: float
    downbeat: float
    meter: float

    @property
    def quality(self) -> float:
        return 0.5 * self.placed + 0.15 * self.beat + 0.2 * self.downbeat + 0.15 * self.meter


class Truth:
    """The page and the beats of an example."""

    def __init__(self, example: Example) -> None:
        event, beats = events.event_of_note(example.notes), example.passage.beats
        at, stray = written_beats(example, event)
        at = at.clip(0, len(beats) - 0.1)
        compound = example.passage.compound[at.astype(int)]
        beat, place = positions.nearest_places(at, compound)
        meter, part = beats["meter"][beat], positions.PLACE_TICKS[compound, place] / positions.TICKS
        self._places = (beats["number"][beat] - 1 + part) / positions.BEATS[meter]
        self._weights = np.bincount(event) * ~stray * (meter >= 0)
        self._span_s = example.notes["onset_s"][[0, -1]] + np.array([-SAME_BEAT_S, SAME_BEAT_S])
        self._beats_s, self._opens = example.times_s[:-1], beats["number"] == 1
        self.meter = int(np.bincount(meter[meter >= 0], minlength=1).argmax())
        self.known = bool(np.mean(meter >= 0) > 0.8)

    def figures(self, candidate: Candidate) -> Figures:
        places, times_s = candidate.places(), candidate.grid.times_s
        hits = [(scale * places - self._places + 1e-3) % min(scale, 1) < 2e-3 for scale in (1, 0.5, 2)]
        opens = positions.BEAT_OF_COUNT[candidate.counts] == 0
        return Figures(
            max(float(self._weights @ own / max(self._weights.sum(), 1)) for own in hits),
            self._f_measure(self._beats_s, times_s),
            self._f_measure(self._beats_s[self._opens], times_s[opens]),
            float(candidate.meter == self.meter),
        )

    def _f_measure(self, *sides: np.ndarray) -> float:
        true_s, found_s = (side[(side > self._span_s[0]) & (side < self._span_s[1])] for side in sides)
        hits = (np.abs(true_s[:, None] - found_s) < SAME_BEAT_S).any(axis=1).sum()
        return float(2 * hits / max(len(true_s) + len(found_s), 1))
