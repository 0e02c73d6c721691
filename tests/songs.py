"""Songs at random from a seed, with every kind of mark, and with bars that come back."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from mimt.types.played import Note, Part, Pedal, Section, Syllable
from mimt.types.theory import Meter
from tests.performances import played_by

WORDS = ["la", "Ça", '"#(exit 3)', "\\f", "<b>&", "a~b", "_", "--", "%{", "луна", "1.", "}"]
FORMS = ["ababcdcd", "aaaaaaaa", "abcdabce", "abababac", "abcd", "abababab"]
"""The bars of a section."""


def _line(rng, count, low, high):
    """(start, length, pitch) in eighths."""
    edges = [*sorted(rng.choice(count, rng.integers(1, count + 1), replace=False).tolist()), count]
    return [(a, (b - a) * rng.choice([0.4, 1.02, 1.02]), int(rng.integers(low, high))) for a, b in pairwise(edges)]


def _bar(rng, count):
    root = int(rng.choice([0, 2, 5, 7, 9]))
    chord = [root + step for step in (0, 7, 12, int(rng.choice([15, 16])), int(rng.choice([19, 22])))]
    top = int(rng.choice([72, 72, 72, 93]))
    ornaments = [
        [(-0.22, 0.2, top + 1), (0, 2, top)],
        [(-0.4, 0.18, top + 3), (-0.2, 0.18, top + 1), (0, 2, top)],
        [(n / 3, 1 / 3, top + n % 2) for n in range(9)],
        [(0.1 * n, 2, 60 + step) for n, step in enumerate(chord)],
        _line(rng, count, top, top + 12),
    ]
    strokes = _line(rng, count, 0, 1)
    return {
        "vocals": _line(rng, count, 57, 74) * (rng.random() < 0.8),
        "guitar": [(a, b, 43 + step) for a, b, _ in strokes for step in np.array(chord).tolist()],
        "piano": [*ornaments[rng.integers(len(ornaments))], (count - 1, 1, 36 + root)],
        "bass": [(a, b, 31 + root) for a, b, _ in _line(rng, count, 0, 1)],
        "drums": [(n, 0.3, 42) for n in range(count)] + _line(rng, count, 36, 39),
    }


def any_song(seed):
    """A performance, and options of the page."""
    rng = np.random.default_rng(seed)
    meter = Meter.parse(str(rng.choice(["4/4", "4/4", "3/4", "6/8", "7/8"])))
    count, bars, sections = int(2 * meter.bar_q), [], []
    for form in rng.choice(FORMS, 2):
        sections.append(Section(1 + len(bars) * count / 4, str(rng.choice(WORDS))))
        own = {letter: _bar(rng, count) for letter in sorted(set(form))}
        bars += [own[letter] for letter in form]
    parts, timing = [], str(rng.choice(["detected", "performed", "performed"]))
    for stem in [stem for stem in bars[0] if rng.random() < 0.5] or ["piano"]:
        rows = [(n * count + a, b, pitch) for n, bar in enumerate(bars) for a, b, pitch in bar[stem]] or [(0, 1, 60)]
        notes = [Note(1 + a / 4, 1 + (a + b) / 4, pitch) for a, b, pitch in rows]
        pedal = [Pedal(1.1 + n * count / 4, 1 + (n + 1) * count / 4) for n in range(len(bars))] * (stem == "piano")
        parts.append(Part.of(stem, notes, timing=timing, pedal=tuple(pedal[: rng.integers(2 * len(bars))])))
    performance = played_by(*parts, meter=str(meter), key=str(rng.choice(["C", "Eb", "F#m"])))
    if (tune := performance.tune) and rng.random() < 0.5:
        sung = [note for note in tune.notes if rng.random() < 0.8]
        words = tuple(Syllable(note.onset_s, str(rng.choice(WORDS)), bool(rng.random() < 0.3)) for note in sung)
        performance = replace(performance, lyrics=words)
    options = {"transpose": rng.choice(["C", "C", "Bb", "-3", "5"]), "capo": rng.choice([0, 0, 0, 2])}
    return replace(performance, sections=tuple(sections)), options
