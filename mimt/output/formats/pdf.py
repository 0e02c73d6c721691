"""The format `pdf`."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from mimt.output.base import Engraver, Result, Writer
from mimt.runtime import memory


class PdfWriter(Writer):
    """The score and the parts, from the chosen engraver."""

    files = ("*.pdf",)
    in_background = True

    def __init__(self, engraver: Engraver) -> None:
        self._engraver = engraver

    def write(self, result: Result, folder: Path) -> None:
        with self.writing(result, folder):
            pass

    def writing(self, result: Result, folder: Path) -> AbstractContextManager[None]:
        if not result.score:
            return nullcontext()
        memory.release()
        return self._engraver.engraving(result.score, folder, result.earlier)
