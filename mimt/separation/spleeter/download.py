"""Spleeter's weights: fetched once, verified, and moved into the cache whole.

pooch downloads and verifies them. It does not unpack them: on Python 3.11 it lets an archive write outside its folder.
"""

from __future__ import annotations

import json
import logging
import os
import shutil
import tarfile
from pathlib import Path

from mimt.errors import SetupError
from mimt.runtime import files
from mimt.runtime.weights import cache_folder

log = logging.getLogger(__name__)
FILES = ("model.index", "model.data-00000-of-00001")
"""Those that a checkpoint needs."""
OTHER_FILES = ("checkpoint", "model.meta")
"""Those that only Spleeter's command line reads."""
TIMEOUT_S = 10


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
    host = os.environ.get("GITHUB_HOST", "https://github.com").rstrip("/")
    release = f"{host}/deezer/spleeter/releases/download/v1.4.0"
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with files.scratch_folder(".download-", folder.parent) as scratch:
            fetched = _fetch(release, model, Path(scratch))
            if not is_whole(folder):  # Another worker may have been quicker.
                shutil.rmtree(folder, ignore_errors=True)
                files.replace(fetched, folder)
    except (OSError, ValueError, LookupError, TypeError, tarfile.TarError) as error:
        if not is_whole(folder):
            raise SetupError(
                f"Spleeter's weights cannot be had ({error}); unpack {release}/{model}.tar.gz into {folder}"
            ) from error
    return folder


def _download(url: str, sha256: str | None, scratch: Path) -> Path:
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)  # It prints to standard error, and our library prints nothing.
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_S)
    try:
        return Path(pooch.retrieve(url, sha256, path=scratch, downloader=downloader))
    except (requests.ConnectionError, requests.Timeout) as error:  # Their messages fill several lines.
        raise OSError("the server does not answer") from error
    except requests.RequestException as error:  # Some are a ValueError too.
        raise OSError(error) from error
    except ValueError as error:
        raise ValueError("the download does not match its checksum") from error


def _fetch(release: str, model: str, scratch: Path) -> Path:
    """Download a model's checkpoint into a new folder in `scratch`, and return that folder."""
    checksums = json.loads(_download(f"{release}/checksum.json", None, scratch).read_bytes())
    log.info("fetching Spleeter's %s weights", model)
    archive = _download(f"{release}/{model}.tar.gz", str(checksums[model]), scratch)
    folder = scratch / model
    folder.mkdir()
    with tarfile.open(archive) as tar:
        for member in tar:
            name = Path(member.name).name
            if name in (*FILES, *OTHER_FILES) and member.isfile() and (source := tar.extractfile(member)):
                with (folder / name).open("wb") as target:
                    shutil.copyfileobj(source, target)
    if not is_whole(folder):
        raise ValueError("the download holds no checkpoint")
    (folder / ".probe").write_text("OK")  # Tells Spleeter itself that the folder is complete.
    return folder
