"""Run the event network over a performance and the count network over a grid, in overlapping chunks."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.special import expit, softmax

from mimt.analysis import beat_features, cues, events, positions
from mimt.analysis.positions import COUNTS, METER_OF_COUNT, METERS, PERIODS_S, PLACES
from mimt.runtime import sequences, weights

CHUNK, STEP = 300, 150
"""In events: the longest run that the network was trained on, and how far apart two runs start."""
VIEWS = ((0, 0), (-1, 3), (1, -3), (-2, -2), (2, 2))
"""The notes are read as they are, and also slower by so many classes of PERIODS_S and higher by so many semitones.
The network's mistakes differ between these, so their mean is surer than any one."""
VIEWED_EVENTS = 3000
"""A long performance has evidence enough, and gets only as many views as make up so many events."""
BEATS_A_CHUNK, BEAT_MARGIN = 96, 16
LEAST_POSITION, LEAST_METER, LEAST_OTHER = 1e-3, 1e-3, 1e-3
"""Floors under the probabilities, so that one sure mistake of the network cannot outvote its neighbours."""
WIDEST_SPREAD = 2.5
"""How far the logarithms of jitter and rubato may be from their unit."""


@dataclass(frozen=True)
class Activations:
    """What the event network says of each event. The first four are log-probabilities."""

    position: np.ndarray
    """(events, COUNTS, PLACES), given the meter."""
    meter: np.ndarray
    """(events, METERS)."""
    period: np.ndarray
    """(events, METERS, PERIODS_S), given the meter."""
    interval: np.ndarray
    """(events, 2, LONGEST_INTERVAL + 1): the ticks to the next event, in simple and in compound time."""
    pause: np.ndarray
    stray: np.ndarray
    cut_time: np.ndarray
    """Probabilities: the next event is held up, this one is no written onset, the beat is a half note."""
    jitter_s: np.ndarray
    rubato: np.ndarray
    """The event's usual distance from its place, and the usual change in the log length of a beat."""
    times_s: np.ndarray

    def on_beat(self) -> tuple[np.ndarray, np.ndarray]:
        """For each event, the probability that it is on a beat, and that it is on a downbeat."""
        counts = np.exp(self.position[:, :, 0] + self.meter[:, METER_OF_COUNT])
        return counts.sum(axis=1).clip(0, 1), counts[:, positions.FIRST_COUNT].sum(axis=1).clip(0, 1)


def read_events(notes: np.ndarray, models: Path | None = None) -> Activations:
    """From rows of `cues.NOTE` in order of onset, of which there is at least one."""
    event = events.event_of_note(notes)
    count = int(event[-1]) + 1
    totals, shares = np.zeros((count, positions.OUTPUTS), np.float32), np.zeros((count, 1), np.float32)
    spare = max(count - CHUNK, 0)
    starts = np.linspace(0, spare, -(-spare // STEP) + 1).astype(int)
    views = np.clip(VIEWED_EVENTS // (len(starts) * min(count, CHUNK)), 1, len(VIEWS))
    for start, view in zip(starts.repeat(views).tolist(), cycle(VIEWS)):
        own = slice(*np.searchsorted(event, [start, start + CHUNK]))
        outputs = _read(notes[own], event[own] - start, *view, models)
        # A chunk knows least at its ends.
        share = np.minimum(np.arange(len(outputs)), np.arange(len(outputs))[::-1]).clip(0.2, STEP / 2)[:, None]
        totals[start : start + CHUNK] += share * outputs
        shares[start : start + CHUNK] += share
    totals /= shares
    joint = totals[:, positions.POSITION].reshape(count, COUNTS, PLACES)
    meter = np.add.reduceat(joint.sum(axis=2), positions.FIRST_COUNT, axis=1)
    spreads = positions.SPREAD_UNIT * np.exp(totals[:, positions.JITTER :].clip(-WIDEST_SPREAD, WIDEST_SPREAD))
    return Activations(
        np.log(joint / (meter[:, METER_OF_COUNT, None] + 1e-20) + LEAST_POSITION),
        np.log(meter + LEAST_METER),
        np.log(totals[:, positions.PERIOD].reshape(count, len(METERS), -1) + LEAST_OTHER),
        np.log(totals[:, positions.INTERVAL].reshape(count, 2, -1) + LEAST_OTHER),
        expit(totals[:, positions.PAUSE]),
        expit(totals[:, positions.STRAY]),
        expit(totals[:, positions.CUT_TIME]),
        spreads[:, 0],
        spreads[:, 1],
        events.times_of(notes, event),
    )


def _read(notes: np.ndarray, event: np.ndarray, slower: int, higher: int, models: Path | None) -> np.ndarray:
    """The network's outputs in one of VIEWS, with probabilities for its logits, in terms of the notes as they are."""
    stretch, notes = (PERIODS_S[1] / PERIODS_S[0]) ** slower, notes.copy()
    notes["onset_s"] *= stretch
    notes["offset_s"] *= stretch
    notes["pitch"] = np.where(notes["stem"] == cues.DRUMS, notes["pitch"], (notes["pitch"] + higher).clip(1, 127))
    features = events.describe(events.sounds_of(notes, event))
    outputs = weights.network("events", models).run(None, {"heard": features[None]})[0][0]
    for part, groups in (positions.POSITION, 1), (positions.PERIOD, len(METERS)), (positions.INTERVAL, 2):
        outputs[:, part] = softmax(outputs[:, part].reshape(len(outputs), groups, -1), axis=2).reshape(len(outputs), -1)
    periods = outputs[:, positions.PERIOD].reshape(len(outputs), len(METERS), -1)
    periods = periods[..., (np.arange(len(PERIODS_S)) + slower).clip(0, len(PERIODS_S) - 1)]
    outputs[:, positions.PERIOD] = periods.reshape(len(outputs), -1)
    outputs[:, positions.JITTER] -= np.log(stretch)
    return outputs


def count_beats(
    sounds: events.Sounds, beats: np.ndarray, times_s: np.ndarray, models: Path | None = None
) -> np.ndarray:
    """The count network on a grid, (beats, COUNTS + 1): the probability of each count, and the logit of its accent.

    `beats` is the place of each event among `times_s`. The last of these only ends a beat, and gets even odds.
    """
    logits = sequences.run("counts", models, beat_features.describe(sounds, beats, times_s), BEATS_A_CHUNK, BEAT_MARGIN)
    logits = np.vstack([logits, np.zeros(COUNTS + 1)])
    return np.c_[softmax(logits[:, :-1], axis=1), logits[:, -1]]
