"""Layers that the networks share. Tensors are (batch, channels, time, rows)."""

from __future__ import annotations

import torch
from torch import Tensor, nn


def quiet(layer: nn.Conv2d | nn.Linear, scale: float = 0.3) -> nn.Conv2d | nn.Linear:
    """Start a residual branch small, which is what lets these networks do without normalisation."""
    with torch.no_grad():
        layer.weight.mul_(scale)
        if layer.bias is not None:
            layer.bias.mul_(scale)
    return layer


class AlongTime(nn.Module):
    """A residual two-way LSTM over (sequences, time, channels)."""

    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(channels)
        self.lstm = nn.LSTM(channels, hidden, batch_first=True, bidirectional=True)
        self.out = nn.Linear(2 * hidden, channels)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.out(self.lstm(self.norm(x))[0])
