"""A folder of results. It holds one piece, files arrive whole, and only what can be made again is replaced.

Its record has the digest of each file that mimt wrote (`files`), and of those among them that their input would not
give again (`irreplaceable`). `source` and `piece` are those of the `Origin`.
"""

from __future__ import annotations

import glob
import hashlib
import json
import logging
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from mimt.output import claims
from mimt.output.json_file import NAME
from mimt.output.origin import Origin, Piece
from mimt.output.update import Update
from mimt.runtime import files, signals

log = logging.getLogger(__name__)
RECORD, HISTORY = ".mimt.json", ".mimt-edits"
"""The folder's record, and the editor's versions of its transcription."""
OF_A_FINISHED_RUN = ("formats", "settings", "run")
"""The facts by which a catalogue skips a folder."""
Record = dict[str, Any]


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


def record_of(folder: Path) -> Record:
    """What mimt last recorded in a folder. Empty if there is none to be read, and then every file is the user's."""
    with suppress(OSError, ValueError):
        record = json.loads(files.unlimited(folder / RECORD).read_bytes())
        if isinstance(record, dict) and isinstance(record.get("files"), dict):
            # A run that was killed while it moved its files in has left only some of them.
            arriving = record.pop("arriving", {})
            arrived = {name: mark for name, mark in arriving.items() if is_as_written(folder / name, mark)}
            marks = record["files"] | arrived
            return record | {"files": {name: mark for name, mark in marks.items() if _is_inside(name)}}
    return {}


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty hidden folder inside `folder`, which is claimed meanwhile. It is gone afterwards."""
    with claims.claimed(folder):
        stage = files.unlimited(folder) / claims.STAGED.replace("*", uuid.uuid4().hex[:8])
        try:
            stage.mkdir()
            yield stage
        except OSError as error:
            raise claims.cannot_write(folder, error) from error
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


def publish(
    stage: Path, folder: Path, outdated: Collection[str], facts: Record, origin: Origin | None = None
) -> list[Path]:
    """Move the staged files into `folder`, and return their paths. `facts` go into its record.

    If the folder holds another piece than that of the `origin`, that moves to a subfolder first. Our own earlier files
    that fit a pattern in `outdated` go. A file that the user changed, or that cannot be made again, is kept under
    another name. If one file cannot be moved, as when a viewer on Windows has it open, all is put back as it was.
    """
    new = {path.relative_to(stage).as_posix(): digest(path) for path in sorted(stage.rglob("*")) if path.is_file()}
    record, warnings = record_of(folder), []
    with signals.uninterrupted(), Update(stage, folder) as update:
        if origin and _holds_another_piece(folder, record, origin):
            home = _set_aside(update, folder, record, origin)
            warnings.append(f"{folder} held the results of another input; they are kept in {folder / home}")
            record = {}
        old, facts = record.get("files", {}), _with_origin(facts, record, origin)
        protected, irreplaceable = _irreplaceable(folder, record, origin, new)
        unfinished = {name: value for name, value in facts.items() if name not in OF_A_FINISHED_RUN}
        _record(update, unfinished | {"arriving": new}, old, irreplaceable | protected)
        stale = [name for name in old if name not in new and any(fnmatchcase(name, pattern) for pattern in outdated)]
        for name in [*stale, *new]:
            kept = _replace(update, stage, folder, name, old.get(name), new.get(name), protected)
            if kept:
                warnings.append(kept)
        marks = {name: mark for name, mark in old.items() if name not in stale} | new
        _record(update, facts, marks, irreplaceable & {*marks.values()})
    for warning in warnings:
        log.warning("%s", warning)
    return [folder / name for name in new]


def _record(update: Update, facts: Record, marks: dict[str, str], irreplaceable: set[str]) -> None:
    update.write(json.dumps(facts | {"files": marks, "irreplaceable": sorted(irreplaceable)}, indent=1), RECORD)


def _with_origin(facts: Record, record: Record, origin: Origin | None) -> Record:
    if not origin:
        return facts
    # Work in place leaves the folder that of its recording.
    earlier = {name: record[name] for name in ("source", "path") if name in record}
    if not origin.in_place and earlier.get("source") != origin.source:
        earlier = {}
    return {"source": origin.source} | earlier | facts | {"piece": astuple(origin.piece)}


def _holds_another_piece(folder: Path, record: Record, origin: Origin) -> bool:
    piece = Piece(*record["piece"]) if "piece" in record else None
    if origin.in_place:
        return bool(piece and piece.differs_from(origin.piece))
    if record.get("source") == origin.source:
        # One file may have several audio streams.
        return bool(piece and piece.differs_from(origin.piece))
    if piece and piece.is_same_recording(origin.piece) and "json" in record.get("formats", ()):
        return False  # Another version of it, of which only the transcription has to be kept.
    return "source" in record or "formats" in record or files.unlimited(folder / HISTORY).is_dir()


def _set_aside(update: Update, folder: Path, record: Record, origin: Origin) -> str:
    """Move a piece's files, their kept copies and its history to a new subfolder, and return the name of that."""
    place, marks = files.unlimited(folder), record.get("files", {})
    home = next(name for number in count(1) if not os.path.lexists(place / (name := f"earlier-{number}")))
    names = {NAME, *marks}
    for path in map(PurePosixPath, list(names)):
        copies = place.glob(f"{glob.escape(str(path.with_suffix('')))}.edited*{glob.escape(path.suffix)}")
        names |= {copy.relative_to(place).as_posix() for copy in copies}
    if origin.in_place and not is_as_written(folder / NAME, marks.get(NAME)):
        names.remove(NAME)  # It is the new piece's.
    update.write(json.dumps({"files": {}} | record, indent=1), f"{home}/{RECORD}")
    for name in [HISTORY, *sorted(names)]:
        if os.path.lexists(place / name):
            update.rename(name, f"{home}/{name}")
    return home


