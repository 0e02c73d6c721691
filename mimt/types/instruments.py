"""The stems, and what a copyist knows about the instruments that may play in them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mimt.errors import OptionError

STEMS = ("vocals", "bass", "drums", "piano", "other")
TRANSPOSITIONS = {"C": (0, 0), "Bb": (2, 2), "Eb": (9, 3), "F": (7, 1)}
"""How far above the sound each is written, in semitones and in fifths."""
PITCH_RANGES = {"vocals": (38, 86), "bass": (23, 67), "piano": (21, 108), "other": (34, 100), "guitar": (36, 88)}
SCORE_ORDER = ("vocals", "guitar", "other", "piano", "bass", "drums")
"""`guitar` is a stem only behind a separator that has one for it."""


@dataclass(frozen=True)
class Instrument:
    name: str
    short: str
    stem: str
    program: int
    """General MIDI, from 0."""
    clef: str | None = None
    """None: whichever fits the notes."""
    one_line: bool = False
    strings: tuple[int, ...] = ()


INSTRUMENTS = {
    instrument.name: instrument
    for instrument in (
        Instrument("Vocals", "Voc.", "vocals", 53, one_line=True),
        Instrument("Bass guitar", "Bass", "bass", 33, "bass_8", one_line=True, strings=(28, 33, 38, 43)),
        Instrument("Drums", "Dr.", "drums", 0, "percussion"),
        Instrument("Piano", "Pno.", "piano", 0),
        Instrument("Other", "Oth.", "other", 4),
        Instrument("Guitar", "Gtr.", "other", 25, "treble_8", strings=(40, 45, 50, 55, 59, 64)),
        Instrument("Strings", "Str.", "other", 48),
        Instrument("Winds", "Wds.", "other", 71),
        Instrument("Synth", "Syn.", "other", 81),
        Instrument("Mallets", "Mal.", "other", 11),
        Instrument("Organ", "Org.", "other", 19),
        Instrument("Violin", "Vln.", "other", 40, "treble"),
        Instrument("Viola", "Vla.", "other", 41, "alto"),
        Instrument("Cello", "Vc.", "other", 42, "bass"),
        Instrument("Flute", "Fl.", "other", 73, "treble", one_line=True),
        Instrument("Recorder", "Rec.", "other", 74, one_line=True),
        Instrument("Oboe", "Ob.", "other", 68, "treble", one_line=True),
        Instrument("Clarinet", "Cl.", "other", 71, "treble", one_line=True),
        Instrument("Saxophone", "Sax.", "other", 65, one_line=True),
        Instrument("Bassoon", "Bsn.", "other", 70, "bass", one_line=True),
        Instrument("Trumpet", "Tpt.", "other", 56, "treble", one_line=True),
        Instrument("Horn", "Hn.", "other", 60, one_line=True),
        Instrument("Trombone", "Tbn.", "other", 57, "bass", one_line=True),
    )
}
DEFAULT_NAMES = {stem: stem.capitalize() for stem in SCORE_ORDER} | {"bass": "Bass guitar"}
_ALSO_CALLED = {
    "bass": "Bass guitar", "voice": "Vocals", "vocal": "Vocals", "vox": "Vocals", "singer": "Vocals", "drum": "Drums",
    "keys": "Piano", "keyboard": "Piano", "sax": "Saxophone", "brass": "Winds", "guitars": "Guitar",
    "accompaniment": "Other",
}  # fmt: skip


def lookup(name: str) -> Instrument | None:
    plain = name.strip().lower()
    return INSTRUMENTS.get(_ALSO_CALLED.get(plain, plain.capitalize()))


def named(name: str) -> Instrument:
    if instrument := lookup(name):
        return instrument
    known = ", ".join([*STEMS, *(n.lower() for n, i in INSTRUMENTS.items() if i.stem == "other" and n != "Other")])
    raise OptionError(f"{name!r} is not an instrument; choose from {known}")


def mentioned_in(text: str) -> Instrument | None:
    """The instrument in a name such as `03 Lead Vox`. Bass wins over guitar and drums over bass."""
    found = [instrument for word in re.findall(r"[^\W\d_]+", text) if (instrument := lookup(word))]
    return min(reversed(found), key=lambda i: {"drums": 0, "bass": 1}.get(i.stem, 2), default=None)
