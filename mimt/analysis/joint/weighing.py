"""How much each kind of evidence counts. `python -m training weighing` learns all of it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mimt.runtime import weights

FILE = "weighing.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Weights:
    """Of the search, in log-likelihoods of the timing."""

    position: float = 1.0
    meter: float = 0.5
    period: float = 0.5
    interval: float = 0.7
    """These four are factors on the event network's log-probabilities."""
    jitter: float = 1.0
    """The spread of an onset round its place, as a multiple of the network's."""
    phase: float = 1.0
    drift: float = 0.7
    """How far the time and the period of the beat wander in one beat, as multiples of the network's rubato."""
    steadier: float = 0.25
    """The share of that rubato in the hypotheses that take the playing for steady."""
    pause: float = 0.5
    restart: float = 30.0
    """What these two cost."""
    audio_beat: float = 0.3
    audio_downbeat: float = 0.3
    """Factors on madmom's log-odds that an event is on a beat, and that a beat is a downbeat."""
    bar_meter: float = 0.7
    bar_audio: float = 0.5
    bar_counts: float = 0.7
    bar_accent: float = 1.0
    """Of the bar lines, against the events' positions: their meter, madmom's downbeats, counts and accents."""
    change: float = 20.0
    short_bar: float = 20.0
    miscount: float = 4.0
    """What a change of meter costs, a bar that ends early, and a long note that has other beats than were counted."""


@dataclass(frozen=True)
class Weighing:
    """All that is learnt: the weights of the search, and those that rank its readings."""

    weights: Weights
    ranking: Mapping[str, Mapping[str, float]]
    """For each piece of evidence, its weight `always`, and what each feature of the texture adds to that."""

    def scores(self, texture: Mapping[str, float], evidence: Sequence[Mapping[str, float]]) -> np.ndarray:
        """The log-odds of each reading of a performance with this texture. Evidence without a weight is ignored."""
        given = {"always": 1.0, **texture}
        factors = [sum(w * given.get(f, 0) for f, w in self.ranking.get(name, {}).items()) for name in evidence[0]]
        return np.array([list(own.values()) for own in evidence]) @ factors


def load(models: Path | None = None) -> Weighing:
    """The weighing in a folder of retrained models, or else the shipped one."""
    path = weights.find(FILE, models)
    try:
        stored = json.loads(path.read_bytes())
        ranking = {name: {key: float(w) for key, w in own.items()} for name, own in stored["ranking"].items()}
        return Weighing(Weights(**{name: float(w) for name, w in stored["weights"].items()}), ranking)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise weights.damaged(path) from error
