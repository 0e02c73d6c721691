"""Keep a recording's times where its sound starts late or drops out, so that the notes lie where a player has them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

JITTER_S = 0.05
"""Containers round their timestamps, and those of Vorbis and WMA are off by up to a block."""
LONGEST_GAP_S = 600
"""A longer jump is a clock that was set anew."""
LONGEST_OVERLAP_S = 1
"""A longer step back is a clock that was set anew, as in files that were joined."""


class Block(NamedTuple):
    """Samples, (n,) or (n, 2), at `rate` Hz, and the time that the container gives the first of them."""

    samples: np.ndarray
    rate: int
    start_s: float | None

    @property
    def length_s(self) -> float:
        """The length in seconds."""
        return len(self.samples) / self.rate


class Timeline:
    """Lays blocks of sound end to end, with silence where their timestamps leave a gap. No sound is dropped."""

    def __init__(self) -> None:
        self.now_s = 0.0
        """The length so far."""
        self.gaps: list[tuple[float, float]] = []
        """The start and the length, in seconds, of each silence that was put between two blocks."""

    def laid(self, blocks: Iterable[Block], origin_s: float | None) -> Iterator[tuple[np.ndarray, int]]:
        """(samples, rate) for blocks that follow what is there. Their clock reads `origin_s` at that point."""
        shift_s = None if origin_s is None else self.now_s - origin_s
        for block, following in pairwise(chain(blocks, [None])):
            assert block
            if block.start_s is not None and _agree(block, following):
                shift_s = self.now_s - block.start_s if shift_s is None else shift_s
                gap_s = block.start_s + shift_s - self.now_s
                if not -LONGEST_OVERLAP_S < gap_s < LONGEST_GAP_S:
                    shift_s -= gap_s
                elif gap_s > max(JITTER_S, min(block.length_s, 3 * JITTER_S)):
                    if self.now_s:  # A late start is no gap.
                        self.gaps.append((self.now_s, gap_s))
                    yield from self._silence(round(gap_s * block.rate), block)
            self.now_s += block.length_s
            yield block.samples, block.rate

    def _silence(self, count: int, like: Block) -> Iterator[tuple[np.ndarray, int]]:
        self.now_s += count / like.rate
        for done in range(0, count, like.rate):
            yield np.zeros((min(like.rate, count - done), *like.samples.shape[1:]), np.float32), like.rate


def _agree(block: Block, following: Block | None) -> bool:
    """Whether the next timestamp bears out a block's. A single wrong one is no gap."""
    if following is None or block.start_s is None:
        return False
    return following.start_s is None or following.start_s > block.start_s + block.length_s - JITTER_S
