"""The user's own stems."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mimt.errors import InputError
from mimt.separation.base import Separator
from mimt.types import instruments
from mimt.types.sound import Audio, Mixed, Stems

log = logging.getLogger(__name__)
NOT_SOUND = {
    ".txt", ".csv", ".json", ".md", ".pdf", ".png", ".jpg", ".mid", ".midi", ".ly", ".html", ".musicxml", ".asd"
}  # fmt: skip
OWN_STEMS = {"Guitar": "guitar", "Double bass": "bass"}
"""A guitar with a file of its own is a stem of its own, and a band's double bass is its bass."""


def _energy(audio: Audio) -> float:
    return sum(float(np.square(block).sum()) for block in audio.blocks()) / audio.rate


class FolderSeparator(Separator):
    """Files that name an instrument, such as `bass.wav` or `03 Lead Vox.flac`. Those of one stem are added."""

    name = "folder"

    def __init__(self, folder: Path, read: Callable[[Path], Audio]) -> None:
        self._folder, self._read = folder, read

    def separate(self, audio: Audio) -> Stems:
        found = defaultdict(list)
        for path in sorted(self._folder.iterdir()):
            if not path.is_file() or path.name.startswith(".") or path.suffix.lower() in NOT_SOUND:
                continue
            if not (instrument := instruments.mentioned_in(path.stem)):
                log.log(
                    logging.INFO if "mix" in path.stem.lower() else logging.WARNING,
                    "%s names no instrument and is left out",
                    path,
                )
                continue
            try:
                stem = self._read(path)
            except InputError as error:
                raise InputError(f"the stem {path}: {error}") from error
            if abs(stem.duration_s - audio.duration_s) > 1:
                log.warning(
                    "%s lasts %.1f s and the mix %.1f s; they must start together",
                    path,
                    stem.duration_s,
                    audio.duration_s,
                )
            found[OWN_STEMS.get(instrument.name, instrument.stem)].append(stem)
        if not found:
            raise InputError(f"{self._folder} holds no stems; name them {', '.join(instruments.SCORE_ORDER)}")
        total = _energy(Mixed(*(stem for stems in found.values() for stem in stems)))
        gain = (_energy(audio) / total) ** 0.5 if total else 1.0
        return Stems({name: Mixed(*stems, gain=gain) for name, stems in found.items()})
