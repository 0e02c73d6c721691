"""From the paths that the user gave to a job for each input, with a folder of its own."""

from __future__ import annotations

import hashlib
import logging
import os
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path

from mimt.output import claims
from mimt.output import folder as results
from mimt.output.json_file import NAME
from mimt.runtime.files import allowed_name, real, unlimited
from mimt.types.text import one_line

log = logging.getLogger(__name__)
EXTENSIONS = (
    "wav w64 rf64 aif aiff aifc caf au flac ape wv mp2 mp3 m4a m4b aac ac3 ogg oga opus wma amr mka "
    "mp4 m4v mov mkv webm avi wmv mpg mpeg 3gp flv mid midi kar rmi"
)
"""What counts as an input inside a folder. A file that is named outright may have any name."""
LONGEST_NAME_BYTES = 200
"""Most disks allow 255, and a number may be added."""


@dataclass(frozen=True)
class Job:
    """One input, and the folder for its results."""

    source: Path
    folder: Path
    label: str
    """The input as the user knows it."""
    resumable: bool = False
    """Whether results that are already there will do."""


def path_mark(path: Path) -> str:
    """A short hash of a path. It tells inputs apart without putting the user's paths into shared files."""
    return hashlib.sha256(os.fsencode(real(path))).hexdigest()[:16]


def _inside(folder: Path) -> Iterator[Path]:
    def left_out(error: OSError) -> None:
        log.warning("%s cannot be read (%s), and is left out", error.filename, (error.strerror or "").lower())

    ours: set[Path] = set()
    for found, folders, names in os.walk(top := unlimited(folder), onerror=left_out):
        place = folder / Path(found).relative_to(top)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        ours |= {Path(place, name) for name in results.record_of(place).get("files", ())}
        for path in (Path(place, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix[1:].lower().strip() in EXTENSIONS.split() and path not in ours and not path.is_fifo():
                yield path


def _folders(source: Path, parent: Path) -> Iterator[Path]:
    name = os.fsencode(source.stem.strip())[:LONGEST_NAME_BYTES].decode(errors="ignore")
    name = allowed_name(name if name.isprintable() else one_line(name))
    if not name.strip("."):
        name = "recording"
    yield parent / name
    for number in count(2):
        yield parent / f"{name}-{number}"


def _comparable(folder: Path) -> str:
    """A folder's path without the case and the composition of its letters, which many disks ignore."""
    return unicodedata.normalize("NFC", str(folder)).casefold()


def _is_free(folder: Path, source: Path) -> bool:
    """A folder is taken if it holds the results of another recording."""
    if os.path.lexists(unlimited(folder)) and not os.path.isdir(unlimited(folder)):
        return False
    record = results.record_of(folder)
    with suppress(OSError):
        return (
            "source" not in record
            or real(source) == real(folder / NAME)
            or (unlimited(source).is_file() and record["source"] == results.digest(source))
        )
    return False


def _earlier(source: Path, parent: Path) -> Path | None:
    """The folder in `parent` that an earlier run gave to this input."""
    for folder in _folders(source, parent):
        if not os.path.lexists(unlimited(folder)):
            break
        if results.record_of(folder).get("path") == path_mark(source):
            return folder
    return None


@contextmanager
def claimed(job: Job) -> Iterator[Job]:
    """The job, whose folder is held for a `with` block. It gets another if a second run took the planned one."""
    for folder in chain([job.folder], _folders(job.source, job.folder.parent)):
        if _is_for(folder, job.source):
            with claims.claimed(folder):
                if _is_for(folder, job.source):
                    yield replace(job, folder=folder)
                    return


def _is_for(folder: Path, source: Path) -> bool:
    return results.record_of(folder).get("path") == path_mark(source) or _is_free(folder, source)


def plan(inputs: Sequence[tuple[Path, str]], out: Path) -> list[Job]:
    """A job for each file among `inputs`, which are paths with their labels. A folder's layout is mirrored in `out`."""
    wanted: dict[str, Job] = {}  # By absolute path. So far, each job has only the parent of its folder.
    for given, label in inputs:
        if os.path.isdir(given):
            for path in _inside(given):
                parent = out / path.parent.relative_to(given)
                wanted.setdefault(os.path.abspath(path), Job(path, parent, str(path), resumable=True))
        else:
            wanted.setdefault(os.path.abspath(given), Job(given, out, label))
    earlier = {job: _earlier(job.source, job.folder) for job in wanted.values()}
    taken = {_comparable(folder) for folder in earlier.values() if folder}
    jobs = []
    for job in wanted.values():
        untaken = (folder for folder in _folders(job.source, job.folder) if _comparable(folder) not in taken)
        folder = earlier[job] or next(folder for folder in untaken if _is_free(folder, job.source))
        taken.add(_comparable(folder))
        jobs.append(replace(job, folder=folder))
    return jobs
