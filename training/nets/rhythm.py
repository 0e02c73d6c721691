"""The two rhythm networks."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis import cues
from training.nets.layers import AlongTime, quiet


class Dilated(nn.Module):
    """A residual convolution over (batch, time, channels), written as a product because that is quicker here."""

    def __init__(self, channels: int, step: int) -> None:
        super().__init__()
        self.step = step
        self.norm = nn.LayerNorm(channels)
        self.mix = nn.Linear(5 * channels, channels)
        self.out = quiet(nn.Linear(channels, channels), 0.5)

    def forward(self, x: Tensor) -> Tensor:
        padded = functional.pad(self.norm(x).to(x.dtype), (0, 0, 2 * self.step, 2 * self.step))
        taps = [padded[:, tap * self.step : (tap - 4) * self.step or None] for tap in range(5)]
        return x + self.out(functional.relu(self.mix(torch.cat(taps, dim=2))))


class PulseNet(nn.Module):
    """(batch, an even number of frames, FRAME_CUES) to logits: beat, downbeat, and each class of period."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(nn.Linear(cues.FRAME_CUES, 48), Dilated(48, 1))
        self.down = nn.Linear(96, 80)
        self.coarse = nn.Sequential(
            *(Dilated(80, step) for step in (1, 3, 9)),
            AlongTime(80, 48),
            *(Dilated(80, step) for step in (5, 14, 31)),
            AlongTime(80, 48),
        )
        self.up = nn.Linear(80, 96)
        self.head = nn.Sequential(Dilated(48, 1), nn.Linear(48, 2 + len(cues.PERIODS_S)))

    def forward(self, heard: Tensor) -> Tensor:
        fine = self.fine(heard)
        coarse = self.coarse(self.down(fine.reshape(heard.shape[0], -1, 96)))
        return self.head(fine + self.up(coarse).reshape(heard.shape[0], -1, 48))


class BarsNet(nn.Module):
    """(batch, beats, BEAT_CUES) to logits: the grid is right, downbeat, compound time, and each length of bar."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(cues.BEAT_CUES, 192), nn.ReLU(), nn.Dropout(0.2), nn.Linear(192, 96),
            Dilated(96, 1), AlongTime(96, 64), nn.Dropout(0.1), Dilated(96, 2), AlongTime(96, 64), nn.Dropout(0.1),
            nn.Linear(96, 3 + len(cues.BAR_LENGTHS)),
        )  # fmt: skip

    def forward(self, heard: Tensor) -> Tensor:
        return self.layers(heard)
