"""Messages and progress bars, on standard error."""

from __future__ import annotations

import logging
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from mimt.runtime import progress


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a file's name cannot move the cursor."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _clear() -> str:
    """Wipes a progress bar, with spaces: the console of Windows would print an escape sequence as it is."""
    return f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r" if sys.stderr.isatty() else ""


def complain(message: str) -> None:
    """Print one line on standard error."""
    print(f"{_clear()}mimt: {printable(message)}", file=sys.stderr)


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.INFO or message not in self._said:  # Every worker has the same things to note.
            complain(f"warning: {message}" if record.levelno >= logging.WARNING else message)
        self._said.add(message)
        if record.exc_info:
            print(logging.Formatter().formatException(record.exc_info), file=sys.stderr)


def _bar(items: Sequence, label: str) -> Iterable:
    from tqdm import tqdm

    return tqdm(items, label, leave=False, bar_format="{desc:>14} {percentage:3.0f}% |{bar:30}| {remaining}")


@contextmanager
def talking(*, quiet: bool = False, verbose: bool = False) -> Iterator[None]:
    """Show mimt's log, and on a terminal its progress, for the length of a `with` block."""
    ours, handler = logging.getLogger("mimt"), _Messages()
    level = ours.level
    ours.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    ours.addHandler(handler)
    try:
        with progress.watched_by(_bar if sys.stderr.isatty() and not quiet else None):
            yield
    finally:
        ours.removeHandler(handler)
        ours.setLevel(level)
