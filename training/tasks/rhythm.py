"""Teach the two rhythm networks."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis import cues, positions
from training.loop import Task, run_network
from training.metered.library import Library
from training.metered.passages import Passage, Rng
from training.nets.rhythm import BarsNet, PulseNet
from training.tasks.listener import onset_target

WRONG_GRIDS = (
    (0.5, 0),
    (0.5, 0),
    (2, 0),
    (2, 0),
    (2, 1),
    (1, 0.5),
    (1.5, 0),
    (2 / 3, 0),
    (1 / 3, 0),
    (3, 0),
    (4 / 3, 0),
)
"""Step and start, in true beats."""


class Counting(Task):
    """What the two tasks share: performances whose beats are known."""

    def __init__(self, corpus: Path, work: Path) -> None:
        super().__init__(corpus, work)
        self._library = Library(corpus, work)

    def performance(self, rng: Rng, beats: int) -> tuple[Passage, np.ndarray, np.ndarray]:
        """A passage of at most so many beats, its notes as played, and the times of its beats and of its end."""
        example = self._library.example(rng, 4 * beats)
        first, last = np.searchsorted(example.times_s, example.notes["onset_s"][[0, -1]] + 0.05)
        first, last = max(first - 1, 0), min(last, first + beats - 1, len(example.passage.beats))
        if last - first < 8:
            return self.performance(rng, beats)
        notes, start_s = example.notes.copy(), example.times_s[first] - rng.uniform(0.02, 1)
        notes["onset_s"] -= start_s
        notes["offset_s"] -= start_s
        return example.passage.cut(first, last), notes, example.times_s[first : last + 1] - start_s


class PulseTask(Counting):
    name, steps, batch = "pulse", 2600, 10
    network = staticmethod(PulseNet)
    frames = 800

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 200, cues.FRAME_CUES)

    def losses(self, network: nn.Module, rng: Rng) -> dict[str, Tensor]:
        inputs = np.zeros((self.batch, self.frames, cues.FRAME_CUES), "f4")
        marks, periods = (
            np.zeros((self.batch, self.frames, 2), "f4"),
            np.zeros((self.batch, self.frames, len(cues.PERIODS_S)), "f4"),
        )
        for row in range(self.batch):
            passage, notes, times_s = self.performance(rng, 56)
            inputs[row] = cues.by_frame(notes, self.frames)
            for time_s, place in zip(times_s[:-1], passage.beats["number"], strict=True):
                marks[row, :, : 1 + (place == 1)] += onset_target(time_s * cues.FPS, self.frames)[:, None]
            now = np.arange(self.frames) / cues.FPS
            period = np.interp(now, times_s[:-1], np.log(np.diff(times_s) + 1e-3))
            near = np.exp(-(((period[:, None] - np.log(cues.PERIODS_S)) / 0.09) ** 2))
            periods[row] = near / (near.sum(axis=1, keepdims=True) + 1e-6) * (now < times_s[-1])[:, None]
        logits, wanted = run_network(network, inputs), torch.from_numpy(marks.clip(0, 1))
        both = functional.binary_cross_entropy_with_logits(logits[..., :2], wanted, reduction="none").mean((0, 1))
        period_loss = -(torch.from_numpy(periods) * logits[..., 2:].log_softmax(2)).sum(2).mean()
        return {"beat": 10 * both[0], "downbeat": 8 * both[1], "period": 0.3 * period_loss}


class BarsTask(Counting):
    name, steps, batch = "bars", 2000, 16
    network = staticmethod(BarsNet)
    beats = 48

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 40, cues.BEAT_CUES)

    def losses(self, network: nn.Module, rng: Rng) -> dict[str, Tensor]:
        inputs, wanted = (
            np.zeros((2 * self.batch, self.beats, cues.BEAT_CUES), "f4"),
            np.full((2 * self.batch, self.beats, 4), -1.0, "f4"),
        )
        for row in range(self.batch):
            passage, notes, times_s = self.performance(rng, self.beats)
            frame_cues = cues.by_frame(notes, int(min(times_s[-1], 70) * cues.FPS) + 2)
            for wrong, (step, start) in enumerate([(1, 0), WRONG_GRIDS[rng.integers(len(WRONG_GRIDS))]]):
                grid = np.interp(
                    np.arange(start, len(times_s) - 1, step)[: self.beats], np.arange(len(times_s)), times_s
                )
                if not 0.17 < np.median(np.diff(grid)) < 1.8:
                    continue
                grid = np.maximum.accumulate(grid + rng.normal(0, 0.006, len(grid))) + 1e-3 * np.arange(
                    len(grid)
                ) / len(grid)
                place, count = 2 * row + wrong, len(grid)
                inputs[place, :count], wanted[place, :count, 0] = cues.by_beat(frame_cues, grid), 1 - wrong
                if not wrong:
                    lengths = [
                        cues.BAR_LENGTHS.index(positions.BEATS[m]) if m >= 0 else -1 for m in passage.beats["meter"]
                    ]
                    wanted[place, :count, 1:] = np.stack(
                        [passage.beats["number"] == 1, passage.compound, lengths], axis=1
                    )[:count]
        logits, truth = run_network(network, inputs), torch.from_numpy(wanted)
        known = truth[..., :3] >= 0
        each = functional.binary_cross_entropy_with_logits(
            logits[..., :3], truth[..., :3].clamp(0.02, 0.98), reduction="none"
        )
        each = (each * known).sum((0, 1)) / known.sum((0, 1))
        length = functional.cross_entropy(
            logits[..., 3:].flatten(0, 1), truth[..., 3].flatten().long(), ignore_index=-1, label_smoothing=0.02
        )
        return {"right": each[0], "downbeat": 2 * each[1], "compound": 0.5 * each[2], "length": 0.6 * length}
