"""The drum network."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from mimt.detection.neural.features import DRUM_BANDS, KIT
from training.nets.layers import AlongTime


class DrumNet(nn.Module):
    """(batch, frames, DRUM_BANDS, 4) to (batch, frames, 3, drums): a hit's logit, its variant's, and its velocity."""

    def __init__(self) -> None:
        super().__init__()
        self.local = nn.Sequential(
            nn.Conv2d(4, 32, (3, 4), stride=(1, 2), padding=1),
            nn.ReLU(),
            nn.Conv2d(32, 32, (3, 4), stride=(1, 2), padding=1),
            nn.ReLU(),
        )
        self.gather = nn.Linear(32 * DRUM_BANDS // 4, 128)
        self.time = nn.Sequential(AlongTime(128, 64), AlongTime(128, 64))
        self.head = nn.Sequential(nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 3 * len(KIT)))

    def forward(self, heard: Tensor) -> Tensor:
        local = self.local(heard.permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(2)
        return self.head(self.time(torch.relu(self.gather(local)))).unflatten(2, (3, len(KIT)))
