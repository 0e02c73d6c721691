"""The singer network."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.detection.neural.singer import FEATURES, ONSET, OUTPUTS
from training.nets.layers import AlongTime, quiet

WIDTH, DROPOUT = 128, 0.1


class Local(nn.Module):
    """A residual gated layer over a frame and the two that are `reach` away."""

    def __init__(self, reach: int) -> None:
        super().__init__()
        self.reach = reach
        self.norm = nn.LayerNorm(WIDTH)
        self.narrow = nn.Linear(WIDTH, WIDTH // 2)
        self.gate = nn.Linear(3 * WIDTH // 2, WIDTH)
        self.out = quiet(nn.Linear(WIDTH // 2, WIDTH))

    def forward(self, x: Tensor) -> Tensor:
        wide, reach = functional.pad(self.narrow(self.norm(x)), (0, 0, self.reach, self.reach)), self.reach
        around = torch.cat([wide[:, : -2 * reach], wide[:, reach:-reach], wide[:, 2 * reach :]], dim=2)
        return x + self.out(functional.glu(self.gate(around)))


class SingerNet(nn.Module):
    """(batch, frames, FEATURES) to (batch, frames, OUTPUTS)."""

    def __init__(self) -> None:
        super().__init__()
        self.gather = nn.Linear(2 * FEATURES, WIDTH)
        self.layers = nn.Sequential(
            Local(1), Local(2), nn.Dropout(DROPOUT), AlongTime(WIDTH, 48), Local(3), AlongTime(WIDTH, 48), Local(1)
        )
        self.head = nn.Linear(WIDTH, OUTPUTS)
        with torch.no_grad():
            self.head.bias[ONSET] = -2.5

    def forward(self, heard: Tensor) -> Tensor:
        rise = functional.pad(heard[:, 2:] - heard[:, :-2], (0, 0, 1, 1))
        return self.head(functional.relu(self.layers(self.gather(torch.cat([heard, 2 * rise], dim=2)))))
