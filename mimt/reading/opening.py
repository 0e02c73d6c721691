"""What every reader of a file needs."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import BinaryIO

from mimt.errors import InputError
from mimt.runtime.files import unlimited
from mimt.types.played import LONGEST_S


def open_input(path: Path) -> BinaryIO:
    """Open a file for binary reading. It is an `InputError` if it is missing, unreadable or empty."""
    if re.match(r"[a-zA-Z][\w+.-]+:[/\\]", str(path)) and not os.path.exists(path):
        raise InputError("this is a URL, and mimt works offline; download it first")
    try:
        file = unlimited(path).open("rb")
    except (OSError, ValueError) as error:
        cause = (
            "no such file" if isinstance(error, FileNotFoundError) else getattr(error, "strerror", None) or str(error)
        )
        raise InputError(cause.lower()) from error
    if not file.peek(1):
        file.close()
        raise InputError("the file is empty")
    return file


def too_long() -> InputError:
    """The error for an input that is over the limit of length."""
    return InputError(f"it is longer than the limit of {LONGEST_S // 3600} hours; cut it into shorter files")
