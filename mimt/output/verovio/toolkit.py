"""Start Verovio."""

from __future__ import annotations

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from mimt.errors import SetupError
from mimt.runtime.files import narrow

HIDDEN_DEGREE = re.compile(r'<degree print-object="no">.*?</degree>', re.DOTALL)
"""A step that the text of its chord symbol has already. Verovio would print it all the same."""


def fonts_folder() -> Path:
    """Where Verovio keeps its glyphs."""
    return Path(str(files("verovio") / "data"))


def toolkit() -> Any:
    """A quiet Verovio that takes our MusicXML, for one thread at a time."""
    import verovio

    class Toolkit(verovio.toolkit):
        def loadData(self, data: str) -> bool:
            return super().loadData(HIDDEN_DEGREE.sub("", data))

    verovio.enableLog(verovio.LOG_OFF)
    made: Any = Toolkit(False)
    if not made.setResourcePath(narrow(fonts_folder())):  # Its default holds only in the thread that imported it.
        raise SetupError(
            f"Verovio cannot read its fonts in {fonts_folder()}; install mimt again, "
            "in a folder whose path has only ASCII letters"
        )
    return made
