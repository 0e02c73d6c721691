"""Made-up melodies in every meter, and accompaniments for any melody."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from mimt.analysis import cues
from training.metered.passages import Passage, Rng

METERS = (
    (2, False),
    (3, False),
    (4, False),
    (4, False),
    (2, True),
    (3, True),
    (4, True),
    (5, False),
    (7, False),
    (7, False),
)
GROUPS = {2: [[2]], 3: [[3]], 4: [[2, 2]], 5: [[3, 2], [3, 2], [2, 3]], 7: [[2, 2, 3], [2, 2, 3], [3, 2, 2], [2, 3, 2]]}
SIMPLE: tuple[list[float], ...] = (
    [0],
    [0, 1 / 2],
    [],
    [1 / 2],
    [0, 3 / 4],
    [0, 1 / 3, 2 / 3],
    [0, 1 / 4, 1 / 2, 3 / 4],
    [0, 1 / 2, 3 / 4],
    [0, 1 / 4, 1 / 2],
    [0, 1 / 4, 3 / 4],
)
COMPOUND: tuple[list[float], ...] = (
    [0],
    [0, 1 / 3, 2 / 3],
    [],
    [0, 2 / 3],
    [2 / 3],
    [0, 1 / 2, 2 / 3],
    [0, 1 / 3],
    [0, 1 / 3, 1 / 2, 2 / 3],
    [1 / 3, 2 / 3],
)
SWUNG: tuple[list[float], ...] = ([0], [0, 0.65], [], [0.65], [0, 1 / 3, 2 / 3])
EIGHTHS: tuple[list[float], ...] = ([0], [0], [], [], [0, 1 / 2])
SCALE = np.array([pitch for pitch in range(128) if cues.MAJOR_SCALE[pitch % 12]])
Row = tuple[float, float, int, float, int]


def melody(rng: Rng) -> Passage:
    count, compound = METERS[rng.integers(len(METERS))]
    cells = EIGHTHS if count == 7 else COMPOUND if compound else SWUNG if count == 4 and rng.random() < 0.2 else SIMPLE
    odds = rng.dirichlet(np.array([3, 2.5, 1, 0.8, *[0.25] * 6])[: len(cells)])

    def bar() -> list[float]:
        onsets = [beat + place for beat in range(count) for place in cells[rng.choice(len(cells), p=odds)]]
        return sorted({0.0, *onsets}) if rng.random() < 0.9 else onsets

    motifs, bars, phrase = (
        [bar() for _ in range(rng.integers(1, 7))],
        int(rng.integers(8, 25)),
        rng.choice([4, 4, 8, 99]),
    )
    pickup = int(rng.choice([0, 0, 1, 1, min(2, count - 1)]))
    upbeats: list[list[float]] = [[0], [0], cells[1], cells[1][-1:]]
    onsets = [place - 1 for place in upbeats[rng.integers(4)]] * bool(pickup) + [-2.0] * (pickup > 1)
    for number in range(bars):
        cadence = (number + 1) % phrase == 0 or number == bars - 1
        places = motifs[number % len(motifs) if rng.random() < 0.7 else rng.integers(len(motifs))]
        onsets += [
            number * count + p
            for p in ([0, count - 1][: 1 + bool(pickup) * (number < bars - 1)] if cadence else places)
        ]
    starts = np.sort(onsets) + pickup
    steps = np.cumsum(rng.choice([-4, -2, -1, -1, 0, 1, 1, 2, 3], len(starts)))
    pitches = SCALE[35 + np.abs(steps % 22 - 11)]
    total = bars * count + pickup
    accent = rng.uniform(0, 14) * ((starts - pickup) % count == 0) + rng.uniform(0, 6) * (starts % 1 == 0)
    notes = np.array(
        list(zip(starts, [*starts[1:], total], pitches, 80 + accent, [cues.PIANO] * len(starts), strict=True)),
        cues.NOTE,
    )
    bpm = rng.uniform(*((150, 300) if count == 7 else (48, 115) if compound else (66, 160)))
    return Passage(notes, np.full(total, 60 / bpm), (np.arange(total) - pickup) % count + 1, np.full(total, compound))


def accompanied(tune: Passage, rng: Rng) -> Passage:
    """Chords that fit the tune, in one style throughout, and perhaps a bass player and a drummer."""
    count, compound = int(tune.beat_in_bar.max()), bool(tune.compound[0])
    groups = GROUPS[count][rng.integers(len(GROUPS[count]))] if count in GROUPS else [count]
    strong = np.cumsum([0, *groups[:-1]]).tolist()
    beats, part = strong if count == 7 else list(range(count)), 1 if count == 7 else 3 if compound else 2
    eighths = [index / part for index in range(count * part)]
    low = [[0], [0], strong, strong, beats][rng.integers(5)]
    high = [
        [],
        [0],
        [0],
        strong,
        beats,
        [b for b in beats if b not in low],
        eighths,
        [e for e in eighths if e not in low],
    ][rng.integers(8)]
    broken, held = len(high) > count - 1 and rng.random() < 0.7, rng.choice([1, 0.95, 0.85, 0.6])
    figure = [[0, 2, 1, 2], [0, 1, 2, 1], [0, 1, 2], [1, 2]][rng.integers(4)]
    bass, drums, twice = rng.choice([cues.BASS, cues.PIANO]), rng.random() < 0.2, rng.choice([0, 0, 0.3, 0.6])
    classes = np.bincount(tune.notes["pitch"] % 12, minlength=12)
    tonic = max(range(12), key=lambda turn: float(classes @ np.roll(cues.MAJOR_SCALE, turn)))
    triads = (SCALE[np.arange(6)[:, None] + np.arange(0, 5, 2)] + tonic) % 12
    rows: list[tuple] = []
    degree, accent, walks = 0, rng.uniform(0, 14), rng.random() < 0.6
    for start in np.flatnonzero(tune.beat_in_bar == 1):
        edges = [0, strong[-1], count] if len(strong) > 1 and rng.random() < twice else [0, count]
        for begin, end in itertools.pairwise(edges):
            sung = tune.notes[(tune.notes["onset_s"] >= start + begin) & (tune.notes["onset_s"] < start + end)]
            fit = (
                (triads[..., None] == sung["pitch"] % 12).any(axis=1)
                @ (sung["offset_s"] - sung["onset_s"])
                / (end - begin)
            )
            degree = int(
                np.argmax(
                    fit
                    + np.array([0.3, 0, -0.1, 0.2, 0.25, 0])
                    + rng.normal(0, 0.2, 6)
                    - 0.3 * (np.arange(6) == degree)
                )
            )
            chord = np.sort(50 + (triads[degree] - 50) % 12)
            for places in low, high:
                inside = [place for place in places if begin <= place < end] or [begin] * bool(places)
                for index, (on, off) in enumerate(zip(inside, [*inside[1:], end], strict=False)):
                    root = 36 + triads[degree][2 * (index % 2) * walks]
                    pitches = [root] if places is low else [chord[figure[index % len(figure)]]] if broken else chord
                    stem = bass if places is low else cues.PIANO
                    rows += [
                        (start + on, start + on + (off - on) * held, p, 66 + accent * (on == 0), stem) for p in pitches
                    ]
        if drums:
            back = beats[1::2] if count != 3 else beats[1:]
            hits = [(e, 42) for e in eighths] + [(b, 38 if b in back else 36) for b in beats]
            rows += [(start + on, start + on + 0.1, drum, 80 + accent * (on == 0), cues.DRUMS) for on, drum in hits]
    return replace(tune, notes=np.sort(np.concatenate([tune.notes, np.array(rows, cues.NOTE)]), order="onset_s"))
