"""The format `midi`."""

from __future__ import annotations

from pathlib import Path

from mimt.output import midi
from mimt.output.base import Result, Writer


class MidiWriter(Writer):
    """performance.mid: the notes as they were played."""

    files = ("performance.mid",)

    def write(self, result: Result, folder: Path) -> None:
        if result.performance.parts:
            midi.write_midi(result.performance, folder / "performance.mid")
