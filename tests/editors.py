"""`mimt edit` as a process of its own."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def editing(*words, **more):
    """The process, and the address that it prints."""
    command = [sys.executable, "-m", "mimt", "edit", *map(str, words), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **more) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()
