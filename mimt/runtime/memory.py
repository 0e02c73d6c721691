"""Hand freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress


def release() -> None:
    """Give freed memory back. glibc keeps what the networks have freed, which LilyPond is about to need."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # musl has no such call, and no need of it.
            ctypes.CDLL(None).malloc_trim(0)
