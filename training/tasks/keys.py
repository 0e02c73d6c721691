"""Teach the key network."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt.analysis import cues, key_network
from mimt.analysis.key import LOG_PROFILES
from training.loop import run_network
from training.metered.passages import Passage, Rng
from training.nets.keys import KeyNet
from training.tasks.echoing import Echoing, Rows

RECIPES = (
    *[("lieder", "piano")] * 3, ("lieder", "all"), ("aligned_pianists", "piano"), ("chorales", "ensemble"),
    *[("bands", "all")] * 4, *[("pop_songs", "all")] * 2, ("lead_sheets", "voice"), ("lead_sheets", "accompanied"),
    ("tunes", "line"), ("piano_scores", "piano"),
)  # fmt: skip
LIKELY_KEYS = 3


def key_of(piece: Passage) -> int | None:
    """The index in KEYS of a whole piece: the key on its last bass note, if its notes and its opening bear that out."""
    notes = piece.notes[piece.notes["stem"] != cues.DRUMS]
    if len(notes) < 20:
        return None
    lengths, profiles = np.sqrt(np.clip(notes["offset"] - notes["onset"], 0.1, 4)), LOG_PROFILES[piece.style == "band"]
    whole, opening = (profiles @ np.bincount(notes["pitch"][:n] % 12, lengths[:n], 12) for n in (None, len(notes) // 3))
    tonic = int(notes["pitch"][notes["offset"] > notes["onset"].max() - 0.5].min()) % 12
    key = tonic + 12 * int(whole[tonic + 12] > whole[tonic])
    return key if all((fit > fit[key]).sum() < LIKELY_KEYS for fit in (whole, opening)) else None


class KeysTask(Echoing):
    name, steps = "keys", 900
    learning_rate, cooling = 3e-3, 0.8
    network = staticmethod(KeyNet)
    undropped = key_network.FEATURES
    lengths, rows_a_share = (32, 56, 72, 48, 24, 64), 400

    def __init__(self, corpus: Path, work: Path) -> None:
        super().__init__(corpus, work)
        keyed = {shelf: [replace(p, key=key_of(p)) for p in self.library.shelves[shelf]] for shelf, _ in set(RECIPES)}
        self.library.shelves = {shelf: [p for p in pieces if p.key is not None] for shelf, pieces in keyed.items()}

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 40, key_network.FEATURES)

    def examples(self, rng: Rng, length: int) -> list[Rows]:
        example = self.library.example(rng, 8 * length, RECIPES[rng.integers(len(RECIPES))], beats=length)
        assert example.passage.key is not None
        mode, tonic = divmod(example.passage.key, 12)
        features = key_network.describe(example.notes, example.times_s[:-1], example.passage.beats["number"] == 1)
        return [{"features": features, "key": np.full(len(features), 12 * mode + (tonic + example.semitones) % 12)}]

    def losses(self, network: nn.Module, rng: Rng) -> dict[str, Tensor]:
        features, wanted = self.batch_of(rng)
        keys = wanted["key"].view(len(features), -1)
        known = (keys >= 0)[..., None]
        logits = (run_network(network, features) * known).sum(1) / known.sum(1)
        return {"key": functional.cross_entropy(logits, keys[:, 0])}
