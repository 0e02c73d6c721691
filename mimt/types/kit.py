"""Where each General MIDI drum stands on a five-line staff."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Drum:
    """One drum or cymbal as it is written, under its General MIDI number."""

    number: int
    name: str
    short: str
    """LilyPond knows both: the name without its spaces and dashes, and this."""
    line: int
    """Steps above the middle line."""
    head: str = "normal"
    open: bool = False


_KIT = {
    Drum(36, "Bass Drum", "bd", -3): (35,),
    Drum(38, "Snare", "sn", 1): (40,),
    Drum(37, "Side Stick", "ss", 1, "x"): (39,),
    Drum(42, "Hi-Hat", "hh", 5, "x"): (22,),
    Drum(46, "Open Hi-Hat", "hho", 5, "x", open=True): (26,),
    Drum(44, "Pedal Hi-Hat", "hhp", -5, "x"): (),
    Drum(43, "High Floor Tom", "tomfh", -1): (41,),
    Drum(47, "Low-Mid Tom", "tomml", 2): (45,),
    Drum(50, "High Tom", "tomh", 3): (48,),
    Drum(49, "Crash Cymbal", "cymc", 6, "x"): (52, 55, 57),
    Drum(51, "Ride Cymbal", "cymr", 4, "x"): (53, 59),
    Drum(54, "Tambourine", "tamb", 0, "diamond"): (69, 70, 82),
    Drum(56, "Cowbell", "cb", 3, "triangle"): (),
}
_ANY_OTHER = Drum(76, "Hi Wood Block", "wbh", -2, "triangle")
DRUMS = (*_KIT, _ANY_OTHER)
RISING = tuple(sorted(DRUMS, key=lambda drum: (drum.line, drum.number)))
"""From the bottom of the staff."""
_BY_NUMBER = {number: drum for drum, alike in _KIT.items() for number in (drum.number, *alike)}


def drum(number: int) -> Drum:
    """The drum that is written for a General MIDI number. Like ones share a place, and unknown ones a wood block's."""
    return _BY_NUMBER.get(number, _ANY_OTHER)
