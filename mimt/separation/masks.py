"""Stems that are masks over the mix. The networks read the masks, so sound is made only when it is asked for."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy.fft

from mimt.dsp import spectra
from mimt.dsp.spectra import HOP, MASK_FFT
from mimt.types.sound import Audio, Stems

OVERLAP = MASK_FFT // HOP


def packed(mask: np.ndarray) -> np.ndarray:
    """A mask from 0 to 1 in bytes. The square root keeps detail where a stem is faint."""
    return (np.sqrt(np.clip(mask, 0, 1)) * 255 + 0.5).astype(np.uint8)


def _unpacked(mask: np.ndarray, start: int, stop: int) -> np.ndarray:
    return np.square(mask.take(np.arange(start, stop), axis=0, mode="clip") * np.float32(1 / 255))


class MaskedStems(Stems):
    """Stems that are masks over `mix`."""

    def __init__(self, mix: Audio, masks: Mapping[str, np.ndarray]) -> None:
        """Each mask is (frames, bands) on the grid of mimt.dsp.spectra, and `packed`."""
        super().__init__({stem: _Masked(mix, mask) for stem, mask in masks.items()})
        self._masks = masks

    def band_shares(self, start: int, stop: int) -> dict[str, np.ndarray]:
        return {stem: _unpacked(mask, start, stop) for stem, mask in self._masks.items()}


class _Masked(Audio):
    def __init__(self, mix: Audio, mask: np.ndarray) -> None:
        self._mix, self._mask = mix.at(spectra.RATE), mask
        self.rate, self.length = spectra.RATE, self._mix.length
        self.side = _Masked(mix.side, mask) if mix.side else None

    def _read(self, start: int, stop: int) -> np.ndarray:
        first, last = start // HOP - OVERLAP, stop // HOP + OVERLAP + 1
        gain = np.repeat(_unpacked(self._mask, first, last), np.diff(spectra.BAND_EDGES), axis=1)
        window = spectra.hann(MASK_FFT)
        frames = scipy.fft.irfft(spectra.stft(self._mix.frames(first, last), MASK_FFT) * gain)
        thirds = (frames * (window / (np.square(window).sum() / HOP))).reshape(-1, OVERLAP, HOP)
        out = np.zeros((len(thirds) + OVERLAP - 1, HOP), np.float32)
        for third in range(OVERLAP):
            out[third : third + len(thirds)] += thirds[:, third]
        origin = first * HOP - MASK_FFT // 2
        return out.ravel()[start - origin : stop - origin]
