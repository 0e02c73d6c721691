"""Teach the note network."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mimt import spectra
from mimt.detection.neural import features
from mimt.detection.neural.features import FAMILIES, KEYS, VOICES
from training.data.bank import BACKING, NOMINAL_RMS
from training.data.mixing import Example, Take
from training.loop import run_network
from training.nets.notes import NoteNet
from training.tasks.listener import Listener, onset_target

ONSET_WEIGHTS = np.array([2.0, 1.0, 0.7, 0.7, 1.0], np.float32)
"""By voice. A singer has few notes, and they matter most; piano and other are also taught through `any`."""


def _levels_db(take: Take, notes: np.ndarray) -> np.ndarray:
    assert take.track.notes is not None
    if notes["velocity"].all():
        return take.gain_db + 40 * np.log10(notes["velocity"] / np.median(take.track.notes["velocity"]))
    starts = np.maximum(take.start_s + notes["onset_s"] * 2 ** (take.shift / 12), 0) * spectra.RATE
    power = [np.square(take.track.samples[int(start) :][:6400], dtype="f4").sum() / 6400 for start in starts]
    return take.gain_db + 10 * np.log10(np.array(power) / (NOMINAL_RMS * 32767) ** 2 + 1e-3)


def targets(example: Example, frames: int) -> dict[str, np.ndarray]:
    """Rolls of (frames, KEYS, ...). `known` says for which voices the example has labels."""
    onset, frame = np.zeros((2, frames, KEYS, len(VOICES)), "f4")
    level, family = np.full((frames, KEYS), np.nan, "f4"), np.full((frames, KEYS), -1)
    known = np.ones(len(VOICES), "f4")
    for take in example.takes:
        stem, notes = take.track.stem, take.notes()
        if stem == "drums":
            continue
        if notes is None:
            known[[VOICES.index(v) for v in (VOICES[1:] if stem == BACKING else (stem, "any"))]] = 0
            continue
        notes = notes[(notes["offset_s"] > 0) & (notes["onset_s"] < frames * spectra.FRAME_S)]
        voice = VOICES.index(stem)
        for (on, off, pitch, _), decibels in zip(notes.tolist(), _levels_db(take, notes), strict=True):
            key = round(pitch) - features.LOWEST_PITCH
            if 0 <= key < KEYS:
                start, end = round(on / spectra.FRAME_S), round(off / spectra.FRAME_S)
                span = slice(max(start, 0), max(end, start + 1, 0))
                onset[:, key, voice] = np.maximum(onset[:, key, voice], onset_target(on / spectra.FRAME_S, frames))
                frame[span, key, voice] = 1
                family[span, key][:10] = FAMILIES.index(take.track.family)
                level[max(start - 1, 0) : max(start + 2, 0), key] = decibels / features.LEVEL_DB
    onset[..., -1], frame[..., -1] = onset.max(axis=2), frame.max(axis=2)
    return {"onset": onset, "frame": frame, "level": level, "family": family, "known": known}


class NotesTask(Listener):
    name, steps, batch = "notes", 10500, 6
    network = staticmethod(NoteNet)
    recipes = {  # noqa: RUF012
        "real_piano": 13, "piano": 3, "voice": 5, "produced_voice": 1, "line": 4, "ensemble": 5, "guitar": 6, "lead": 9,
        "rendered_band": 5, "keyboard_band": 18, "sung_band": 9, "remixed_band": 11, "real_band": 3, "karaoke": 4,
        "duo": 3, "lone_stem": 3, "nothing": 0.5,
    }  # fmt: skip

    @staticmethod
    def sample_input() -> Tensor:
        return torch.rand(1, 96, features.ROWS, features.NOTE_INPUTS)

    def losses(self, network: nn.Module, rng: np.random.Generator) -> dict[str, Tensor]:
        examples = self.examples(rng)
        heard = np.stack([features.note_features(example.mix, shares) for example, shares in examples])
        rolls = [targets(example, self.frames) for example, _ in examples]
        wanted = {name: torch.from_numpy(np.stack([roll[name] for roll in rolls])) for name in rolls[0]}
        said = run_network(network, heard)
        # Scores are means over recordings, so a sparse example counts for nearly as much as a dense one.
        density = (wanted["onset"][..., -1].sum((1, 2)) / 2 + 6) / 30
        weight = (wanted["known"] * torch.from_numpy(ONSET_WEIGHTS) / density.sqrt()[:, None])[:, None, None]
        scale = self.batch * self.frames
        both = functional.binary_cross_entropy_with_logits(
            said[..., :10].contiguous(), torch.cat([wanted["onset"], wanted["frame"]], 3), reduction="none"
        )
        both = both.sum((1, 2), keepdim=True) / scale
        cells = (wanted["family"] >= 0).nonzero(as_tuple=True)
        sounding, level = said[cells], wanted["level"][cells]
        return {
            "onset": (both[..., features.ONSET] * weight).sum(),
            "frame": 0.22 * (both[..., features.FRAME] * weight).sum(),
            "level": 0.2 * (sounding[:, features.LEVEL] - level)[level.isfinite()].abs().sum() / scale,
            "family": 0.12
            * functional.cross_entropy(sounding[:, features.FAMILY], wanted["family"][cells], reduction="sum")
            / scale,
        }
