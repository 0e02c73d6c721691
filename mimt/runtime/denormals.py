"""Flush denormal numbers to zero while a network runs, and only then.

Intel's processors are many times slower on them. ONNX Runtime can switch them off, but does so for good in the thread
that opens the first session, which changes the arithmetic of the program that called us.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
ENVIRONMENT_BYTES = 256
"""More than C's fenv_t takes on any system."""
_flushing: list[Any] = []
"""The floating-point environment that ONNX Runtime has set, once it has."""


@cache
def _c_library() -> Any:
    with suppress(OSError):
        library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
        if hasattr(library, "fegetenv"):
            return library
    return None


def _environment() -> Any:
    state = ctypes.create_string_buffer(ENVIRONMENT_BYTES)
    return state if _c_library() and not _c_library().fegetenv(state) else None


def opened_aside(open_session: Callable[[], T]) -> T:
    """Open a session in a thread of its own, and note what that does to the thread."""

    def work() -> T:
        try:
            return open_session()
        finally:
            if not _flushing:
                _flushing.append(_environment())

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


@contextmanager
def flushed() -> Iterator[None]:
    """Compute as that thread would, for the length of a `with` block."""
    if not (_flushing and _flushing[0] and (before := _environment())):
        yield
        return
    try:
        _c_library().fesetenv(_flushing[0])
        yield
    finally:
        _c_library().fesetenv(before)
