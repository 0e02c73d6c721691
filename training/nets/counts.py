"""The count network."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis.rhythm.networks import beat_features, positions
from training.nets.events import Neighbours
from training.nets.layers import AlongTime, quiet

WIDTH, MEMORY, FOLDED = 128, 64, 16
BAR_LENGTHS, BARS = (2, 3, 4, 5, 6, 7, 8), 5


class Folds(nn.Module):
    """For each length of bar: how the beats at one count stand out in the BARS bars on each side, and how any do."""

    def __init__(self) -> None:
        super().__init__()
        self.norm, self.narrow = nn.LayerNorm(WIDTH), nn.Linear(WIDTH, FOLDED - 1)
        self.mix = nn.Linear(FOLDED * (2 * len(BAR_LENGTHS) + 1), WIDTH)
        self.out = quiet(nn.Linear(WIDTH, WIDTH), 0.5)

    def forward(self, x: Tensor, accent: Tensor) -> Tensor:
        narrow, beat = torch.cat([self.narrow(self.norm(x)), accent], dim=2), torch.arange(x.shape[1])
        apart, means = (beat[:, None] - beat).abs(), []
        for length in 1, *BAR_LENGTHS:
            near = (apart % length == 0) * (1 - apart / ((BARS + 1) * max(length, 4))).clamp(min=0)
            means.append((near / near.sum(1, keepdim=True)).to(narrow.dtype))
        level = means[0] @ narrow
        contrasts = 2 * torch.cat([mean @ (narrow - level) for mean in means[1:]], dim=2)
        return x + self.out(functional.relu(self.mix(torch.cat([level, contrasts, means[0] @ contrasts.abs()], dim=2))))


class CountNet(nn.Module):
    """(batch, beats, beat_features.FEATURES) to logits: each of positions.COUNTS, and then the beat's accent.

    The accent is that the beat is a downbeat, judged from the two beats on each side and with no meter in mind.
    """

    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Sequential(nn.Linear(beat_features.FEATURES, WIDTH), Neighbours(WIDTH), Neighbours(WIDTH))
        self.accent = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, 1))
        self.first, self.second = Folds(), Folds()
        self.middle = nn.Sequential(AlongTime(WIDTH, MEMORY), Neighbours(WIDTH))
        self.head = nn.Sequential(AlongTime(WIDTH, MEMORY), nn.LayerNorm(WIDTH), nn.Linear(WIDTH, positions.COUNTS))

    def forward(self, features: Tensor) -> Tensor:
        x = self.local(features)
        accent = self.accent(x)
        clipped = 2 * torch.tanh(accent / 3)
        return torch.cat([self.head(self.second(self.middle(self.first(x, clipped)), clipped)), accent], dim=2)
