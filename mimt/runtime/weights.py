"""Find and open model files."""

from __future__ import annotations

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from mimt.errors import SetupError

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

_PACKAGE = Path(__file__).parents[1]
SHIPPED = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def cache_folder() -> Path:
    """Where downloaded weights go: MIMT_CACHE, or the user's cache folder."""
    import platformdirs

    return Path(os.environ.get("MIMT_CACHE") or platformdirs.user_cache_dir("mimt"))


def find(name: str, models: Path | None = None) -> Path:
    """The file in the user's folder of retrained models if it is there, else the shipped one."""
    for folder in models, SHIPPED:
        if folder and (folder / name).is_file():
            return folder / name
    raise SetupError(f"the model {name} is missing from {SHIPPED}; install mimt again")


def damaged(path: Path) -> SetupError:
    """The error for a model file that does not load."""
    return SetupError(f"the model {path} is damaged or of another kind; install mimt again, or retrain it")


def session(graph: bytes, threads: int = 1) -> InferenceSession:
    """An ONNX Runtime session for a serialised `graph`, on so many `threads`.

    Small networks gain more from running several chunks at once than from threads of their own.
    """
    import onnxruntime

    settings = onnxruntime.SessionOptions()
    settings.log_severity_level = 4
    settings.enable_cpu_mem_arena = False  # An arena would keep its memory all through the engraving.
    settings.intra_op_num_threads = threads
    settings.add_session_config_entry("session.intra_op.allow_spinning", "0")
    settings.add_session_config_entry("session.set_denormal_as_zero", "1")
    return onnxruntime.InferenceSession(graph, settings, providers=["CPUExecutionProvider"])


def network(name: str, models: Path | None = None) -> InferenceSession:
    """One of our networks, loaded once in each process. Its input is named `heard`."""
    path = find(f"{name}.onnx", models)
    return _open(path, path.stat().st_mtime_ns, name)


@lru_cache(maxsize=8)
def _open(path: Path, _changed: int, name: str) -> InferenceSession:
    try:
        opened = session(path.read_bytes())
    except Exception as error:  # ONNX Runtime's errors have no common base but this.
        raise damaged(path) from error
    if [output.name for output in opened.get_outputs()] != [name]:
        raise damaged(path)
    return opened
