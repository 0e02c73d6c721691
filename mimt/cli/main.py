"""Choose the command, and turn whatever ends it into one line and an exit status."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import os
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from mimt.cli import console
from mimt.errors import MimtError, OptionError
from mimt.runtime import signals

COMMANDS = ("doctor", "edit", "evaluate", "spectrogram", "train")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else "transcribe"
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None and threading.current_thread() is threading.main_thread():
        gc.set_threshold(100_000)  # Imports and scores make many objects and little garbage.
        atexit.register(gc.freeze)  # The last collection would only delay the exit.
        signals.stop_as_ctrl_c()
    # The matrices here are small, and idle BLAS threads spin on the cores that the networks need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return import_module(f"mimt.cli.{command}").run(words)
    except MimtError as error:
        console.complain(str(error))
        return 2 if isinstance(error, OptionError) else 1
    except KeyboardInterrupt:
        console.complain("stopped")
        return 130
    except OSError as error:
        # Windows calls a write to a closed pipe an invalid argument.
        if error.errno != errno.EPIPE and (os.name, error.errno, error.filename) != ("nt", errno.EINVAL, None):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
