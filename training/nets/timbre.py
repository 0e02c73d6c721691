"""The timbre network."""

from __future__ import annotations

from torch import nn

from mimt.detection.neural.timbre import FEATURES, MELODIC

WIDTH = 160


class TimbreNet(nn.Sequential):
    """(batch, notes, FEATURES) to logits (batch, notes, MELODIC). Each note is judged by itself."""

    def __init__(self) -> None:
        super().__init__(
            nn.Linear(FEATURES, WIDTH), nn.ReLU(), nn.Dropout(0.2), nn.Linear(WIDTH, WIDTH), nn.ReLU(),
            nn.Linear(WIDTH, len(MELODIC)),
        )  # fmt: skip
