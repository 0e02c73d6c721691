"""Spleeter's weights: fetched once, verified, and moved into the cache whole."""

from __future__ import annotations

import hashlib
import http.client
import json
import logging
import os
import shutil
import tarfile
from pathlib import Path
from urllib.request import urlopen

from mimt.errors import SetupError
from mimt.runtime import files
from mimt.runtime.weights import cache_folder

log = logging.getLogger(__name__)
FILES = ("model.index", "model.data-00000-of-00001")
PATIENCE_S = 10


def folder_of(model: str) -> Path:
    """Where a model's checkpoint belongs. MODEL_PATH means here what it means to Spleeter."""
    return Path(os.environ.get("MODEL_PATH") or cache_folder() / "spleeter").absolute() / model


def is_whole(folder: Path) -> bool:
    """Whether a folder holds both files of a checkpoint."""
    return all((folder / name).is_file() and (folder / name).stat().st_size for name in FILES)


def weights(model: str) -> Path:
    """The folder of a model's checkpoint, fetched if need be."""
    folder = folder_of(model)
    if is_whole(folder):
        return folder
    if folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise SetupError(f"Spleeter's weights in {folder} are incomplete; delete that folder to fetch them again")
    release = (
        f"{os.environ.get('GITHUB_HOST', 'https://github.com').rstrip('/')}/deezer/spleeter/releases/download/v1.4.0"
    )
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with files.scratch_folder(".download-", folder.parent) as scratch:
            fetched = _fetch(release, model, Path(scratch))
            if not is_whole(folder):  # Another worker may have been quicker.
                shutil.rmtree(folder, ignore_errors=True)
                files.replace(fetched, folder)
    except (OSError, ValueError, LookupError, TypeError, tarfile.TarError, http.client.HTTPException) as error:
        if not is_whole(folder):
            cause = getattr(error, "reason", error)
            raise SetupError(
                f"Spleeter's weights cannot be had ({cause}); unpack {release}/{model}.tar.gz into {folder}"
            ) from error
    return folder


def _fetch(release: str, model: str, scratch: Path) -> Path:
    with urlopen(f"{release}/checksum.json", timeout=PATIENCE_S) as response:
        expected = json.load(response)[model]
    log.info("fetching Spleeter's %s weights", model)
    with (scratch / "archive").open("w+b") as archive:
        with urlopen(f"{release}/{model}.tar.gz", timeout=PATIENCE_S) as response:
            shutil.copyfileobj(response, archive)
        archive.seek(0)
        if hashlib.file_digest(archive, "sha256").hexdigest() != expected:
            raise ValueError("the download does not match its checksum")
    folder = scratch / model
    folder.mkdir()
    with tarfile.open(scratch / "archive") as tar:
        for member in tar:
            name = Path(member.name).name
            if name in (*FILES, "checkpoint", "model.meta") and member.isfile() and (source := tar.extractfile(member)):
                with (folder / name).open("wb") as target:
                    shutil.copyfileobj(source, target)
    if not is_whole(folder):
        raise ValueError("the download holds no checkpoint")
    (folder / ".probe").write_text("OK")  # Tells Spleeter itself that the folder is complete.
    return folder
