"""A folder of results. Files arrive whole, and a record of what mimt wrote tells its files from the user's."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from typing import Any

from mimt.errors import OutputError

log = logging.getLogger(__name__)
RECORD = ".mimt.json"


def digest(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of_text(text: str) -> str:
    """The SHA-256 that a text has as a UTF-8 file."""
    return hashlib.sha256(text.encode()).hexdigest()


def is_as_written(path: Path, *marks: str | None) -> bool:
    """Whether there is a file with one of these digests."""
    return path.is_file() and digest(path) in marks


def record_of(folder: Path) -> dict[str, Any]:
    """What mimt last recorded in a folder. Empty if there is none to be read, and then every file is the user's."""
    with suppress(OSError, ValueError):
        record = json.loads((folder / RECORD).read_bytes())
        if isinstance(record, dict) and isinstance(record.get("files"), dict):
            return record
    return {}


def _prefix(folder: Path) -> str:
    return f".mimt-{hashlib.sha256(os.fsencode(folder.absolute().name)).hexdigest()[:12]}"


def sweep(folder: Path) -> None:
    """Remove what a killed run had staged for this folder."""
    for place in folder, folder.absolute().parent:
        with suppress(OSError):
            for abandoned in place.glob(f"{_prefix(folder)}-*.partial"):
                shutil.rmtree(abandoned, ignore_errors=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty hidden folder on the same disk, which is gone afterwards."""
    sweep(folder)
    stage = (folder if os.path.isdir(folder) else folder.parent) / f"{_prefix(folder)}-{uuid.uuid4().hex[:8]}.partial"
    try:
        stage.mkdir(parents=True)
        yield stage
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {(error.strerror or str(error)).lower()}") from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def check_writable(folder: Path) -> None:
    """Raise `OutputError` now if `folder` cannot be written, and not after minutes of listening."""
    with staging(folder):
        pass


def rescue(notes: str) -> Path | None:
    """Put a transcription's text somewhere else, if any of the usual places has room."""
    for place in tempfile.gettempdir, Path.home:
        with suppress(OSError, RuntimeError):
            handle, name = tempfile.mkstemp(".json", "mimt-", place())
            try:
                with open(handle, "w", encoding="utf-8") as file:
                    file.write(notes)
                return Path(name)
            except OSError:
                os.unlink(name)
    return None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Signals that would raise KeyboardInterrupt wait until the end of the block."""
    ours = threading.current_thread() is threading.main_thread()
    held = [stop for stop in signal.Signals if ours and signal.getsignal(stop) is signal.default_int_handler]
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


def publish(stage: Path, folder: Path, outdated: Collection[str], facts: dict[str, Any]) -> list[Path]:
    """Move the staged files into `folder`, and return their paths. `facts` go into its record.

    Our own earlier files that fit a pattern in `outdated` go. A file that the user changed is kept under another name.
    """
    new = {path.relative_to(stage).as_posix(): digest(path) for path in sorted(stage.rglob("*")) if path.is_file()}
    record = record_of(folder)
    old = {
        name: mark
        for name, mark in record.get("files", {}).items()
        if not Path(name).is_absolute() and ".." not in Path(name).parts
    }
    stale = [name for name in old if name not in new and any(fnmatchcase(name, pattern) for pattern in outdated)]
    (stage / RECORD).write_text(
        json.dumps(facts | {"files": {n: m for n, m in old.items() if n not in stale} | new}, indent=1)
    )
    with _uninterrupted():
        if not folder.exists():
            stage.rename(folder)
            return [folder / name for name in new]
        for name in stale:
            if is_as_written(folder / name, old[name]):
                (folder / name).unlink()
                if "/" in name and not any((folder / name).parent.iterdir()):
                    (folder / name).parent.rmdir()
        for name in *new, RECORD:
            target = folder / name
            if name != RECORD and os.path.lexists(target) and not is_as_written(target, old.get(name), new[name]):
                names = (target.with_name(f"{target.stem}.edited{f'-{n}' * (n > 1)}{target.suffix}") for n in count(1))
                kept = target.rename(next(path for path in names if not os.path.lexists(path)))
                log.warning("%s was edited, so it is kept as %s", target, kept.name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(target)
    return [folder / name for name in new]
