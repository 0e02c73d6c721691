"""Where each General MIDI drum stands on a five-line staff."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Drum:
    number: int
    name: str
    """As LilyPond abbreviates it."""
    line: int
    """Steps above the middle line."""
    head: str = "normal"
    open: bool = False


_KIT = {
    Drum(36, "bd", -3): (35,),
    Drum(38, "sn", 1): (40,),
    Drum(37, "ss", 1, "x"): (39,),
    Drum(42, "hh", 5, "x"): (22,),
    Drum(46, "hho", 5, "x", open=True): (26,),
    Drum(44, "hhp", -5, "x"): (),
    Drum(43, "tomfh", -1): (41,),
    Drum(47, "tomml", 2): (45,),
    Drum(50, "tomh", 3): (48,),
    Drum(49, "cymc", 6, "x"): (52, 55, 57),
    Drum(51, "cymr", 4, "x"): (53, 59),
    Drum(54, "tamb", 0, "diamond"): (69, 70, 82),
    Drum(56, "cb", 3, "triangle"): (),
}
_ANY_OTHER = Drum(76, "wbh", -2, "triangle")
DRUMS = (*_KIT, _ANY_OTHER)
_BY_NUMBER = {number: drum for drum, alike in _KIT.items() for number in (drum.number, *alike)}


def drum(number: int) -> Drum:
    return _BY_NUMBER.get(number, _ANY_OTHER)