def _irreplaceable(
    folder: Path, record: Record, origin: Origin | None, new: dict[str, str]
) -> tuple[set[str], set[str]]:
    """The digests of our files that this run must keep, and of those that later runs must."""
    old, known = record.get("files", {}), set(record.get("irreplaceable", ()))
    if not origin:
        return known, known
    transcription = {old[NAME]} if NAME in old else set()
    is_edited = not is_as_written(folder / NAME, old.get(NAME))
    if "irreplaceable" not in record and is_edited and files.unlimited(folder / HISTORY).is_dir():
        known = set(old.values())  # The records of earlier releases do not tell which files the editor wrote.
    if origin.in_place:
        # The pages follow from the transcription, so keeping that is enough for now.
        from_edits = is_edited or NAME in new or transcription <= known
        return transcription, known | set(new.values()) if from_edits else known
    if record.get("source") != origin.source:
        known |= transcription
    return known, known - set(new.values())


def _replace(
    update: Update, stage: Path, folder: Path, name: str, old: str | None, new: str | None, protected: set[str]
) -> str | None:
    """Bring one file from its `old` digest to its `new` one, where None is no file. Returns a warning if one is due."""
    target = files.unlimited(folder / name)
    now = digest(target) if target.is_file() else None
    if new and now == new:
        with suppress(PermissionError):  # It is right already, so a viewer may keep it.
            os.replace(stage / name, target)
        return None
    is_ours, warning = bool(now and now == old), None
    if is_ours and now in protected:
        warning = f"{folder / name} cannot be made again, so it is kept as {_keep(update, folder, name)}"
    elif is_ours and not new:
        update.remove(name)
    elif new and not is_ours and os.path.lexists(target):
        warning = f"{folder / name} was edited, so it is kept as {_keep(update, folder, name)}"
    if new:
        update.put(stage / name, name)
    return warning


def _keep(update: Update, folder: Path, name: str) -> str:
    """Rename a file, as to `score.edited.ly`, and return its new name."""
    path = PurePosixPath(name)
    kept = path.with_stem(f"{path.stem}.edited")
    numbers = count(2)
    while os.path.lexists(files.unlimited(folder / kept)):
        kept = path.with_stem(f"{path.stem}.edited-{next(numbers)}")
    update.rename(name, str(kept))
    return kept.name
