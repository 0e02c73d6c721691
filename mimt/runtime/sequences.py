"""Run one of our networks over a sequence of any length."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from mimt.dsp.chunking import chunks
from mimt.runtime import weights


def run(name: str, models: Path | None, rows: np.ndarray, length: int, margin: int, multiple: int = 1) -> np.ndarray:
    """The network's output for each of `rows` (steps, features), in chunks of `length` with `margin` of context.

    Each chunk is filled up with zeros to a whole number of `multiple` steps.
    """
    network, outputs = weights.network(name, models), []
    for chunk in chunks(len(rows), length, margin):
        start = max(chunk.padded[0], 0)
        inputs = rows[start : chunk.padded[1]]
        inputs = np.pad(inputs, ((0, -len(inputs) % multiple), (0, 0)))
        outputs.append(network.run(None, {"heard": inputs[None]})[0][0, chunk.start - start : chunk.stop - start])
    return np.concatenate(outputs)
