"""The clef of each bar."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.notation.choices import steadiest
from mimt.types.instruments import Instrument
from mimt.types.written import Voice

COMFORT = {"treble": (59, 82), "treble_8": (47, 70), "bass": (38, 61), "treble^8": (71, 97)}
"""The pitches that need no more than one ledger line."""
CHANGE = 45.0


def _strain(bars: Sequence[Sequence[Voice]], clefs: Sequence[str]) -> np.ndarray:
    low, high = np.array([COMFORT[clef] for clef in clefs]).T
    rows = []
    for voices in bars:
        pitches = np.array([pitch.midi for voice in voices for event in voice for pitch in event.pitches])[:, None]
        outside = np.maximum(np.maximum(low - pitches, pitches - high), 0)
        rows.append((outside**2).sum(axis=0) / max(len(pitches), 2))
    return np.array(rows)


def choose(
    bars: Sequence[Sequence[Voice]], player: Instrument, hand: str | None, *, transposed: bool = False
) -> list[str]:
    """`hand` is the usual clef of this staff of a grand staff."""
    if player.clef and not hand and not (transposed and player.stem != "drums"):
        return [player.clef] * len(bars)
    if not hand and (player.stem == "vocals" or player.name == "Recorder" or transposed):
        clefs = ["treble", "treble_8", "bass", "treble^8"]
        # Song books give a man's tune in the treble clef, so the bass clef has to be much better.
        return [clefs[int(np.argmin(_strain(bars, clefs).mean(axis=0) + np.array([0, 0.3, 2, 3])))]] * len(bars)
    clefs = ["treble", "bass"]
    costs = _strain(bars, clefs) + np.array([5.0 * (hand == "bass"), 5.0 * (hand == "treble") + 0.01])
    return [clefs[index] for index in steadiest(costs, CHANGE)]
