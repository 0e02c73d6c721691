"""The key network."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis.key_network import ROWS

WIDTH = 48


class KeyNet(nn.Module):
    """(batch, beats, key_network.FEATURES) to each beat's logits for the 24 keys. Every tonic has the same weights."""

    def __init__(self) -> None:
        super().__init__()
        self.gather = nn.Linear(12 * ROWS + 4, WIDTH)
        self.layers = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in range(3))
        self.head = nn.Linear(WIDTH, 2)

    def forward(self, features: Tensor) -> Tensor:
        pitches = (torch.arange(12)[:, None] + torch.arange(12)) % 12
        turned = (12 * torch.arange(ROWS)[:, None] + pitches[:, None]).flatten(1)
        columns = torch.cat([turned, torch.arange(12 * ROWS, 12 * ROWS + 4).expand(12, 4)], dim=1)
        x = functional.relu(self.gather(features.index_select(2, columns.flatten()).unflatten(2, (12, -1))))
        for step, layer in zip((1, 2, 4), self.layers, strict=True):
            padded = functional.pad(x, (0, 0, 0, 0, step, step))
            x = x + functional.relu(layer(torch.cat([padded[:, : -2 * step], x, padded[:, 2 * step :]], dim=3)))
        return 4 * self.head(x).transpose(2, 3).flatten(2)
