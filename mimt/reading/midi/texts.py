"""What a MIDI file says in words of the whole piece: its title, and its markers."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection

from mimt.errors import OptionError
from mimt.reading.midi import events
from mimt.reading.midi.clock import Clock
from mimt.reading.midi.events import Song
from mimt.types import instruments
from mimt.types.played import Section
from mimt.types.text import one_line
from mimt.types.written import ChordSymbol

log = logging.getLogger(__name__)
LONGEST_SECTION_NAME = 40
"""In letters: half the width of a page."""
MOST_SECTIONS = 1000
"""More markers than this are a list of cues."""
_NO_TITLE = re.compile(
    r"((new|untitled|unnamed|no ?name|midi|song|seq(uence)?|take|rec(ording)?|project|score|track|trk|staff|export|out"
    r"|conductor|control|master|tempo|meter|map|markers?|setup|system|soft karaoke"
    r"|melody|lead|inst(rument)?|part|chan(nel)?|grand|acoustic|electric|[0-9])[\s._#:/-]*)*",
    re.IGNORECASE,
)
"""What programs call a first track that nobody has named, apart from an instrument."""
_NO_SECTION = re.compile(r"(loop[\s_-]*)?(start|begin|end)?|set ?up|marker[\s#0-9]*|sff[0-9]|sint", re.IGNORECASE)
"""Markers that are meant for a program, and not for a player."""


def warn_of_code_pages(song: Song, file_name: str) -> None:
    """Say in which legacy code pages the names of the tracks and instruments are read, if in any."""
    kinds = events.TRACK_NAME, events.INSTRUMENT_NAME
    names = {event for track in song.tracks for kind in kinds for event in events.metas(track, kind)[:1]}
    if code_pages := {events.encoding_of(name) for name in names} - {events.UTF_8}:
        log.warning("%s has names that are not UTF-8; they are read as %s", file_name, " and ".join(sorted(code_pages)))


def title(song: Song, players: Collection[int], named: Collection[int]) -> str:
    """The name of the first track, unless it names a part. Empty if there is none.

    `players` are the tracks that have notes, and `named` those whose names have gone to their parts.
    """
    texts = (events.text_of(event) for track in song.tracks for event in events.metas(track, events.TEXT))
    if karaoke := next((one_line(text[2:]) for text in texts if text.startswith("@T")), ""):
        return karaoke
    name = next((one_line(events.text_of(event)) for event in events.metas(song.tracks[0], events.TRACK_NAME)), "")
    if 0 in players:
        is_one_of_several = len(song.tracks) > 1 and (0 in named or song.type == 2)
        if is_one_of_several or (song.type == 1 and instruments.mentioned_in(name)):
            return ""
    other_words = " ".join(word for word in name.split() if not instruments.lookup(word))
    return "" if _NO_TITLE.fullmatch(other_words) else name


def sections(song: Song, clock: Clock, end: int) -> tuple[Section, ...]:
    """A section for each marker before the tick `end`. There are none if the markers are chord symbols."""
    names = {
        event.tick: name
        for track in song.tracks
        for event in events.metas(track, events.MARKER)
        if event.tick < end and not _NO_SECTION.fullmatch(name := one_line(events.text_of(event)))
    }
    if len(names) > MOST_SECTIONS or _are_chords(names.values()):
        return ()
    return tuple(Section(round(float(clock.seconds(tick)), 4), _shortened(names[tick])) for tick in sorted(names))


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_SECTION_NAME else name[: LONGEST_SECTION_NAME - 1].rstrip() + "…"


def _are_chords(names: Collection[str]) -> bool:
    """A letter by itself is a rehearsal mark as well, so one of them must be more than that."""
    try:
        for name in names:
            ChordSymbol.parse(name)
    except OptionError:
        return False
    return any(len(name) > 1 for name in names)
