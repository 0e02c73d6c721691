"""The count network."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis import beat_features, positions
from training.nets.events import Neighbours
from training.nets.layers import AlongTime, quiet

WIDTH, MEMORY, FOLDED = 144, 80, 24
BAR_LENGTHS, BARS = (2, 3, 4, 5, 6, 7, 8), 4


class Folds(nn.Module):
    """For each length of bar, the mean of the beats at the same count in the BARS bars on each side."""

    def __init__(self) -> None:
        super().__init__()
        self.norm, self.narrow = nn.LayerNorm(WIDTH), nn.Linear(WIDTH, FOLDED)
        self.mix = nn.Linear(FOLDED * (len(BAR_LENGTHS) + 1), WIDTH)
        self.out = quiet(nn.Linear(WIDTH, WIDTH), 0.5)

    def forward(self, x: Tensor) -> Tensor:
        narrow, beat = self.narrow(self.norm(x)), torch.arange(x.shape[1])
        apart = (beat[:, None] - beat).abs()
        folds = []
        for length in 1, *BAR_LENGTHS:
            near = (apart % length == 0) * (1 - apart / ((BARS + 1) * max(length, 3))).clamp(min=0)
            folds.append((near / near.sum(1, keepdim=True)).to(narrow.dtype) @ narrow)
        contrasts = torch.cat([folds[0], *(2 * (fold - folds[0]) for fold in folds[1:])], dim=2)
        return x + self.out(functional.relu(self.mix(contrasts)))


class CountNet(nn.Module):
    """(batch, beats, beat_features.FEATURES) to logits: each of positions.COUNTS, and then that the grid is right."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(beat_features.FEATURES, WIDTH), Neighbours(WIDTH), Folds(), AlongTime(WIDTH, MEMORY),
            Neighbours(WIDTH), Folds(), AlongTime(WIDTH, MEMORY), nn.LayerNorm(WIDTH),
            nn.Linear(WIDTH, positions.COUNTS + 1),
        )  # fmt: skip

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(features)
