"""The format `stems`."""

from __future__ import annotations

import logging
from pathlib import Path

from mimt.output.base import Result, Writer
from mimt.output.sound import write_wav

log = logging.getLogger(__name__)


class StemWriter(Writer):
    """A WAV file of each separated stem, at the rate and level of the recording."""

    files = ("stems/*",)

    def write(self, result: Result, folder: Path) -> None:
        if not (result.audio and result.stems and result.stems.audio):
            log.warning("nothing was separated, so there are no stems to write")
            return
        (folder / "stems").mkdir()
        for stem, audio in result.stems.audio.items():
            write_wav(audio.at(result.audio.native_rate), folder / "stems" / f"{stem}.wav", 1 / result.audio.gain)
