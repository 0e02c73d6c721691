"""Transkun, a large piano model whose weights come with its package."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from importlib.resources import files
from typing import Any

from mimt.detection.base import Detector
from mimt.dsp.chunking import chunks
from mimt.errors import SetupError
from mimt.runtime.progress import track
from mimt.types.instruments import Instrument
from mimt.types.played import Note, Part
from mimt.types.sound import Audio, Stems

CHUNK_S, MARGIN_S = 120, 8
SHORTEST_S = 0.02
"""The model may give a note no length."""
RATE_STEP = 25
"""In Hz, about a cent. Resampling in pieces needs rates with a common divisor."""


class TranskunDetector(Detector):
    """Hears the whole mix as one piano."""

    name = "transkun"

    @cached_property
    def _model(self) -> Any:
        try:
            import moduleconf
            import torch

            folder = files("transkun") / "pretrained"
            recipe = moduleconf.parseFromFile(str(folder / "2.0.conf"))["Model"]
        except (ImportError, OSError) as error:
            raise SetupError(f"Transkun does not load ({error}): pip install '.[transkun]'") from error
        model = recipe.module.TransKun(conf=recipe.config)
        saved = torch.load(str(folder / "2.0.pt"), map_location="cpu")
        model.load_state_dict(saved.get("best_state_dict") or saved["state_dict"], strict=False)
        return model.eval()

    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = self._model
            import torch

            # The model knows only A4 = 440 Hz, so it hears the recording at the speed that makes it so.
            audio, notes = audio.at(RATE_STEP * round(model.fs * tuning_hz / 440 / RATE_STEP)), []
            stretch = model.fs / audio.rate
            for chunk in track(chunks(audio.length, CHUNK_S * audio.rate, MARGIN_S * audio.rate), "hearing piano"):
                start, stop = max(chunk.padded[0], 0), min(chunk.padded[1], audio.length)
                with torch.no_grad():
                    events = model.transcribe(torch.from_numpy(audio.stereo(start, stop)))
                for note in events:
                    onset_s = start / audio.rate + max(note.start, 0) * stretch
                    length_s = max((note.end - note.start) * stretch, SHORTEST_S)
                    is_key = note.pitch > 0  # Pedals have negative numbers.
                    if is_key and chunk.start <= onset_s * audio.rate < chunk.stop:
                        notes.append(Note(onset_s, onset_s + length_s, note.pitch, max(1, int(note.velocity)), 1.0))
        return [Part.of("piano", notes)]
