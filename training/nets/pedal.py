"""The pedal network."""

from __future__ import annotations

from torch import nn

from mimt.detection.neural.pedal import FEATURES
from training.nets.layers import AlongTime

WIDTH = 48


class PedalNet(nn.Sequential):
    """(batch, frames, FEATURES) to logits (batch, frames, 1)."""

    def __init__(self) -> None:
        super().__init__(
            nn.Linear(FEATURES, WIDTH), nn.ReLU(), AlongTime(WIDTH, 32), AlongTime(WIDTH, 32), nn.Linear(WIDTH, 1)
        )
