"""Find the pieces of a data set."""

from __future__ import annotations

from pathlib import Path

from mimt.evaluation.loading import MUSICXML, main_file

SUFFIXES = (*MUSICXML, ".mid", ".midi", ".csv", ".json")


def pieces_in(path: Path) -> dict[str, Path] | None:
    """The pieces of a data set by name, or None if `path` is one piece."""
    if not path.is_dir() or main_file(path):
        return None
    found: dict[str, Path] = {}
    for entry in sorted(
        entry for entry in path.iterdir() if not entry.name.startswith(".") and entry.name != "catalogue.csv"
    ):
        if entry.is_dir():
            inner = pieces_in(entry)
            # `mimt FOLDER` puts the results for clip/mix.opus in clip/mix/.
            found |= (
                {entry.name: entry}
                if inner is None
                else {f"{entry.name}/{name}".removesuffix("/mix"): p for name, p in inner.items()}
            )
        elif entry.suffix.lower() in SUFFIXES:
            found[entry.stem] = entry
    return found
