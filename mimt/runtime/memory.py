"""Hand freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress

M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Have all threads allocate from one heap. glibc gives each its own, and keeps some 50 MB in every one.

    It holds for the whole process, so only the command line asks for it.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def release() -> None:
    """Give freed memory back. glibc keeps what the networks have freed, which LilyPond is about to need."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # musl has no such call, and no need of it.
            ctypes.CDLL(None).malloc_trim(0)
