"""performance.mid: the notes at the recording's times, under a tempo map that puts a DAW's bar lines on the music's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np

from mimt.output.text import one_line
from mimt.types.played import Part, Performance
from mimt.types.theory import Key, Meter, note_name
from mimt.types.timeline import Timeline

QUARTER = 960
SIXTEENTH = QUARTER // 4
NEGLIGIBLE_S = 0.03
"""A first beat this near the start is put on it, which saves a lead-in bar."""
SLOWEST_TEMPO = 0xFFFFFF
Timed = tuple[int, mido.Message | mido.MetaMessage]


def _grid(performance: Performance) -> tuple[np.ndarray, np.ndarray, list[tuple[int, Meter]]]:
    """The ticks and times of the beats from time 0, and the tick of each bar with its meter."""
    meter, beats = performance.meter, performance.beats
    assert meter
    line, beat = Timeline(np.array([b.time_s for b in beats])), int(meter.beat_q * QUARTER)
    last_s = max(note.offset_s for part in performance.parts for note in part.notes)
    zero, first, last = line.beats(np.array([0, -NEGLIGIBLE_S, max(last_s, beats[-1].time_s)]))
    numbers = np.arange(math.ceil(first), math.ceil(last) + meter.beats + 2)
    times_s, ticks = line.seconds(numbers), np.arange(len(numbers)) * beat
    lead = SIXTEENTH * max(1, round((numbers[0] - zero) * beat / SIXTEENTH)) * int(times_s[0] > NEGLIGIBLE_S)
    lines = [0]
    for number, tick in zip(numbers.tolist(), (ticks + lead).tolist(), strict=True):
        known = min(max(number, 0), len(beats) - 1)
        place = beats[known].beat_in_bar - 1
        if tick and not (place if known == number else (place + number - known) % meter.beats):
            lines.append(tick)
    bars = []
    for start, stop in pairwise(lines):
        unit = next(unit for unit in (meter.unit, 4, 8, 16) if (stop - start) * unit % (4 * QUARTER) == 0)
        bars.append((start, Meter(min((stop - start) * unit // (4 * QUARTER), 255), unit)))
    return np.r_[0, (ticks + lead)[int(not lead) :]], np.r_[0, times_s[int(not lead) :]], bars


def _conductor(
    performance: Performance, ticks: np.ndarray, times_s: np.ndarray, bars: list[tuple[int, Meter]]
) -> Iterator[Timed]:
    for (tick, meter), before in zip(bars, [None, *(meter for _, meter in bars)], strict=False):
        if meter != before:
            yield (
                tick,
                mido.MetaMessage(
                    "time_signature",
                    numerator=meter.count,
                    denominator=meter.unit,
                    clocks_per_click=int(24 * meter.beat_q),
                ),
            )
    for time_s, key in [
        (0, performance.key or Key(0)),
        *((change.time_s, change.key) for change in performance.key_changes),
    ]:
        yield (
            round(np.interp(time_s, times_s, ticks)),
            mido.MetaMessage("key_signature", key=note_name(key.tonic_fifth) + "m" * key.minor),
        )
    tempo = None
    for tick, exact in zip(ticks.tolist(), np.diff(times_s) * 1e6 * QUARTER / np.diff(ticks), strict=False):
        if tempo != (tempo := min(round(exact), SLOWEST_TEMPO)):
            yield tick, mido.MetaMessage("set_tempo", tempo=tempo)


def _player(
    part: Part, channel: int, tuning_hz: float | None, ticks: np.ndarray, times_s: np.ndarray
) -> Iterator[Timed]:
    yield 0, mido.Message("program_change", channel=channel, program=part.player.program)
    semitones = 12 * math.log2((tuning_hz or 440) / 440)
    if abs(semitones) > 0.1 and part.stem != "drums":
        yield 0, mido.Message("pitchwheel", channel=channel, pitch=round(np.clip(semitones * 4096, -8192, 8191)))
    spans = (
        np.round(np.interp([(note.onset_s, note.offset_s) for note in part.notes], times_s, ticks)).astype(int).tolist()
    )
    again: dict[int, int] = {}
    ons, offs = [], []
    for note, (start, stop) in zip(reversed(part.notes), reversed(spans), strict=True):
        # A channel holds each key once, so a note must end before its key is struck again.
        stop, again[note.pitch] = min(max(stop, start + 1), again.get(note.pitch, stop + 1)), start
        if stop > start:
            ons.append((start, mido.Message("note_on", channel=channel, note=note.pitch, velocity=note.velocity)))
            offs.append((stop, mido.Message("note_off", channel=channel, note=note.pitch)))
    yield from offs + ons


def _track(name: str, events: Iterable[Timed]) -> mido.MidiTrack:
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name=one_line(name))]), 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time, now = tick - now, tick
        track.append(message)
    return track


def write_midi(performance: Performance, path: Path) -> None:
    ticks, times_s, bars = _grid(performance)
    tracks = [_track(performance.title, _conductor(performance, ticks, times_s, bars))]
    for number, part in enumerate(performance.parts):
        tracks.append(
            _track(
                part.instrument,
                _player(part, 9 if part.stem == "drums" else number, performance.tuning_hz, ticks, times_s),
            )
        )
    mido.MidiFile(ticks_per_beat=QUARTER, charset="utf-8", tracks=tracks).save(path)
