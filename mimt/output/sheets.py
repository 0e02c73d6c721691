"""Which parts stand on which printed sheet, and what its file is called."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from mimt.types.text import file_name
from mimt.types.written import ChordSymbol, Score, WrittenPart


def sheets(score: Score) -> dict[str, Score]:
    """The sheets by their paths, without an extension.

    `score` has all parts, and `<stem>` all of one stem. Where a stem has several, each also has `parts/<name>`. The
    chord symbols stay with the top part and with slashes. `lead-sheet` has the tune, under all of them.
    """

    def sheet(*parts: WrittenPart) -> Score:
        chords = score.chords * (parts[0] is score.parts[0] or any(part.strummed for part in parts))
        if chords and len(parts) == 1:  # They would break up its rests.
            chords = _chords_in(score, [not all(m.silent for m in bar) for bar in zip(*parts[0].staves, strict=True)])
        return replace(score, parts=parts, chords=chords)

    found, taken = {"score": score}, set[str]()
    for stem in dict.fromkeys(part.stem for part in score.parts):
        parts = [part for part in score.parts if part.stem == stem]
        found[stem] = sheet(*parts)
        for part in parts if len(parts) > 1 else ():
            names = ((file_name(part.name) or part.id) + f"-{n}" * (n > 1) for n in count(1))
            name = next(name for name in names if _folded(name) not in taken)
            taken.add(_folded(name))
            found[f"parts/{name}"] = sheet(part)
    for part in (part for part in score.parts if part.id == score.tune):
        found["lead-sheet"] = replace(score, parts=(replace(part, name="Lead sheet", dynamics=(), tab=(), pedal=()),))
    return found


def chords_over(sheet: Score, part: WrittenPart) -> tuple[ChordSymbol, ...]:
    """The chord symbols that stand over a part: all over the top one, and over another those of its slashes."""
    if part is sheet.parts[0]:
        return sheet.chords
    return _chords_in(sheet, [measure.strummed for measure in part.staves[0]])


def _chords_in(score: Score, wanted: Sequence[bool]) -> tuple[ChordSymbol, ...]:
    """Those of the bars that are `wanted`. After a gap, the chord in force is named again."""
    starts_q, found = [chord.start_q for chord in score.chords], list[ChordSymbol]()
    for index, bar in enumerate(score.bars):
        if wanted[index]:
            first, stop = bisect_left(starts_q, bar.start_q), bisect_left(starts_q, bar.stop_q)
            if first and not wanted[index - 1] and bar.start_q not in starts_q[first:stop]:
                found.append(replace(score.chords[first - 1], start_q=bar.start_q))
            found += score.chords[first:stop]
    return tuple(found)


def _folded(name: str) -> str:
    """Many disks ignore case and composition."""
    return unicodedata.normalize("NFC", name).casefold()
