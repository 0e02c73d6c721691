"""Pair each note-on with its release, and say what its channel was set to play."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mimt.reading.midi import events
from mimt.reading.midi.events import CONTROL, META, NOTE_OFF, NOTE_ON, PROGRAM, SYSEX, Event, Song
from mimt.types.midi_tag import DRUM_CHANNEL, SUSTAIN

BANK_SELECT = 0
XG_DRUMS, XG_EFFECTS, GM2_DRUMS, GM2_MELODY = 127, (64, 126), 120, 121
"""Values of the bank select."""
FIRST_EFFECT = 120
"""The General MIDI programs from here on are noises: breath, surf, birds, a telephone, applause."""
LONGEST_UNRELEASED_Q = 4
PEDAL_DOWN = 64
Channel = tuple[bytes, int]
"""A port, by its number or name, and one of its 16 channels."""


@dataclass(frozen=True)
class Patch:
    """What a channel plays."""

    program: int | None = None
    """None if the file sets none."""
    drums: bool = False


class TickNote(NamedTuple):
    """A note in the file's own ticks."""

    start: int
    stop: int
    pitch: int
    velocity: int
    track: int
    channel: Channel
    patch: Patch


class Press(NamedTuple):
    """A press of the sustain pedal, in the file's own ticks."""

    down: int
    up: int
    track: int


class _Synthesiser:
    """Follows the messages that choose sounds, as a GM, GS or XG module would."""

    def __init__(self) -> None:
        self._programs: dict[Channel | tuple[Channel, int], int] = {}
        self._banks: dict[Channel, int] = {}
        self._rhythm: dict[Channel, bool] = {}
        self._standard = ""

    def receive(self, event: Event, port: bytes, track: int) -> None:
        channel = port, event.number
        if event.kind == PROGRAM:
            self._programs[channel] = self._programs[channel, track] = event.data[0]
        elif event.kind == CONTROL and event.data[0] == BANK_SELECT:
            self._banks[channel] = event.data[1]
        elif event.kind == SYSEX:
            self._exclusive(event.data, port)

    def _exclusive(self, data: bytes, port: bytes) -> None:
        match tuple(data):
            case (0x41, _, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_):
                self._standard = self._standard or "GS"
            case (0x43, _, 0x4C, 0x00, 0x00, 0x7E, *_):
                self._standard = "XG"
            case (0x41, _, 0x42, 0x12, 0x40, block, 0x15, mode, *_) if block >> 4 == 1:  # Use for rhythm part.
                part = block & 0x0F  # Roland numbers channel 10 first.
                self._rhythm[port, DRUM_CHANNEL if not part else part - (part <= DRUM_CHANNEL)] = mode > 0
            case (0x43, _, 0x4C, 0x08, part, 0x07, mode, *_):  # Part mode.
                self._rhythm[port, part] = mode > 0
            case (0x43, _, 0x4C, 0x08, part, 0x01, bank, *_):
                self._banks[port, part] = bank

    def patch(self, channel: Channel, track: int) -> Patch:
        # Tracks that share a channel but set programs of their own were meant for different ports.
        program = self._programs.get((channel, track), self._programs.get(channel))
        bank = self._banks.get(channel)
        rhythm = self._rhythm.get(channel)
        if bank in XG_EFFECTS and self._standard == "XG":
            return Patch(FIRST_EFFECT)
        if bank == GM2_DRUMS or (bank == XG_DRUMS and self._standard != "GS"):  # To GS, bank 127 is the MT-32's.
            return Patch(program, True)
        return Patch(program, channel[1] == DRUM_CHANNEL and bank != GM2_MELODY if rhythm is None else rhythm)


def _routed(song: Song) -> list[tuple[Event, int, bytes]]:
    """Every event with its track and port, in order of time. At one tick, settings come before notes."""
    routed = []
    for number, track in enumerate(song.tracks):
        routes = [e for kind in (events.PORT, events.DEVICE_NAME) for e in events.metas(track, kind)[:1]]
        port, kind = (routes[0].data, routes[0].number) if routes else (b"\0", None)
        for event in track:
            if event.kind != META:
                routed.append((event, number, port))
            elif event.number == kind:
                port = event.data
    return sorted(routed, key=lambda row: (row[0].tick, row[0].kind in (NOTE_ON, NOTE_OFF)))


def paired(song: Song) -> list[TickNote]:
    """All notes of a song, in order of onset."""
    synthesiser, keys = _Synthesiser(), defaultdict(list)
    for event, track, port in _routed(song):
        if event.kind not in (NOTE_ON, NOTE_OFF):
            synthesiser.receive(event, port, track)
            continue
        channel = port, event.number
        patch = synthesiser.patch(channel, track) if event.is_note_on else None
        keys[track, channel, event.data[0]].append((event.tick, event.data[1], patch))
    found: list[TickNote] = []
    onsets: dict[int, list[int]] = {}
    for (track, channel, pitch), presses in keys.items():
        late = synthesiser.patch(channel, track).program  # A recorder may send it just after the first notes.
        for start, stop, velocity, patch, released in _spans(presses):
            if not released:
                if track not in onsets:
                    onsets[track] = [event.tick for event in song.tracks[track] if event.is_note_on]
                stop = _unreleased(start, stop, onsets[track], song.tracks[track][-1].tick, song.division)
            patch = replace(patch, program=late) if patch.program is None and late is not None else patch
            found.append(TickNote(start, stop, pitch, velocity, track, channel, patch))
    return sorted(found, key=lambda note: note[:5])


def pedals(song: Song) -> dict[Channel, list[Press]]:
    """The presses of each channel's sustain pedal. One that never comes up lasts to the end."""
    presses, down = defaultdict(list), dict[tuple[Channel, int], int]()
    for event, track, port in _routed(song):
        if event.kind == CONTROL and event.data[0] == SUSTAIN:
            key = (port, event.number), track
            if event.data[1] >= PEDAL_DOWN:
                down.setdefault(key, event.tick)
            elif key in down:
                presses[key[0]].append(Press(down.pop(key), event.tick, track))
    end = max((track[-1].tick for track in song.tracks if track), default=0)
    for (channel, track), tick in down.items():
        presses[channel].append(Press(tick, end, track))
    return dict(presses)


def _spans(presses: list[tuple[int, int, Patch | None]]) -> Iterator[tuple[int, int, int, Patch, bool]]:
    """Start, stop, velocity, patch, and whether it was released, for each note of one key. A release has no patch.

    The oldest note takes a release. But if a key is struck again and too few releases are still to come, the older
    note has lost its own, and must not take that of every later one.
    """
    spare = [0] * (len(presses) + 1)
    for index in reversed(range(len(presses))):
        spare[index] = max(0, spare[index + 1] + (-1 if presses[index][2] else 1))
    held: deque[tuple[int, int, Patch]] = deque()
    for index, (tick, velocity, patch) in enumerate(presses):
        if patch:
            held.append((tick, velocity, patch))
        while held and (not patch or len(held) > max(spare[index + 1], 1)):
            start, struck, own = held.popleft()
            yield start, tick, struck, own, not patch
            if not patch:
                break
    yield from ((start, -1, velocity, patch, False) for start, velocity, patch in held)


def _unreleased(start: int, again: int, onsets: list[int], end: int, quarter: int) -> int:
    """A note with no release lasts until its track's next note, or its end. `again` is its key's next note, or -1."""
    later = bisect_right(onsets, start + quarter // 16)
    stop = onsets[later] if later < len(onsets) else end if end > start else start + quarter
    return min(stop, start + LONGEST_UNRELEASED_Q * quarter, again if again >= 0 else stop)
