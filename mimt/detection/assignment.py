"""Fit the parts that were heard to the instruments that the user stated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

from mimt.types.instruments import SCORE_ORDER, Instrument
from mimt.types.played import Note, Part


def destinations(heard: Collection[str], stated: Sequence[Instrument]) -> dict[str, str]:
    """The stated stem for each heard one that has any.

    A stated instrument that was not heard is taken to have been mistaken for those that were heard and not stated.
    Otherwise these are left out, so that `--instruments bass` picks the bass out of a band.
    """
    wanted = {instrument.stem for instrument in stated}
    found = {stem: stem for stem in heard if stem in wanted}
    if "guitar" in heard and any(instrument.name in ("Guitar", "Other") for instrument in stated):
        found["guitar"] = "other"
    missing = [stem for stem in ("other", "piano", "vocals", "bass") if stem in wanted - {*found.values()}]
    pitched = [stem for stem in heard if stem != "drums"]
    if missing and (missing[0] in ("other", "piano") or len(pitched) == 1):
        found |= {stem: missing[0] for stem in pitched if stem not in found}
    return found


def as_stated(parts: Sequence[Part], stated: Sequence[Instrument]) -> list[Part]:
    going = destinations([part.stem for part in parts], stated)
    notes: dict[str, list[Note]] = defaultdict(list)
    for part in parts:
        if part.stem in going:
            notes[going[part.stem]] += part.notes
    names = {part.stem: part.instrument for part in parts}
    for stem in notes:
        if own := [instrument.name for instrument in stated if instrument.stem == stem and instrument.name != "Other"]:
            names[stem] = " and ".join(own)
    return [Part.of(stem, notes[stem], names.get(stem)) for stem in SCORE_ORDER if notes.get(stem)]
