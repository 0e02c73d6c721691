"""The event network."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis.rhythm.networks import events, positions
from training.nets.layers import AlongTime, quiet

WIDTH, MEMORY = 192, 128


class Neighbours(nn.Module):
    """A residual gated layer over each event and the two beside it, on (batch, events, channels)."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(channels)
        self.taps = nn.Parameter(torch.randn(2 * channels) * 0.3)
        self.widen, self.out = nn.Linear(channels, 2 * channels), quiet(nn.Linear(channels, channels), 0.5)

    def forward(self, x: Tensor) -> Tensor:
        normal, (before, after) = self.norm(x), self.taps.to(x.dtype).chunk(2)
        padded = functional.pad(normal, (0, 0, 1, 1))
        value, gate = self.widen(normal + before * padded[:, :-2] + after * padded[:, 2:]).chunk(2, dim=2)
        return x + self.out(value * functional.silu(gate))


class EventNet(nn.Module):
    """(batch, events, events.FEATURES + events.HINTS) to (batch, events, positions.OUTPUTS).

    Half-way up it makes a first guess at the positions, which the upper layers read and make agree. In training that
    guess follows the outputs.
    """

    def __init__(self) -> None:
        super().__init__()
        self.lower = nn.Sequential(
            nn.Linear(events.FEATURES + events.HINTS, WIDTH), Neighbours(WIDTH), AlongTime(WIDTH, MEMORY),
            Neighbours(WIDTH), AlongTime(WIDTH, MEMORY),
        )  # fmt: skip
        self.guess = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, positions.POSITION.stop))
        self.reread = nn.Linear(positions.POSITION.stop, WIDTH)
        self.upper = nn.Sequential(AlongTime(WIDTH, MEMORY), Neighbours(WIDTH), AlongTime(WIDTH, MEMORY // 2))
        self.head = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, positions.OUTPUTS))

    def forward(self, features: Tensor) -> Tensor:
        x = self.lower(features)
        guess = self.guess(x)
        logits = self.head(self.upper(x + 4 * self.reread(guess.softmax(2))))
        return torch.cat([logits, guess], dim=2) if self.training else logits
