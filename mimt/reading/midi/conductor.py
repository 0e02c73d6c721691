"""A MIDI file's tempo, meter and key maps, and whether its notes bear them out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from mimt.reading.midi import events
from mimt.reading.midi.events import META, Event, Song
from mimt.reading.midi.notes import TickNote
from mimt.types.bars import BeatGrid, Ramp
from mimt.types.played import CLOSEST_BEATS_S, Beat, KeyChange, MeterChange, Performance, TempoChange
from mimt.types.theory import MOST_UNITS, Key, Meter
from mimt.types.timeline import keep_to_beats

DEFAULT_TEMPO, DEFAULT_METER = 500_000, Meter(4, 4)
"""What holds until a file says otherwise. A tempo is in microseconds a quarter."""
NO_METER = Meter(1, 4)
"""What a program that has found the beats, but no bars, writes."""
LEADING_NOTES = 0.01
"""The share of its notes that a piece in minor gives to the raised seventh, at the least."""
SLACK_Q = 0.012
"""How far from a 32nd or a sextuplet a quantised note may start: a few ticks of rounding, or of a chord's spread."""
QUANTISED_SHARE = 0.8
"""Of the onsets. A played one lies on the grid by chance about one time in four."""
ON_THE_BEAT = 1.25
"""How many times as many notes start on the beat as at any other place in it, when the beat is the music's."""
FASTEST_QPM = 1200
ALL_WHITE = 0.97
"""The share of notes on white keys from which C major is the music's signature, and not just a sequencer's default."""
SAME_TEMPO = 0.01
"""The share by which the beats of one tempo may differ, after rounding."""


def _tempos(track: list[Event]) -> dict[int, int]:
    sound = (event for event in events.metas(track, events.TEMPO) if len(event.data) >= 3 and any(event.data[:3]))
    return {event.tick: int.from_bytes(event.data[:3]) for event in sound}


def _meters(track: list[Event]) -> dict[int, Meter]:
    """Whole notes are counted as halves, and 32nds as 16ths. A signature that cannot be written is passed over."""
    found = {}
    for event in events.metas(track, events.TIME_SIGNATURE):
        if len(event.data) >= 2 and event.data[1] <= 6:
            unit = min(max(2 ** event.data[1], 2), 16)
            count = Fraction(event.data[0] * unit, 2 ** event.data[1])
            if count.denominator == 1 and 1 <= count <= MOST_UNITS:
                found[event.tick] = Meter(int(count), unit)
    return found


def in_turn(song: Song) -> Song:
    """The song with its tracks on one time line. Those of type 2 are separate pieces: each starts on the next bar."""
    if song.type != 2:
        return song
    tracks, start = [], 0
    opening = [
        Event(0, META, events.TEMPO, DEFAULT_TEMPO.to_bytes(3)),
        Event(0, META, events.TIME_SIGNATURE, bytes([DEFAULT_METER.count, 2])),
    ]
    for track in (track for track in song.tracks if track):
        tracks.append([event._replace(tick=event.tick + start) for event in (*opening * bool(start), *track)])
        since, meter = max(({0: DEFAULT_METER} | _meters(track)).items(), key=lambda pair: pair[0])
        bar = meter.bar_q * song.division
        start += since + math.ceil(math.ceil((track[-1].tick - since) / bar - SLACK_Q) * bar)
    return replace(song, tracks=tracks)


class Clock:
    """The tempo map of a song."""

    def __init__(self, song: Song) -> None:
        stated = {tick: tempo for track in song.tracks for tick, tempo in _tempos(track).items()}
        self.tempos = dict(sorted(({0: DEFAULT_TEMPO} | stated).items())) if not song.timecode else {0: song.second_us}
        """Microseconds for `song.division` ticks, by the tick from which they hold."""
        self._ramp = Ramp(list(self.tempos), [tempo / 1e6 / song.division for tempo in self.tempos.values()])
        self._last = max(self.tempos), self.tempos[max(self.tempos)] / 1e6 / song.division

    def seconds(self, ticks: np.ndarray | float) -> np.ndarray:
        """Ticks as seconds, in the same shape."""
        last, tick_s = self._last
        return self._ramp(np.minimum(ticks, last)) + np.maximum(np.asarray(ticks) - last, 0) * tick_s


def quantised(notes: Sequence[TickNote], song: Song) -> bool:
    """Whether these notes start on the file's grid, as a sequencer or a notation program puts them."""
    onsets_q = np.unique([note.start for note in notes]) / song.division
    off_q = np.min([np.abs(onsets_q * parts - np.round(onsets_q * parts)) / parts for parts in (8, 6)], axis=0)
    return bool(np.mean(off_q < SLACK_Q) >= QUANTISED_SHARE)


def keeps_time(performance: Performance) -> bool:
    """Whether the notes keep to some division of the beats, as those that are quantised or played to a click do."""
    if "beats" in performance.stated or len(performance.beats) < 2:
        return "beats" in performance.stated
    onsets_s = np.array([note.onset_s for part in performance.parts for note in part.notes])
    return keep_to_beats(BeatGrid(performance).beats(onsets_s))


