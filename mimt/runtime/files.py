"""Files on Windows, where an open one cannot be moved, a path has a limit, and some names are taken."""

from __future__ import annotations

import ctypes
import os
import re
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from mimt.types.text import DEVICE_NAME

WAITS_S = (0.02, 0.05, 0.1, 0.2, 0.4)
"""A virus scanner, an indexer or OneDrive opens each new file for a moment."""
LONGEST_PATH = 32768
EXTENDED = "\\\\?\\"


def replace(source: Path, target: Path) -> None:
    """Rename a file or folder, over any file that is there. It waits a moment for one that is in use."""
    for wait_s in WAITS_S:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait_s)
    os.replace(source, target)


def real(path: Path) -> Path:
    """The absolute path without links, as far as the drive can tell where they lead. Some on Windows cannot."""
    with suppress(OSError):
        return Path(os.path.realpath(path))
    return Path(os.path.abspath(path))


def extended(absolute: str) -> str:
    r"""An absolute Windows path in the `\\?\` form, which may be longer than 260 characters."""
    if absolute.startswith((EXTENDED, "\\\\.\\")):
        return absolute
    return EXTENDED + (f"UNC{absolute[1:]}" if absolute.startswith("\\\\") else absolute)


def unlimited(path: Path) -> Path:
    """The same place, in a form that the system takes at any length. Messages should show the path as it was."""
    return Path(extended(os.path.abspath(path))) if os.name == "nt" else path


def narrow(path: Path) -> str:
    """A path for a C library that opens files in the ANSI code page: on Windows, the short one in ASCII, if any."""
    if sys.platform == "win32" and not str(path).isascii():
        short = ctypes.create_unicode_buffer(LONGEST_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short)):
            return short.value
    return str(path)


def allowed_name(name: str) -> str:
    """A folder's name as this system can have it. Windows drops a last dot, and takes `aux` for a device."""
    if sys.platform == "win32":
        name = re.sub(r'[\\:*?"<>|]', " ", name).rstrip(". ")
        return f"_{name}" if DEVICE_NAME.match(name) else name
    return name


def scratch_folder(prefix: str = "mimt-", parent: Path | None = None) -> tempfile.TemporaryDirectory[str]:
    """A temporary folder. A file in it that is still in use at the end is no error."""
    return tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True)
