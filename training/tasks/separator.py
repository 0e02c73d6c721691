"""Teach the separator."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from mimt.dsp import spectra
from mimt.types.instruments import STEMS
from training.data import bank
from training.data.mixing import Example, Mixer
from training.loop import Task, run_network
from training.nets.separator import SeparatorNet

RECIPES: dict[str, float] = {
    "remixed_band": 54, "sung_band": 14, "rendered_band": 2, "keyboard_band": 7, "karaoke": 8, "real_band": 6,
    "duo": 2, "lone_stem": 1, "real_piano": 1, "voice": 1, "guitar": 1, "line": 1.5, "ensemble": 1.5,
}  # fmt: skip


def spectra_of(example: Example) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    stems = {stem: spectra.stft(samples, spectra.MASK_FFT) for stem, samples in example.stems.items()}
    return spectra.stft(example.mix, spectra.MASK_FFT), stems


class SeparatorTask(Task):
    name, steps, batch = "separator", 4300, 8
    network = staticmethod(SeparatorNet)

    def __init__(self, corpus: Path, work: Path) -> None:
        super().__init__(corpus, work)
        self._mixer = Mixer(bank.load(work), RECIPES, 96)

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 96, spectra.BANDS)

    def losses(self, network: nn.Module, rng: np.random.Generator) -> dict[str, Tensor]:
        self._mixer.rng = rng
        shape = self.batch, len(STEMS), self._mixer.frames, spectra.BANDS
        power, own, shared = np.zeros((shape[0], 1, *shape[2:]), "f4"), np.zeros(shape, "f4"), np.zeros(shape, "f4")
        pooling = np.zeros((self.batch, len(STEMS), len(STEMS)), "f4")
        for row in range(self.batch):
            mix, stems = spectra_of(self._mixer.example())
            # Beside a finished backing only the singer is known, so the other four masks answer as one.
            places = [0, 4, 4, 4, 4] if bank.BACKING in stems else list(range(5))
            pooling[row, places, range(5)] = 1
            power[row, 0] = spectra.band_power(mix)
            for stem, spectrum in stems.items():
                index = STEMS.index("other" if stem == bank.BACKING else stem)
                own[row, index] = spectra.band_power(spectrum)
                shared[row, index] = spectra.sum_bands((mix * spectrum.conj()).real)
        masks = run_network(network, spectra.compress(np.sqrt(power[:, 0])))
        masks = (torch.from_numpy(pooling) @ masks.flatten(2)).view(shape)
        mix_power, stem_power = torch.from_numpy(power), torch.from_numpy(own)
        # |mask * mix - stem|^2, expanded so that it can be summed over a band before the mask is known.
        error = (masks * (masks * mix_power - 2 * torch.from_numpy(shared))).sum((2, 3)) + stem_power.sum((2, 3))
        floor = 0.02 * stem_power.sum((2, 3)) + 0.006 * mix_power.sum((2, 3)) + 1e-6
        # SDR sees only the loud bands; the note network also needs the quiet ones right.
        weight = power**0.25
        wanted = spectra.shares(own.swapaxes(0, 1)).swapaxes(0, 1) * weight / (weight.sum((2, 3), keepdims=True) + 1e-9)
        return {
            "sdr": torch.log1p(error.clamp(min=0) / floor).mean(),
            "shares": -0.7 * (torch.from_numpy(wanted) * (masks + 1e-4).log()).sum() / self.batch,
        }
