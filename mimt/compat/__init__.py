"""Import paths of earlier releases. This package is the only place that knows them.

An old path gives the very module that now has its content. Where names changed too, it gives a thin module of this
package, which has the old names.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

EMPTIED = ("mimt.audio", "mimt.references")
"""Packages whose modules have all moved."""
_READERS = ("files", "framing", "json_file", "kinds", "microphone", "opening", "recording", "stream")
MOVED = {
    f"mimt.{old}": f"mimt.{new}"
    for old, new in {
        **{f"audio.{name}": f"reading.{name}" for name in _READERS},
        **{name: f"runtime.{name}" for name in ("children", "memory", "progress", "threads", "weights")},
        "audio.midi": "reading.midi",
        "detection.casting": "detection.assignment",
        "evaluation.piece": "compat.piece",
        "gabor": "dsp.gabor",
        "notation.strokes": "compat.strokes",
        "pieces": "compat.pieces",
        "references.data_sets": "evaluation.data_sets",
        "references.labels": "reading.labels",
        "references.musicxml": "reading.musicxml",
        "references.reading": "evaluation.loading",
        "spectra": "dsp.spectra",
    }.items()
}


class _OldPaths:
    """A finder and loader for `sys.meta_path`. It imports nothing until an old path is asked for."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED and name not in EMPTIED:
            return None
        return ModuleSpec(name, self, is_package=name in EMPTIED)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.insert(0, _OldPaths())
