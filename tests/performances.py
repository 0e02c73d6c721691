"""Performances made to order, and at random."""

from dataclasses import replace

import numpy as np

from datasets.pieces import read_line, spelt
from mimt.notation.copyist import Copyist
from mimt.options import Options
from mimt.types.bars import BeatGrid
from mimt.types.instruments import SCORE_ORDER
from mimt.types.played import Beat, KeyChange, MeterChange, Note, Part, Performance
from mimt.types.theory import Key, Meter

METERS = ["2/4", "3/4", "4/4", "6/8", "9/8", "12/8", "5/4", "7/8", "2/2", "3/8", "6/4", "5/8"]


def line(text, quarter_s=0.5, held=0.9, velocity=80, start_s=1.0):
    return [
        Note(
            start_s + float(start_q) * quarter_s,
            start_s + float(start_q + length_q * held) * quarter_s,
            spelt(name)[0],
            velocity,
        )
        for start_q, length_q, names in read_line(text)
        for name in names
    ]


def counted(parts, meter="4/4", key="C", first_beat=1, title="Test"):
    """A quarter lasts half a second, from 1 s on. `parts` are notes by stem."""
    meter, end_s = Meter.parse(meter), max(note.offset_s for notes in parts.values() for note in notes)
    beat_s = float(meter.beat_q) / 2
    beats = [
        Beat(1 + index * beat_s, (index + first_beat - 1) % meter.beats + 1) for index in range(int(end_s / beat_s) + 1)
    ]
    played = tuple(Part.of(stem, parts[stem]) for stem in SCORE_ORDER if stem in parts)
    return Performance(end_s + 1, played, tuple(beats), 440.0, 60 / beat_s, meter, Key.parse(key), title=title)


def played_by(*parts, **counting):
    """As `counted`, for whole parts."""
    return replace(counted({"other": [note for part in parts for note in part.notes]}, **counting), parts=parts)


def events_of(part):
    return [event for staff in part.staves for measure in staff for voice in measure.voices for event in voice]


def notated(performance, **options):
    return Copyist().notate(performance, Options.parse(**options))


def anything(seed):
    """Any notes at all, over uneven beats with odd bars, and any options of the page.

    Odd seeds also change meter, and have quantised parts and several of one stem.
    """
    rng = np.random.default_rng(seed)
    meter = Meter.parse(str(rng.choice(METERS)))
    times_s = rng.uniform(0, 3) + np.cumsum(rng.uniform(0.25, 1.1) * rng.uniform(0.9, 1.1, rng.integers(2, 30)))
    beats, place = [], int(rng.integers(meter.beats))
    for time_s in times_s.tolist():
        place = 1 if rng.random() < 0.03 else place % meter.beats + 1
        beats.append(Beat(time_s, place))
    parts = []
    for stem in [stem for stem in SCORE_ORDER if rng.random() < 0.4] or ["piano"]:
        count, parts_of_a_beat = rng.integers(1, 50), rng.choice([1, 2, 3, 4, 6, 1000])
        places = np.round(rng.uniform(0, len(times_s), count) * parts_of_a_beat) / parts_of_a_beat
        onsets_s = (
            np.interp(places, np.arange(len(times_s)), times_s)
            if rng.random() < 0.7
            else rng.uniform(0, times_s[-1] + 3, count)
        )
        pitches = np.clip(rng.normal(rng.uniform(35, 80), rng.uniform(2, 22), count), 0, 127).astype(int)
        rows = zip(
            onsets_s.tolist(),
            (2 ** rng.uniform(-6, 2, count)).tolist(),
            pitches.tolist(),
            rng.integers(1, 128, count).tolist(),
            strict=True,
        )
        sure = rng.choice([None, 0.8])
        notes = [Note(on, on + length, pitch, velocity, sure) for on, length, pitch, velocity in rows]
        parts.append(Part.of(stem, notes, timing="detected" if sure else "performed"))
    keys = [Key(int(rng.integers(-7, 8)), bool(rng.integers(2))) for _ in range(2)]
    changes = (KeyChange(float(rng.choice(times_s)), keys[1]),) * int(rng.random() < 0.3)
    options = {
        "tab": rng.random() < 0.3,
        "grid": rng.choice([None, None, None, 4, 8, 16, 32]),
        "transpose": rng.choice(["C", "C", "C", "Bb", "Eb", "F"]),
    }
    duration_s = max(note.offset_s for part in parts for note in part.notes)
    performance = Performance(
        duration_s, tuple(parts), tuple(beats), 432.0, None, meter, keys[0], changes, f"Seed {seed}"
    )
    return _with_quantised_parts(_with_meter_changes(performance, rng), rng) if seed % 2 else performance, options


def _with_meter_changes(performance, rng):
    beats, changes, meter = [], [], performance.meter
    for beat in performance.beats:
        if beats and rng.random() < 0.15:
            meter = Meter.parse(str(rng.choice(METERS)))
            changes.append(MeterChange(beat.time_s, meter))
            beats.append(Beat(beat.time_s, 1))
        else:
            beats.append(Beat(beat.time_s, beats[-1].beat_in_bar % meter.beats + 1) if changes else beat)
    return replace(performance, beats=tuple(beats), meter_changes=tuple(changes))


def _with_quantised_parts(performance, rng):
    grid, parts = BeatGrid(performance), []
    for part in performance.parts:
        parts.append(part)
        if rng.random() < 0.7:
            count, division = rng.integers(1, 30), rng.choice([1, 2, 3, 4, 6, 8, 12])
            starts = rng.integers(0, len(performance.beats) * division, count)
            edges_s = grid.seconds(np.c_[starts, starts + rng.integers(1, 2 * division + 1, count)] / division)
            hands = rng.choice(["right", "left", None] if part.stem == "piano" else [None], count)
            rows = zip(edges_s.tolist(), rng.integers(40, 85, count).tolist(), hands, strict=True)
            notes = [Note(*edges, pitch, hand=hand) for edges, pitch, hand in rows]
            parts.append(Part.of(part.stem, notes, name=rng.choice([None, "Second II"]), timing="quantised"))
    duration_s = max(note.offset_s for part in parts for note in part.notes)
    return replace(performance, parts=tuple(parts), duration_s=duration_s)
