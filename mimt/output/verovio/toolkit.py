"""Start Verovio."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import Any

from mimt.errors import SetupError
from mimt.runtime.files import narrow


def fonts_folder() -> Path:
    """Where Verovio keeps its glyphs."""
    return Path(str(files("verovio") / "data"))


def toolkit() -> Any:
    """A quiet Verovio, for one thread at a time."""
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    made: Any = verovio.toolkit(False)
    if not made.setResourcePath(narrow(fonts_folder())):  # Its default holds only in the thread that imported it.
        raise SetupError(
            f"Verovio cannot read its fonts in {fonts_folder()}; install mimt again, "
            "in a folder whose path has only ASCII letters"
        )
    return made
