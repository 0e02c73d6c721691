"""performance.mid: the notes at the recording's times, under a tempo map that puts a DAW's bar lines on the music's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import mido
import numpy as np

from mimt.types.bars import BeatGrid
from mimt.types.midi_tag import DRUM_CHANNEL, SUSTAIN, PartTag
from mimt.types.played import Hand, Note, Part, Pedal, Performance
from mimt.types.text import one_line
from mimt.types.theory import Key, Meter, note_name

QUARTER = 960
SIXTEENTH = QUARTER // 4
NEGLIGIBLE_S = 0.03
"""A first beat this near the start is put on it, which saves a lead-in bar."""
SLOWEST_TEMPO = 0xFFFFFF
IN_TUNE = 0.1
"""In semitones. A tuning nearer to 440 Hz gets no pitch bend."""
Timed = tuple[int, mido.Message | mido.MetaMessage]


@dataclass(frozen=True)
class _Clock:
    """The ticks and the times, from 0, between which the tempo is even; and the tick and meter of each bar."""

    ticks: np.ndarray
    times_s: np.ndarray
    bars: list[tuple[int, Meter]]

    def at(self, times_s: np.ndarray | float) -> np.ndarray:
        return np.round(np.interp(times_s, self.times_s, self.ticks)).astype(int)


def _clock(performance: Performance) -> _Clock:
    grid = BeatGrid(performance)
    last_s = max(performance.beats[-1].time_s, *(note.offset_s for part in performance.parts for note in part.notes))
    zero, first, last = grid.beats(np.array([0, -NEGLIGIBLE_S, last_s])).tolist()
    first = math.ceil(first)
    lines = grid.bar_lines(first, last + 1)
    first_q, late = float(grid.quarters(first)), float(grid.seconds(first)) > NEGLIGIBLE_S
    lead = SIXTEENTH * max(1, round(4 * (first_q - float(grid.quarters(zero))))) * late

    def ticks_of(beats: np.ndarray) -> np.ndarray:
        return np.round((grid.quarters(beats) - first_q) * QUARTER).astype(int) + lead

    # The time before the first bar line is a bar of its own.
    lines = [first - 1] * (late or lines[0] < first) + [line for line in lines if line >= first]
    starts, bars = [0, *ticks_of(np.array(lines[1:])).tolist()], []
    for line, (start, stop) in zip(lines, pairwise(starts), strict=False):
        units = grid.span_at(line).meter.unit, 4, 8, 16, 32
        unit = next(unit for unit in units if (stop - start) * unit % (4 * QUARTER) == 0)
        bars.append((start, Meter(min((stop - start) * unit // (4 * QUARTER), 255), unit)))
    knots = np.r_[np.arange(first, lines[-1] + 1), grid.beats(np.array([tempo.time_s for tempo in performance.tempos]))]
    ticks = np.unique(ticks_of(knots[knots >= first]))[int(not lead) :]
    times_s = grid.seconds(grid.beats_of((ticks - lead) / QUARTER + first_q))
    return _Clock(np.r_[0, ticks[times_s > 0]], np.r_[0, times_s[times_s > 0]], bars)


def _conductor(performance: Performance, clock: _Clock) -> Iterator[Timed]:
    for (tick, meter), before in zip(clock.bars, [None, *(meter for _, meter in clock.bars)], strict=False):
        if meter != before:
            signature = {
                "numerator": meter.count,
                "denominator": meter.unit,
                "clocks_per_click": int(24 * meter.beat_q),
            }
            yield tick, mido.MetaMessage("time_signature", **signature)
    for time_s, key in (0, performance.key or Key(0)), *((c.time_s, c.key) for c in performance.key_changes):
        yield int(clock.at(time_s)), mido.MetaMessage("key_signature", key=note_name(key.tonic_fifth) + "m" * key.minor)
    for section in performance.sections:
        yield int(clock.at(section.time_s)), mido.MetaMessage("marker", text=one_line(section.name))
    tempo, exact = None, np.diff(clock.times_s) * 1e6 * QUARTER / np.diff(clock.ticks)
    for tick, microseconds in zip(clock.ticks.tolist(), exact.tolist(), strict=False):
        if tempo != (tempo := min(max(round(microseconds), 1), SLOWEST_TEMPO)):
            yield tick, mido.MetaMessage("set_tempo", tempo=tempo)


def _settings(part: Part, port: int, channel: int, tuning_hz: float | None) -> Iterator[Timed]:
    yield 0, mido.MetaMessage("midi_port", port=port % 128)
    yield 0, mido.MetaMessage("text", text=PartTag.of(part).text())
    yield 0, mido.Message("program_change", channel=channel, program=part.player.program)
    semitones = 12 * math.log2((tuning_hz or 440) / 440)
    if abs(semitones) > IN_TUNE and part.stem != "drums":
        yield 0, mido.Message("pitchwheel", channel=channel, pitch=round(np.clip(semitones * 4096, -8192, 8191)))


def _notes(notes: Sequence[Note], channel: int, clock: _Clock) -> list[Timed]:
    spans = clock.at(np.array([(note.onset_s, note.offset_s) for note in notes])).tolist()
    again: dict[int, int] = {}
    ons, offs = [], []
    for note, (start, stop) in zip(reversed(notes), reversed(spans), strict=True):
        # A channel holds each key once, so a note must end before its key is struck again.
        stop, again[note.pitch] = min(max(stop, start + 1), again.get(note.pitch, stop + 1)), start
        if stop > start:
            ons.append((start, mido.Message("note_on", channel=channel, note=note.pitch, velocity=note.velocity)))
            offs.append((stop, mido.Message("note_off", channel=channel, note=note.pitch)))
    return offs + ons


def _pedal(presses: Sequence[Pedal], channel: int, clock: _Clock) -> Iterator[Timed]:
    for press in presses:
        for time_s, value in (press.down_s, 127), (press.up_s, 0):
            yield int(clock.at(time_s)), mido.Message("control_change", channel=channel, control=SUSTAIN, value=value)


def _track(name: str, events: Iterable[Timed]) -> mido.MidiTrack:
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name=one_line(name))]), 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time, now = tick - now, tick
        track.append(message)
    return track


def write_midi(performance: Performance, path: Path) -> None:
    """Write a performance that has notes, beats and a meter as a MIDI file of type 1.

    Each part is a track, or one for each stated hand. After 15 pitched parts, the channels of another port are used.
    """
    clock = _clock(performance)
    tracks = [_track(performance.title, _conductor(performance, clock))]
    free = (place for place in product(range(len(performance.parts)), range(16)) if place[1] != DRUM_CHANNEL)
    suffixes: dict[Hand | None, str] = {None: "", "right": " RH", "left": " LH"}
    for part in performance.parts:
        port, channel = (0, DRUM_CHANNEL) if part.stem == "drums" else next(free)
        for hand, suffix in suffixes.items():
            if notes := [note for note in part.notes if note.hand == hand]:
                events = [*_settings(part, port, channel, performance.tuning_hz), *_notes(notes, channel, clock)]
                events += _pedal(part.pedal, channel, clock)
                tracks.append(_track(part.label + suffix, events))
    mido.MidiFile(ticks_per_beat=QUARTER, charset="utf-8", tracks=tracks).save(path)