def _marks_the_beat(onsets_q: np.ndarray) -> bool:
    """Even notes at 80 or 90 a minute lie on a grid of 120 too, but they do not favour its beats."""
    counts = np.bincount(np.round(onsets_q * 24).astype(int) % 24, minlength=24)
    return bool(counts[0] > ON_THE_BEAT * counts[1:].max())


def _spans(meters: dict[int, Meter], quarter: int, first: int) -> list[tuple[Fraction, Meter]]:
    """The start of each meter in quarters, from the one in which tick `first` lies.

    A short first bar is a pickup, so the meter after it starts before 0. A bar that the next signature cuts off
    inside a beat gets a signature of its own.
    """
    spans: list[tuple[Fraction, Meter]] = []
    for tick, meter in sorted(({0: DEFAULT_METER} | meters).items()):
        start_q = Fraction(round(4 * tick / quarter), 4)
        if spans and spans[-1][0] == start_q:
            spans.pop()
        if spans and (rest_q := (start_q - spans[-1][0]) % spans[-1][1].bar_q) % spans[-1][1].beat_q:
            unit = next(unit for unit in (4, 8, 16) if (rest_q * unit / 4).denominator == 1)
            short = Meter(int(rest_q * unit / 4), unit)
            spans = [span for span in spans if span[0] < start_q - rest_q] + [(start_q - rest_q, short)]
        if not spans or meter != spans[-1][1] or (start_q - spans[-1][0]) % meter.bar_q:
            spans.append((start_q, meter))
    while len(spans) > 1 and spans[1][0] <= Fraction(first, quarter):
        del spans[0]
    if len(spans) > 1 and spans[1][0] - spans[0][0] <= spans[0][1].bar_q < spans[1][1].bar_q:
        spans[:2] = [(spans[1][0] - spans[1][1].bar_q, spans[1][1])]
    return spans


def _keys(song: Song, notes: Sequence[TickNote], first: int) -> dict[int, Key]:
    """The keys of the first track that has any, by tick. An unknown mode is read off the notes."""
    drummers = {note.track for note in notes} - {note.track for note in notes if not note.patch.drums}
    lists = [events.metas(track, events.KEY_SIGNATURE) for n, track in enumerate(song.tracks) if n not in drummers]
    signs = [e for each in lists for e in each] if song.type == 2 else next(filter(None, lists), [])
    stated = {max(e.tick, first): e.data for e in signs if e.data and abs(int.from_bytes(e.data[:1], signed=True)) <= 7}
    keys: dict[int, Key] = {}
    for (tick, data), stop in zip(stated.items(), [*list(stated)[1:], math.inf], strict=False):
        sharps, mode = int.from_bytes(data[:1], signed=True), data[1:2]
        minor = (
            mode == b"\1" if mode in (b"\0", b"\1") else _is_minor(sharps, [n for n in notes if tick <= n.start < stop])
        )
        if not keys or keys[max(keys)] != Key(sharps, minor):
            keys[tick] = Key(sharps, minor)
    return keys if not keys or min(keys) == first else {first: Key(0), **keys}


def _last_bass(notes: Sequence[TickNote]) -> int | None:
    """The pitch class of the lowest note that sounds at the last onset. None if there are only drums."""
    pitched = [note for note in notes if not note.patch.drums]
    closing = [note.pitch for note in pitched if note.stop > pitched[-1].start or note is pitched[-1]]
    return min(closing) % 12 if closing else None


def _is_plainly_minor(sharps: int, notes: Sequence[TickNote]) -> bool:
    """Whether the music ends on the tonic of the minor key with this signature, and has its leading note."""
    tonic = Key(sharps, minor=True).tonic
    leading = [(note.pitch + 1) % 12 == tonic for note in notes if not note.patch.drums]
    return _last_bass(notes) == tonic and sum(leading) > LEADING_NOTES * len(leading)


def _is_minor(sharps: int, notes: Sequence[TickNote]) -> bool:
    """By the last bass note if that is either tonic, and else by the one note in which the two tonic triads differ."""
    major, minor = Key(sharps).tonic, Key(sharps, minor=True).tonic
    if (last := _last_bass(notes)) in (major, minor):
        return last == minor
    counts = Counter(note.pitch % 12 for note in notes if not note.patch.drums)
    return counts[minor] > counts[(major + 7) % 12]


