"""How much each kind of evidence counts."""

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
    """Of the search and the barring, which only propose readings. They are in log-likelihoods of the timing."""

    position: float = 1.0
    meter: float = 0.5
    period: float = 0.5
    interval: float = 0.7
    """These four are factors on the event network's log-probabilities."""
    jitter: float = 1.0
    """The spread of an onset round its place, as a multiple of the network's."""
    phase: float = 1.0
    drift: float = 1.3
    """How far the time and the period of the beat wander in one beat, as multiples of the network's rubato."""
    steadier: float = 0.25
    """The share of that rubato in the hypotheses that take the playing for steady."""
    pause: float = 0.5
    early_bar_line: float = 14.0
    restart: float = 30.0
    """What these three cost."""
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


def load(models: Path | None = None) -> dict[str, float]:
    """The learnt weight of each feature of a reading, from a folder of retrained models or else the shipped file."""
    path = weights.find(FILE, models)
    try:
        return {name: float(weight) for name, weight in json.loads(path.read_bytes())["ranking"].items()}
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise weights.damaged(path) from error


def scores(ranking: Mapping[str, float], readings: Sequence[Mapping[str, float]]) -> np.ndarray:
    """The log-odds of each reading, from its features. One that has no weight is ignored."""
    return np.array([list(own.values()) for own in readings]) @ [ranking.get(name, 0) for name in readings[0]]
