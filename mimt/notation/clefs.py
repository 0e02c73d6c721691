"""The clef of each bar."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.notation.choices import steadiest
from mimt.types.instruments import INSTRUMENTS, Instrument
from mimt.types.written import Voice

COMFORT = {
    "treble": (59, 82),
    "treble_8": (47, 70),
    "bass": (38, 61),
    "treble^8": (71, 97),
    "alto": (48, 72),
    "tenor": (45, 68),
}
"""The pitches that need no more than one ledger line."""
CHANGE = 45.0
HIGHER_CLEFS = {"Viola": ("treble",), "Cello": ("tenor", "treble"), "Bassoon": ("tenor",), "Trombone": ("tenor",)}
"""Those that an instrument changes to for a high passage."""
OWN_CLEF = 25.0
"""What a bar in one of them costs: as much as notes on the third ledger line."""


def _strain(bars: Sequence[Sequence[Voice]], clefs: Sequence[str]) -> np.ndarray:
    low, high = np.array([COMFORT[clef] for clef in clefs]).T
    rows = []
    for voices in bars:
        pitches = np.array([p.midi for voice in voices for e in voice if not e.slash for p in e.pitches])[:, None]
        outside = np.maximum(np.maximum(low - pitches, pitches - high), 0)
        rows.append((outside**2).sum(axis=0) / max(len(pitches), 2))
    return np.array(rows)


def choose(
    bars: Sequence[Sequence[Voice]], player: Instrument, hand: str | None, *, transposed: bool = False
) -> list[str]:
    """`hand` is the usual clef of this staff of a grand staff."""
    if player.clef and not hand and not (transposed and player.stem != "drums"):
        clefs: list[str] = [player.clef, *HIGHER_CLEFS.get(player.name, ())]
        if len(clefs) == 1 or player.clef != INSTRUMENTS[player.name].clef:
            return clefs[:1] * len(bars)
        sounding = np.array([[any(event.pitches for voice in voices for event in voice)] for voices in bars])
        costs = _strain(bars, clefs) + (np.arange(len(clefs)) > 0) * (OWN_CLEF * sounding + 0.01)
        return [clefs[index] for index in steadiest(costs, CHANGE)]
    if not hand and (player.stem == "vocals" or player.name == "Recorder" or transposed):
        clefs = ["treble", "treble_8", "bass", "treble^8"]
        # Song books give a man's tune in the treble clef, so the bass clef has to be much better.
        return [clefs[int(np.argmin(_strain(bars, clefs).mean(axis=0) + np.array([0, 0.3, 2, 3])))]] * len(bars)
    clefs = ["treble", "bass"]
    costs = _strain(bars, clefs) + np.array([5.0 * (hand == "bass"), 5.0 * (hand == "treble") + 0.01])
    return [clefs[index] for index in steadiest(costs, CHANGE)]
