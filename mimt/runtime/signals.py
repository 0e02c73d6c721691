"""The ways in which a system asks a program to stop. Each system has only some of them."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""Ctrl-C, `kill`, a closed terminal, and Ctrl-Break on Windows."""


def _stops() -> list[signal.Signals]:
    """Handlers can be set only in the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    return [getattr(signal, name) for name in NAMES if is_main and hasattr(signal, name)]


def stop_as_ctrl_c() -> None:
    """Have each of them raise KeyboardInterrupt, so that children and staged files are cleared up."""
    for stop in _stops():
        if stop.name != "SIGHUP" or signal.getsignal(stop) != signal.SIG_IGN:  # nohup has its way.
            signal.signal(stop, signal.default_int_handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Have the signals that would raise KeyboardInterrupt wait until the end of a `with` block."""
    held = [stop for stop in _stops() if signal.getsignal(stop) is signal.default_int_handler]
    caught: list[int] = []
    for stop in held:
        signal.signal(stop, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for stop in held:
            signal.signal(stop, signal.default_int_handler)
    if caught:
        raise KeyboardInterrupt
