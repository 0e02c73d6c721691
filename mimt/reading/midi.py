"""A played MIDI file as notes in seconds. Its own beats, meter and key come along only as suggestions."""

from __future__ import annotations

import io
import logging
from collections import Counter, defaultdict
from pathlib import Path

import mido
import numpy as np

from mimt.errors import InputError, OptionError
from mimt.reading.opening import open_input, too_long
from mimt.types import instruments
from mimt.types.instruments import Instrument
from mimt.types.played import LONGEST_S, MOST_NOTES, Beat, Note, Part, Performance
from mimt.types.theory import Key, Meter

log = logging.getLogger(__name__)
LARGEST_BYTES = 8 << 20
DRUM_CHANNEL = 9
FIRST_PROGRAMS = {
    0: "piano", 8: "mallets", 16: "organ", 24: "guitar", 32: "bass", 40: "violin", 41: "viola", 42: "cello",
    43: "strings", 52: "vocals", 55: "other", 56: "trumpet", 57: "trombone", 58: "winds", 60: "horn", 61: "winds",
    64: "saxophone", 68: "oboe", 70: "bassoon", 71: "clarinet", 72: "flute", 74: "recorder", 75: "winds", 80: "synth",
    104: "other",
}  # fmt: skip


def player_of(channel: int, program: int | None, track_name: str) -> Instrument:
    if channel == DRUM_CHANNEL:
        return instruments.named("drums")
    named = instruments.mentioned_in(track_name)
    if named and (named.stem == "vocals" or (program is None and named.stem != "drums")):
        return named
    return instruments.named(FIRST_PROGRAMS[max(first for first in FIRST_PROGRAMS if first <= (program or 0))])


def _open(path: Path) -> mido.MidiFile:
    with open_input(path) as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"the MIDI file is larger than the limit of {LARGEST_BYTES >> 20} MB")
    data = data[data.find(b"MThd") :]
    start, tracks = 8 + int.from_bytes(data[4:8]), []
    while start + 8 < len(data):
        size = int.from_bytes(data[start + 4 : start + 8])
        if data[start : start + 4] == b"MTrk":
            tracks.append((data[start + 8 : start + 8 + size], size))
        start += 8 + size
    cut_off = len(tracks) < int.from_bytes(data[10:12]) or any(len(body) < size for body, size in tracks)
    # mido reads all or nothing, so a cut track is shortened until it ends on a whole message.
    for trim in range(6 if cut_off else 1):
        bodies = [body if len(body) == size else body[: max(0, len(body) - trim)] for body, size in tracks]
        header = b"MThd\0\0\0\6\0\1" + len(bodies).to_bytes(4)[2:] + data[12:14]
        try:
            midi = mido.MidiFile(
                file=io.BytesIO(header + b"".join(b"MTrk" + len(b).to_bytes(4) + b for b in bodies)), clip=True
            )
        except (EOFError, OSError, ValueError, LookupError, mido.KeySignatureError):
            continue
        if tracks and midi.ticks_per_beat:
            if cut_off:
                log.warning("%s is cut off; reading as far as it goes", path.name)
            return midi
    raise InputError("the MIDI file is damaged")


def read_midi(path: Path) -> Performance:
    """Notes end where their keys come up, whatever the pedal does, as they would in a score."""
    midi, events = _open(path), []
    for number, track in enumerate(midi.tracks):
        tick = 0
        for message in track:
            tick += message.time
            events.append((tick, number, message))
    events.sort(key=lambda event: event[:2])
    names = [track.name for track in midi.tracks]
    per_beat = midi.ticks_per_beat
    timecode = per_beat < 0  # The header counts SMPTE frames, and tempo does not apply.
    tick_s = 1 / (-(per_beat >> 8) * max(per_beat & 255, 1)) if timecode else 0.5 / per_beat
    clock, signatures, key, time = [(0, 0.0)], {0: Meter(4, 4)}, None, 0.0
    programs: dict[int, int] = {}
    held: dict[tuple[int, int, int], list[tuple[float, int, Instrument]]] = defaultdict(list)
    played: dict[Instrument, list[Note]] = defaultdict(list)
    players: dict[tuple[int, int | None, str], Instrument] = {}
    for tick, number, message in events:
        time = clock[-1][1] + (tick - clock[-1][0]) * tick_s
        if message.type == "set_tempo" and message.tempo and not timecode:
            clock.append((tick, time))
            tick_s = message.tempo / 1e6 / per_beat
        elif message.type == "time_signature":
            try:
                signatures[tick] = Meter.parse(f"{message.numerator}/{message.denominator}")
            except OptionError:
                continue
        elif message.type == "key_signature":
            key = key or Key.parse(message.key)
        elif message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type == "note_on" and message.velocity:
            who = message.channel, programs.get(message.channel), names[number]
            player = players.get(who) or players.setdefault(who, player_of(*who))
            held[number, message.channel, message.note].append((time, message.velocity, player))
        elif message.type in ("note_on", "note_off") and (waiting := held[number, message.channel, message.note]):
            onset_s, velocity, player = waiting.pop(0)
            played[player].append(Note(onset_s, max(time, onset_s + 0.01), message.note, velocity))
    for (_, _, pitch), waiting in held.items():
        for onset_s, velocity, player in waiting:
            played[player].append(Note(onset_s, onset_s + min(max(time - onset_s, 0.1), 2), pitch, velocity))
    duration_s = max((note.offset_s for notes in played.values() for note in notes), default=0.0)
    if duration_s > LONGEST_S:
        raise too_long()
    if sum(map(len, played.values())) > MOST_NOTES:
        raise InputError(f"it has more than the limit of {MOST_NOTES:,} notes")
    clock.append((clock[-1][0] + int(LONGEST_S / tick_s), clock[-1][1] + LONGEST_S))
    beats, meter = ((), None) if timecode else _grid(clock, signatures, per_beat, duration_s)
    return Performance(duration_s, _parts(played), beats, meter=meter, key=key, title=path.stem.strip())


def _parts(played: dict[Instrument, list[Note]]) -> tuple[Part, ...]:
    parts = []
    for stem in instruments.SCORE_ORDER:
        if players := [player for player in played if player.stem == stem]:
            name = players[0].name if len(players) == 1 else None
            parts.append(Part.of(stem, {note for player in players for note in played[player]}, name))
    return tuple(parts)


def _grid(
    clock: list[tuple[int, float]], signatures: dict[int, Meter], per_beat: int, duration_s: float
) -> tuple[tuple[Beat, ...], Meter | None]:
    ticks, times = np.array(clock, float).T
    last_tick = np.interp(duration_s, times, ticks)
    if last_tick / per_beat > 20 * duration_s + 20:
        return (), None
    beats: list[Beat] = []
    counts: Counter[Meter] = Counter()
    starts = sorted(signatures)
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
        meter = signatures[start]
        step = float(meter.beat_q) * per_beat
        places = np.interp(np.arange(start, min(stop - step / 2, last_tick + step), step), ticks, times)
        beats += [Beat(float(time), index % meter.beats + 1) for index, time in enumerate(places)]
        counts[meter] += len(places)
    return tuple(beats), counts.most_common(1)[0][0]
