"""Teach the count network."""

from __future__ import annotations

import numpy as np
import scipy
import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis import beat_features, events, positions
from training.loop import run_network
from training.metered.library import Example
from training.metered.passages import Rng
from training.nets.counts import CountNet
from training.tasks.echoing import Echoing, Rows
from training.tasks.events import written_beats

WRONG_GRIDS = ((0.5, 0), (0.5, 0), (2, 0), (2, 0), (2, 1), (1, 0.5), (1, 0.5), (1, 0.25), (1, 0.75), (1, 1 / 3), (1, 2 / 3),
               (1.5, 0), (2 / 3, 0), (2 / 3, 0), (1 / 3, 0), (3, 0), (4 / 3, 0), (0.75, 0))  # fmt: skip
"""Step and start, in true beats."""
BEAT_RANGE_S = 0.15, 2.6
FILLED_ODDS, WRONG_ODDS = 0.3, 0.6
"""Of an example: that its pauses are counted out in beats, and that it comes once more on a wrong grid."""


def _rows(example: Example, sounds: events.Sounds, at: np.ndarray, grid: np.ndarray, counts: np.ndarray | None) -> Rows:
    """The example on a grid whose beats lie at these true beats. Without `counts` it is a wrong one."""
    times_s = np.interp(grid, np.arange(len(example.times_s)), example.times_s)
    features = beat_features.describe(sounds, np.interp(at, grid, np.arange(len(grid))), times_s)
    right = np.full(len(features), int(counts is not None))
    return {"features": features, "count": np.full(len(features), -1) if counts is None else counts, "right": right}


class CountsTask(Echoing):
    name, steps = "counts", 6000
    learning_rate, cooling = 2e-3, 0.8
    network = staticmethod(CountNet)
    lengths, rows_a_share = (20, 48, 96, 32, 64, 24, 80, 40, 64), 480

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 40, beat_features.FEATURES)

    def examples(self, rng: Rng, length: int) -> list[Rows]:
        example = self.library.example(rng, 5 * length, self.library.recipe(rng, 2 * length), beats=length)
        event, beats = events.event_of_note(example.notes), example.passage.beats
        sounds, at = events.sounds_of(example.notes, event), written_beats(example, event)[0].clip(0, len(beats) - 0.1)
        # The decoder misplaces some events, the more so the further they are played from their places.
        played = np.interp(sounds.times_s, example.times_s, np.arange(len(example.times_s)))
        parts = 6 if example.passage.compound[0] else 4
        at = np.where(rng.random(len(at)) < rng.uniform(0, 0.5), np.round(played * parts) / parts, at)
        first, last = int(at.min()), min(int(at.max()) + 1, len(beats))
        if last - first < max(8, 0.6 * length):
            return []
        counts = np.where(beats["meter"] >= 0, positions.FIRST_COUNT[beats["meter"]] + beats["number"] - 1, -1)[first:last]
        lengths_s, split = np.diff(example.times_s)[first:last], np.ones(last - first, int)
        if rng.random() < FILLED_ODDS:
            split = np.round(lengths_s / scipy.ndimage.median_filter(lengths_s + 1e-3, 9)).astype(int).clip(1, 5)
        grid = np.interp(np.arange(split.sum() + 1), np.r_[0, np.cumsum(split)], np.arange(first, last + 1))
        found = [_rows(example, sounds, at, grid, np.where(grid[:-1] % 1 == 0, counts.repeat(split), -1))]
        step, start = WRONG_GRIDS[rng.integers(len(WRONG_GRIDS))]
        if rng.random() < WRONG_ODDS and BEAT_RANGE_S[0] < np.median(lengths_s) * step < BEAT_RANGE_S[1]:
            grid = np.arange(first + start, last + 1e-6, step)
            found += [_rows(example, sounds, at, grid, None)] if len(grid) > 4 else []
        return found

    def losses(self, network: nn.Module, rng: Rng) -> dict[str, Tensor]:
        features, wanted = self.batch_of(rng)
        logits, known = run_network(network, features).flatten(0, 1), wanted["right"] >= 0
        return {
            "count": functional.cross_entropy(logits[:, :-1], wanted["count"], ignore_index=-1),
            "right": 0.7 * functional.binary_cross_entropy_with_logits(logits[known, -1], wanted["right"][known].float()),
        }
