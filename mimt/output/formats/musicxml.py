"""The format `musicxml`."""

from __future__ import annotations

from pathlib import Path

from mimt.output.base import Result, Writer


class MusicXmlWriter(Writer):
    """score.musicxml: the score for other notation programs."""

    files = ("score.musicxml",)

    def write(self, result: Result, folder: Path) -> None:
        if result.musicxml:
            (folder / "score.musicxml").write_text(result.musicxml, encoding="utf-8", newline="\n")
