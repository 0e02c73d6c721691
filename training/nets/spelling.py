"""The spelling network."""

from __future__ import annotations

from torch import nn

from mimt.notation.pitch.spelling_network import CHOICES, FEATURES
from training.nets.events import Neighbours
from training.nets.layers import AlongTime

WIDTH, MEMORY = 64, 48


class SpellingNet(nn.Sequential):
    """(batch, notes, FEATURES) to logits (batch, notes, CHOICES)."""

    def __init__(self) -> None:
        super().__init__(
            nn.Linear(FEATURES, WIDTH), Neighbours(WIDTH), AlongTime(WIDTH, MEMORY), Neighbours(WIDTH),
            nn.LayerNorm(WIDTH), nn.Linear(WIDTH, len(CHOICES)),
        )  # fmt: skip
