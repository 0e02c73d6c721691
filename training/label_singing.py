"""Label the isolated real singing with our own half-trained note network, which then has to hear it in a band."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from datasets import clips
from mimt.audio.files import FileStream
from mimt.audio.recording import record
from mimt.detection.neural.detector import NeuralDetector
from mimt.types.instruments import named
from mimt.types.sound import Stems


def label(corpus: Path, work: Path, models: Path) -> None:
    teacher = NeuralDetector(models)
    for path in clips.unlabelled_singing(corpus):
        if not (target := clips.label_path(work, path)).exists():
            audio = record(FileStream(path))
            parts = teacher.detect(audio, Stems({"vocals": audio}), instruments=[named("vocals")])
            rows = [
                (note.onset_s, note.offset_s, note.pitch, 0)
                for part in parts
                if part.stem == "vocals"
                for note in part.notes
            ]
            clips.write_notes(target, "vocals", np.array(rows, clips.NOTE))