def conducted(
    performance: Performance, song: Song, clock: Clock, notes: Sequence[TickNote], *, ours: bool
) -> Performance:
    """The performance with the file's beats, meters, tempos and keys, and with `stated` set to those that count.

    They count if the notes are quantised to them, or were played to a click under a signature that someone chose.
    In a file that is `ours`, every signature was chosen.
    """
    if not notes:
        return performance
    notes = sorted(notes, key=lambda note: note.start)
    first, last = notes[0].start, max(note.stop for note in notes)
    keys = _keys(song, notes, first)
    performance = replace(performance, key=keys.get(first))
    if song.timecode or last / song.division > FASTEST_QPM / 60 * (performance.duration_s + 1):
        return performance
    meters = {tick: meter for track in song.tracks for tick, meter in _meters(track).items() if tick < last}
    meters = {} if set(meters.values()) == {NO_METER} else meters
    performance = _with_beats(performance, _spans(meters, song.division, first), clock, song.division, notes[-1].start)
    onsets_q = np.array([note.start for note in notes]) / song.division
    chosen = set(meters.values()) - {DEFAULT_METER}
    tempos = set(clock.tempos.values())
    exact = quantised(notes, song) and bool(chosen or tempos != {DEFAULT_TEMPO} or _marks_the_beat(onsets_q))
    fitted = len(tempos) > len(performance.beats) / 2  # A map that follows the playing from beat to beat.
    if np.diff([beat.time_s for beat in performance.beats]).min() <= CLOSEST_BEATS_S:
        return replace(performance, beats=(), meter=None, meter_changes=())
    in_time = exact or keeps_time(performance)
    stated: list[Literal["beats", "meter", "key"]] = []
    if exact or (in_time and (chosen or fitted or ours)):
        stated += ["beats", "meter"] if meters else ["beats"]
        performance = _with_tempos(performance, clock, last)
    if keys and in_time and (ours or set(keys.values()) != {Key(0)} or _all_white(notes)):
        stated.append("key")
        performance = _with_keys(performance, keys, clock, notes, ours=ours)
    return replace(performance, stated=tuple(stated))


def _with_beats(
    performance: Performance, spans: list[tuple[Fraction, Meter]], clock: Clock, quarter: int, last_onset: int
) -> Performance:
    """With the beats from time 0 to the end of the last note, and at least two."""
    beats: list[Beat] = []
    changes: list[MeterChange] = []
    for (start_q, meter), (stop_q, _) in zip(spans, [*spans[1:], (None, None)], strict=True):
        first = max(0, math.ceil(-start_q / meter.beat_q))
        until_q = max(Fraction(last_onset, quarter), start_q) + meter.bar_q if stop_q is None else stop_q
        numbers = np.arange(first, max(math.ceil((until_q - start_q) / meter.beat_q), first + 2 * (stop_q is None)))
        times_s = clock.seconds((float(start_q) + numbers * float(meter.beat_q)) * quarter).round(4).tolist()
        if beats and meter != (changes[-1].meter if changes else spans[0][1]):
            changes.append(MeterChange(times_s[0], meter))
        beats += [Beat(t, n % meter.beats + 1) for t, n in zip(times_s, numbers.tolist(), strict=True)]
    while len(beats) > 2 and beats[1].time_s - beats[0].time_s <= CLOSEST_BEATS_S:  # A lead-in may be very short.
        del beats[0]
    while len(beats) > 2 and beats[-1].time_s >= performance.duration_s:
        beats.pop()
    changes = [change for change in changes if change.time_s <= beats[-1].time_s]
    return replace(performance, beats=tuple(beats), meter=spans[0][1], meter_changes=tuple(changes))


def _with_tempos(performance: Performance, clock: Clock, last: int) -> Performance:
    """With the tempo map, and the tempo of the middle beat by length, as exactly as the file gives it."""
    tempos: list[TempoChange] = []
    for tick, microseconds in clock.tempos.items():
        qpm = round(min(6e7 / microseconds, FASTEST_QPM), 3)
        if tick < max(last, 1) and not (tempos and tempos[-1].qpm == qpm):
            tempos.append(TempoChange(round(float(clock.seconds(tick)), 4), qpm))
    lengths_s = np.diff([beat.time_s for beat in performance.beats])
    middle_s = np.sort(lengths_s)[len(lengths_s) // 2]
    tempo_bpm = 60 / lengths_s[np.abs(lengths_s / middle_s - 1) < SAME_TEMPO].mean()
    return replace(performance, tempos=tuple(tempos), tempo_bpm=round(float(tempo_bpm), 2))


def _with_keys(
    performance: Performance, keys: dict[int, Key], clock: Clock, notes: Sequence[TickNote], *, ours: bool
) -> Performance:
    (_, opening), *later = keys.items()
    if set(keys.values()) == {Key(0)} and not ours:  # The default says nothing of the mode either.
        opening = Key(0, _is_minor(0, notes))
    elif not later and not opening.minor and not ours and _is_plainly_minor(opening.sharps, notes):
        opening = Key(opening.sharps, minor=True)  # Some notation programs call every signature major.
    changes = (KeyChange(round(float(clock.seconds(tick)), 4), key) for tick, key in later if tick <= notes[-1].start)
    return replace(performance, key=opening, key_changes=tuple(changes))


def _all_white(notes: Sequence[TickNote]) -> bool:
    white = [note.pitch % 12 in (0, 2, 4, 5, 7, 9, 11) for note in notes if not note.patch.drums]
    return sum(white) >= ALL_WHITE * len(white)
