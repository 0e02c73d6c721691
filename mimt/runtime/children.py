"""Child programs that never outlive the call that started them."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

NEW_PROCESS_GROUP = 0x200
"""On Windows, it keeps Ctrl-C from the child, which would otherwise seem to have failed."""


def find(program: str | os.PathLike[str]) -> str | None:
    """The absolute path of a program that is given by its path or is on PATH, with or without `.exe`.

    Before Python 3.12, `shutil.which` does not add the extension to a path.
    """
    found = shutil.which(os.fspath(program)) or shutil.which(f"{os.fspath(program)}.exe")
    return found and os.path.abspath(found)


@contextmanager
def child(command: Sequence[str | os.PathLike[str]], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program in a process group of its own, and end it and its own children on the way out."""
    options.setdefault("stdin", subprocess.DEVNULL)
    options |= {"creationflags": NEW_PROCESS_GROUP} if os.name == "nt" else {"start_new_session": True}
    process = subprocess.Popen(command, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            with suppress(OSError):
                _kill_with_children(process.pid)
        process.kill()
        with suppress(OSError):
            process.__exit__(None, None, None)


def _kill_with_children(pid: int) -> None:
    if sys.platform == "win32":
        taskkill = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
        subprocess.run([taskkill, "/F", "/T", "/PID", str(pid)], stdin=subprocess.DEVNULL, capture_output=True)
    elif hasattr(os, "killpg"):
        os.killpg(pid, signal.SIGKILL)
