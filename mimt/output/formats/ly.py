"""The format `ly`."""

from __future__ import annotations

from pathlib import Path

from mimt.output.base import Result, Writer
from mimt.output.lily.source import sources


class LilyPondWriter(Writer):
    """The LilyPond source of each PDF."""

    files = ("*.ly",)

    def write(self, result: Result, folder: Path) -> None:
        for name, source in sources(result.score).items() if result.score else ():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / f"{name}.ly").write_text(source, encoding="utf-8", newline="\n")
