"""The value network."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from mimt.notation.polyphony.note_features import ENDS, FEATURES, LONGEST, PLAYED
from training.nets.events import Neighbours
from training.nets.layers import AlongTime, quiet

WIDTH, MEMORY = 128, 64


class ValueNet(nn.Module):
    """(batch, notes, FEATURES) to logits (batch, notes, LONGEST + 2): each value, the left hand, the lower voice.

    A value gains for itself, for ending at one of the likely ends, and for lying near the played length.
    """

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(FEATURES - PLAYED - 1, WIDTH), Neighbours(WIDTH), AlongTime(WIDTH, MEMORY), Neighbours(WIDTH),
            AlongTime(WIDTH, MEMORY), Neighbours(WIDTH), nn.LayerNorm(WIDTH), nn.Linear(WIDTH, LONGEST + ENDS + 3),
        )  # fmt: skip
        # These start at nothing, so that a run can begin with the weights of a network that lacked them.
        along, near = AlongTime(WIDTH, 2 * MEMORY), Neighbours(WIDTH)
        for layer in along.out, near.out:
            quiet(layer, 0)
        self.deep, self.voice = nn.Sequential(along, near), quiet(nn.Linear(WIDTH, 1), 0)

    def forward(self, features: Tensor) -> Tensor:
        *body, norm, head = self.layers
        x = features[..., PLAYED + 1 :]
        for layer in *body, self.deep, norm:
            x = layer(x)
        own, ends, slopes, hand = head(x).float().split([LONGEST, ENDS, 2, 1], dim=2)
        # Ends that lie too far go to a spare column.
        columns = features[..., :ENDS].long().clamp(0, LONGEST + 1)
        spare = torch.zeros_like(hand)
        logits = torch.cat([spare, own, spare], dim=2).scatter_add(2, columns, 2 * ends)[..., 1:-1]
        misfit = torch.arange(1, LONGEST + 1).log() - features[..., PLAYED, None].clamp(min=0.5).log()
        logits = logits - (1 + slopes[..., :1]) * misfit.relu() - (1 + slopes[..., 1:]) * (-misfit).relu()
        return torch.cat([logits, hand, self.voice(x).float()], dim=2)
