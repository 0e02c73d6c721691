"""A folder of results. Files arrive whole, and a record of what mimt wrote tells its files from the user's."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from mimt.errors import OutputError
from mimt.runtime import files, signals

log = logging.getLogger(__name__)
RECORD = ".mimt.json"


def digest(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with files.unlimited(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of_text(text: str) -> str:
    """The SHA-256 that a text has as a UTF-8 file."""
    return hashlib.sha256(text.encode()).hexdigest()


def is_as_written(path: Path, *marks: str | None) -> bool:
    """Whether there is a file with one of these digests."""
    return files.unlimited(path).is_file() and digest(path) in marks


def record_of(folder: Path) -> dict[str, Any]:
    """What mimt last recorded in a folder. Empty if there is none to be read, and then every file is the user's."""
    with suppress(OSError, ValueError):
        record = json.loads(files.unlimited(folder / RECORD).read_bytes())
        if isinstance(record, dict) and isinstance(record.get("files"), dict):
            return record
    return {}


def _prefix(folder: Path) -> str:
    return f".mimt-{hashlib.sha256(os.fsencode(folder.absolute().name)).hexdigest()[:12]}"


def sweep(folder: Path) -> None:
    """Remove what a killed run had staged for this folder."""
    for place in folder, folder.absolute().parent:
        with suppress(OSError):
            for abandoned in files.unlimited(place).glob(f"{_prefix(folder)}-*.partial"):
                shutil.rmtree(abandoned, ignore_errors=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty hidden folder on the same disk, which is gone afterwards."""
    sweep(folder)
    place = files.unlimited(folder)
    stage = (place if os.path.isdir(place) else place.parent) / f"{_prefix(folder)}-{uuid.uuid4().hex[:8]}.partial"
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
                with open(handle, "w", encoding="utf-8", newline="\n") as file:
                    file.write(notes)
                return Path(name)
            except OSError:
                os.unlink(name)
    return None


def publish(stage: Path, folder: Path, outdated: Collection[str], facts: dict[str, Any]) -> list[Path]:
    """Move the staged files into `folder`, and return their paths. `facts` go into its record.

    Our own earlier files that fit a pattern in `outdated` go. A file that the user changed is kept under another name.
    If one file cannot be moved, as when a viewer on Windows has it open, all is put back as it was.
    """
    new = {path.relative_to(stage).as_posix(): digest(path) for path in sorted(stage.rglob("*")) if path.is_file()}
    record = record_of(folder)
    old = {
        name: mark
        for name, mark in record.get("files", {}).items()
        if not Path(name).is_absolute() and ".." not in Path(name).parts
    }
    stale = [name for name in old if name not in new and any(fnmatchcase(name, pattern) for pattern in outdated)]
    kept = {name: mark for name, mark in old.items() if name not in stale}
    (stage / RECORD).write_text(json.dumps(facts | {"files": kept | new}, indent=1), encoding="utf-8")
    with signals.uninterrupted():
        if not _moved_whole(stage, files.unlimited(folder)):
            with _Update(stage, folder) as update:
                for name in stale:
                    update.remove(name, old[name])
                for name in new:
                    update.put(name, old.get(name), new[name])
                update.put(RECORD)
    return [folder / name for name in new]


def _moved_whole(stage: Path, folder: Path) -> bool:
    """Windows does not rename a folder while any file in it is open."""
    if not os.path.lexists(folder):
        with suppress(PermissionError):
            files.replace(stage, folder)
            return True
    return False


class _Update:
    """Changes to a folder, which are undone in reverse if one of them fails."""

    def __init__(self, stage: Path, folder: Path) -> None:
        self._stage, self._shown, self._folder = stage, folder, files.unlimited(folder)
        self._spares = (stage / f".spare-{number}" for number in count())
        self._name, self._edited, self._undo = "", dict[str, str](), list[Callable[[], object]]()

    def remove(self, name: str, mark: str) -> None:
        """Take away a file of ours, unless it was edited."""
        self._name, target = name, self._folder / name
        if is_as_written(target, mark):
            self._move(target, next(self._spares))
            if "/" in name:
                with suppress(OSError):  # It stays if anything else is in it.
                    target.parent.rmdir()
                    self._undo.append(target.parent.mkdir)

    def put(self, name: str, *marks: str | None) -> None:
        """Move a staged file in. What is there is kept if `marks`, its earlier and its new digest, do not fit it."""
        self._name, target = name, self._folder / name
        if not target.parent.is_dir():
            target.parent.mkdir(parents=True)
            self._undo.append(target.parent.rmdir)
        if marks and os.path.lexists(target) and not is_as_written(target, *marks):
            names = (target.with_name(f"{target.stem}.edited{f'-{n}' * (n > 1)}{target.suffix}") for n in count(1))
            self._move(target, kept := next(path for path in names if not os.path.lexists(path)))
            self._edited[name] = kept.name
        if not os.path.exists(target):
            self._move(self._stage / name, target)
        elif marks and is_as_written(target, marks[-1]):
            with suppress(PermissionError):  # It is right already, so a viewer may keep it.
                os.replace(self._stage / name, target)
        else:
            shutil.copy2(target, spare := next(self._spares))  # A copy, so that the file is never absent.
            files.replace(self._stage / name, target)
            self._undo.append(partial(files.replace, spare, target))

    def _move(self, source: Path, target: Path) -> None:
        files.replace(source, target)
        self._undo.append(partial(files.replace, target, source))

    def __enter__(self) -> _Update:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        for step in reversed(self._undo) if error else ():
            with suppress(OSError):
                step()
        for name, kept in () if error else self._edited.items():
            log.warning("%s was edited, so it is kept as %s", self._shown / name, kept)
        if isinstance(error, PermissionError):
            raise OutputError(
                f"{self._shown / self._name} is open in another program, or read-only, so nothing was changed; "
                "close it and run mimt again"
            ) from error
