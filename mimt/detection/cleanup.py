"""The published clean-up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mimt.detection.base import Cleaner
from mimt.types.played import Part, held_across

SHORTEST_S = 0.05
QUIETEST_DB = -18
"""Against the loudest note that sounds at the same time."""
TINY_GAP_S = 0.06


class ThresholdCleaner(Cleaner):
    """Drops very short notes and those drowned by others, and holds a note across a tiny gap to the next."""

    name = "thresholds"

    def clean(self, part: Part) -> Part:
        notes = [note for note in part.notes if note.length_s >= SHORTEST_S]
        if part.stem == "drums" or not part.notes:
            return part
        loudest = np.zeros(int(max(note.offset_s for note in part.notes) * 50) + 3)
        for note in notes:
            span = loudest[int(note.onset_s * 50) : int(note.offset_s * 50) + 1]
            np.maximum(span, note.velocity, out=span)
        notes = [
            note for note in notes if 40 * np.log10(note.velocity / loudest[int(note.onset_s * 50) + 1]) > QUIETEST_DB
        ]
        return replace(part, notes=tuple(sorted(held_across(notes, TINY_GAP_S))))
