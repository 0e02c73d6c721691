"""The one MIDI reader: from bytes to events, to notes, to parts, under the file's own beats, meters and keys."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

from mimt.errors import InputError
from mimt.reading.midi import conductor, events, notes, parts
from mimt.reading.opening import open_input, too_long
from mimt.types import instruments
from mimt.types.played import LONGEST_S, MOST_NOTES, Part, Performance

log = logging.getLogger(__name__)
LARGEST_BYTES = 8 << 20


def read_midi(path: Path) -> Performance:
    """A MIDI file of type 0, 1 or 2 as a performance, with a part for each track.

    Notes end where their keys come up, and the pedal is kept beside them. The file's beats, meter and key are always
    given, but they mean something only if `stated` names them: a keyboard records under a tempo and signatures of no
    account.
    """
    with open_input(path) as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"the MIDI file is larger than the limit of {LARGEST_BYTES >> 20} MB")
    song = events.parse(data)
    if song.cut_off:
        log.warning("%s is cut off; reading as far as it goes", path.name)
    if sum(event.is_note_on for track in song.tracks for event in track) > MOST_NOTES:
        raise InputError(f"it has more than the limit of {MOST_NOTES:,} notes")
    song = conductor.in_turn(song)
    clock, players = conductor.Clock(song), parts.players(song, notes.paired(song), path.name)
    presses, tracks = notes.pedals(song), {note.track for player in players for note in player.notes}
    played = [replace(player.part(clock), pedal=player.pedal(clock, presses, tracks)) for player in players]
    duration_s = max((note.offset_s for part in played for note in part.notes), default=0.0)
    if duration_s > LONGEST_S:
        raise too_long()
    performance = Performance(duration_s, tuple(played), title=path.stem.strip())
    kept = [note for player in players for note in player.notes]
    performance = conductor.conducted(performance, song, clock, kept, ours=any(player.tag for player in players))
    exact = ["beats" in performance.stated and conductor.quantised(each.notes, song) for each in players]
    timed = (
        replace(part, timing="quantised") if on_grid and part.timing == "performed" else part
        for part, on_grid in zip(performance.parts, exact, strict=True)
    )
    return replace(performance, parts=tuple(map(_untitled, timed) if len(played) == 1 else timed))


def _untitled(part: Part) -> Part:
    """A digital piano names its one track after the take."""
    take = part.instrument == "Piano" and part.timing == "performed" and not instruments.mentioned_in(part.label)
    return replace(part, name=None) if take else part
