"""From the drum network's activations to hits."""

from __future__ import annotations

import numpy as np

from mimt.detection.neural.decoding import peak_time, peaks
from mimt.detection.neural.features import DRUM_HOP, KIT
from mimt.detection.neural.rolls import LEAD
from mimt.dsp import spectra
from mimt.types.played import Note

LEAST = {"kick": 0.4, "snare": 0.35, "hi-hat": 0.33, "toms": 0.35, "cymbals": 0.45}
"""The activation from which a peak is a hit."""
LEAST_VARIANT = 0.65
"""A side stick, open hi-hat, high tom or ride is rarer than the plain sound, so it needs more than even odds."""
HIT_S = 0.1
SOFTER, SOFTEST = 12, 20
"""In velocity: what is taken off so that a usual hit is mezzo-forte, and the least that is written."""
SURE, LEAST_SURE_HITS, LEAST_RATE, STRETCH_S = 0.8, 6, 0.35, 20
"""A drummer is there if so many hits are sure, and so many a second over some such stretch."""
NEAR_S = 1.0
"""A hit is with the music if a note starts so near to it: half a bar of a slow song."""
LEAST_NOTES = 10
"""Fewer notes than this may be only the ring of drums."""
LEAST_KICKS = 3
"""Claps pass for snares and hi-hats, but not for kicks. One or two may be knocks on the microphone."""
STEADY_S = 0.02
"""Two intervals that differ by less are the same to a drummer."""
NEIGHBOURS = 4
"""A pattern's interval comes again among so many that follow it."""
STEADY_SHARE = 0.5
"""Of the intervals. In applause, few come again by chance."""
TOGETHER_S = 0.05
"""Hits that are nearer are one stroke of several drums."""


def hits(activations: np.ndarray) -> list[Note]:
    """The hits in `Rolls.drums`, in order, with General MIDI numbers as their pitches."""
    notes = []
    for index, (drum, (plain, variant)) in enumerate(KIT.items()):
        curve = activations[:, 0, index]
        for frame in np.flatnonzero(peaks(curve, LEAST[drum], 2)).tolist():
            activation, varied, velocity = activations[frame, :, index].tolist()
            onset_s = (peak_time(curve, frame) - 2 * LEAD) * DRUM_HOP / spectra.RATE
            number = variant[0] if variant and varied > LEAST_VARIANT else plain[0]
            velocity = int(np.clip(velocity * 127 - SOFTER, SOFTEST, 127))
            notes.append(Note(onset_s, onset_s + HIT_S, number, velocity, activation))
    return sorted(notes)


def without_applause(notes: list[Note], onsets_s: np.ndarray) -> list[Note]:
    """The hits, less the claps and talk that lie away from the pitched notes at `onsets_s`.

    A drummer who plays alone for a while uses the kick or keeps time. Without music around them, all hits stay.
    """
    if len(onsets_s) < LEAST_NOTES:
        return notes
    times_s = np.array([note.onset_s for note in notes])
    is_near = np.searchsorted(onsets_s, times_s + NEAR_S) > np.searchsorted(onsets_s, times_s - NEAR_S)
    apart = [note for note, near in zip(notes, is_near, strict=True) if not near and (note.confidence or 0) > SURE]
    kicks = [note for note in apart if note.pitch in KIT["kick"][0]]
    if len(kicks) >= LEAST_KICKS or _keep_time(np.array([note.onset_s for note in apart])):
        return notes
    return [note for note, near in zip(notes, is_near, strict=True) if near]


def _keep_time(times_s: np.ndarray) -> bool:
    strokes_s = times_s[np.diff(times_s, prepend=-np.inf) > TOGETHER_S]
    if len(strokes_s) < LEAST_SURE_HITS:
        return False
    intervals_s = np.diff(strokes_s)
    again = [
        (np.abs(intervals_s[index + 1 : index + 1 + NEIGHBOURS] - interval_s) < STEADY_S).any()
        for index, interval_s in enumerate(intervals_s[:-1])
    ]
    return bool(np.mean(again) >= STEADY_SHARE)


def has_drummer(notes: list[Note], duration_s: float) -> bool:
    """Whether these hits are a player's, and not the clicks and thumps of other instruments."""
    sure_s = np.array([note.onset_s for note in notes if (note.confidence or 0) > SURE])
    busiest = (np.searchsorted(sure_s, sure_s + STRETCH_S) - np.arange(len(sure_s))).max(initial=0)
    return bool(busiest >= max(LEAST_SURE_HITS, LEAST_RATE * min(duration_s, STRETCH_S)))
