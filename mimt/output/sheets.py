"""Which parts stand on which printed sheet, and what its file is called."""

from __future__ import annotations

import unicodedata
from dataclasses import replace
from itertools import count

from mimt.types.text import file_name
from mimt.types.written import Score, WrittenPart


def sheets(score: Score) -> dict[str, Score]:
    """The sheets by their paths, without an extension.

    `score` has all parts, and `<stem>` all of one stem. Where a stem has several, each also has `parts/<name>`. The
    chord symbols stay with the top part.
    """

    def sheet(*parts: WrittenPart) -> Score:
        return replace(score, parts=parts, chords=score.chords * (parts[0] is score.parts[0]))

    found, taken = {"score": score}, set[str]()
    for stem in dict.fromkeys(part.stem for part in score.parts):
        parts = [part for part in score.parts if part.stem == stem]
        found[stem] = sheet(*parts)
        for part in parts if len(parts) > 1 else ():
            names = ((file_name(part.name) or part.id) + f"-{n}" * (n > 1) for n in count(1))
            name = next(name for name in names if _folded(name) not in taken)
            taken.add(_folded(name))
            found[f"parts/{name}"] = sheet(part)
    return found


def _folded(name: str) -> str:
    """Many disks ignore case and composition."""
    return unicodedata.normalize("NFC", name).casefold()
