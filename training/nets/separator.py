"""The separator: it splits the spectrum into zones, follows each through time, and lets the zones confer."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.dsp.spectra import BANDS
from mimt.types.instruments import STEMS
from training.nets.layers import AlongTime, quiet

ZONES, WIDTH, SCENE = 24, 64, 256
ZONE = BANDS // ZONES


class PerZone(nn.Module):
    """A linear layer with its own weights for each zone, on (zones, rows, channels)."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(ZONES, inputs, outputs) / (3 * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(ZONES, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class Round(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(WIDTH)
        self.narrow = nn.Linear(WIDTH, 24)
        self.gather = nn.Linear(ZONES * 24, SCENE)
        self.spread = nn.Linear(SCENE, ZONES * 24)
        self.widen = nn.Linear(24, 2 * WIDTH)
        self.own = nn.Linear(WIDTH, 2 * WIDTH)
        self.out = quiet(nn.Linear(2 * WIDTH, WIDTH), 0.7)
        self.time = AlongTime(WIDTH, 32)

    def forward(self, x: Tensor) -> Tensor:
        """On (zones, batch, time, channels)."""
        _, batch, time, _ = x.shape
        normal = self.norm(x)
        scene = functional.relu(self.gather(self.narrow(normal).permute(1, 2, 0, 3).flatten(2)))
        advice = self.spread(scene).reshape(batch, time, ZONES, -1).permute(2, 0, 1, 3)
        x = x + self.out(functional.relu(self.widen(advice) + self.own(normal)))
        return self.time(x.flatten(0, 1)).reshape(ZONES, batch, time, WIDTH)


class SeparatorNet(nn.Module):
    """Compressed band amplitudes (batch, frames, BANDS) to masks (batch, stems, frames, BANDS) that sum to one."""

    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Conv2d(4, 32, (5, 3), padding=(2, 1))
        self.split = PerZone(ZONE * 9, WIDTH)
        self.rounds = nn.Sequential(Round(), Round(), Round())
        self.norm = nn.LayerNorm(WIDTH)
        self.hidden = PerZone(WIDTH + ZONE * 9, 2 * WIDTH)
        self.head = PerZone(2 * WIDTH, ZONE * len(STEMS))

    def forward(self, heard: Tensor) -> Tensor:
        batch, time, _ = heard.shape
        # Four bands at a time keeps the convolution wide enough to be quick.
        fours = (heard * 2 - 1).reshape(batch, time, -1, 4)
        local = functional.relu(self.local(fours.permute(0, 3, 1, 2))).permute(0, 2, 3, 1)
        zones = torch.cat([local, fours.to(local.dtype)], dim=3).reshape(batch * time, ZONES, -1).transpose(0, 1)
        x = self.norm(self.rounds(self.split(zones).reshape(ZONES, batch, time, WIDTH))).flatten(1, 2)
        logits = self.head(functional.relu(self.hidden(torch.cat([x.to(zones.dtype), zones], dim=2))))
        logits = logits.reshape(ZONES, batch, time, len(STEMS), ZONE).permute(1, 3, 2, 0, 4).flatten(3)
        # ONNX Runtime's own softmax is slow over so few classes.
        odds = (logits.float() - logits.detach().amax(dim=1, keepdim=True)).exp()
        return odds / odds.sum(dim=1, keepdim=True)
