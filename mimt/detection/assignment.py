"""Assign the parts that were detected to the instruments that the user stated."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import get_args

from mimt.detection.voice_separation import Costs, is_ensemble, line_of, separate
from mimt.types.instruments import DEFAULT_NAMES, SCORE_ORDER, Instrument
from mimt.types.played import Part, Timing


def destinations(heard: Collection[str], stated: Sequence[Instrument]) -> dict[str, str]:
    """The stated stem for each detected one (`heard`) that has any.

    A stated instrument that was not detected is taken to have been mistaken for those that were detected and not
    stated. Otherwise these are left out, so that `--instruments bass` picks the bass out of a band.
    """
    wanted = {instrument.stem for instrument in stated}
    found = {stem: stem for stem in heard if stem in wanted}
    if "guitar" in heard and any(instrument.name in ("Guitar", "Other") for instrument in stated):
        found["guitar"] = "other"
    missing = [stem for stem in ("other", "piano", "vocals", "bass") if stem in wanted - {*found.values()}]
    pitched = [stem for stem in heard if stem != "drums"]
    if len(wanted) == 1 and is_ensemble(stated) and "bass" in heard and "drums" not in heard:
        found["bass"] = stated[0].stem  # An ensemble's lowest line may pass for a bass guitar.
    if missing and (missing[0] in ("other", "piano") or len(pitched) == 1):
        found |= {stem: missing[0] for stem in pitched if stem not in found}
    return found


def as_stated(parts: Sequence[Part], stated: Sequence[Instrument]) -> list[Part]:
    """The parts renamed, joined or left out so that they are those of the stated instruments, in score order."""
    going, out = destinations(list(dict.fromkeys(part.stem for part in parts)), stated), []
    for stem in SCORE_ORDER:
        sources = [part for part in parts if going.get(part.stem) == stem]
        names = [instrument.name for instrument in stated if instrument.stem == stem and instrument.name != "Other"]
        players = [instrument for instrument in stated if instrument.stem == stem]
        # A file's own tracks are never dealt out anew, but a detector's guess at the players is.
        guessed = len(sources) == 1 or all(part.timing == "detected" for part in sources)
        if is_ensemble(players) and guessed and len(sources) < len(players) and any(part.notes for part in sources):
            out += _separated(_joined(sources, stem, ""), players)
        elif len(sources) > 1 and all(part.stem == stem for part in sources) and (kept := _players(sources, names)):
            out += kept
        elif any(part.notes for part in sources):
            out.append(_joined(sources, stem, " and ".join(dict.fromkeys(names))))
    return out


def _separated(part: Part, players: Sequence[Instrument]) -> list[Part]:
    """A part for each player. No note is left out."""
    lines = separate(part.notes, players, costs=Costs(ghost=math.inf))
    return [
        Part.of(part.stem, notes, player.name, timing=part.timing)
        for line, player in enumerate(players)
        if (notes := line_of(part.notes, lines, line))
    ]


def _players(parts: list[Part], names: list[str]) -> list[Part]:
    """Those of one stem's parts that the names mean. None at all if the names do not tell them apart."""
    if not names or names == [DEFAULT_NAMES[parts[0].stem]]:
        return parts
    if len(names) == len(parts) and not {part.player.name for part in parts} >= {*names}:
        return [_renamed(part, name) for part, name in zip(parts, names, strict=True)]
    return [part for part in parts if part.player.name in names]


def _renamed(part: Part, instrument: str) -> Part:
    same = instrument == part.instrument
    return part if same else replace(part, instrument=instrument, name=None, clef=None, program=None)


def _joined(parts: list[Part], stem: str, instrument: str) -> Part:
    own = next((part for part in parts if part.stem == stem), None)
    timing = next(timing for timing in get_args(Timing) if any(part.timing == timing for part in parts))
    notes = sorted(note for part in parts for note in part.notes)
    if not own:
        return Part.of(stem, notes, instrument, timing=timing)
    named = _renamed(own, instrument or own.instrument)
    return replace(named, notes=tuple(notes), timing=timing, name=named.name if len(parts) == 1 else None)
