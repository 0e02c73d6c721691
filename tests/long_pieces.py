"""Whole piano pieces, composed and played at random from a seed, with rubato and fermatas."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from datasets.pieces import write_played
from mimt.evaluation.scores import of_score
from mimt.types.played import Note
from mimt.types.theory import Meter

METERS = ("3/4", "4/4", "6/8", "2/4")
SCALE = [pitch for pitch in range(128) if pitch % 12 in (0, 2, 4, 5, 7, 9, 11)]
PHRASES = ((0, 3, 4, 0, 5, 1, 4, 0), (0, 4, 5, 2, 3, 0, 1, 4), (5, 1, 4, 0, 3, 1, 4, 0), (0, 5, 3, 4, 0, 3, 4, 0))
"""The root of each bar's chord, in steps of the scale."""
HALF, THIRD = Fraction(1, 2), Fraction(1, 3)
SIMPLE = ((0,), (0,), (0, HALF), (0, HALF), (0, Fraction(3, 4)), (0, Fraction(1, 4), HALF, Fraction(3, 4)))
COMPOUND = ((0,), (0, 2 * THIRD), (0, THIRD, 2 * THIRD), (0, THIRD, 2 * THIRD))


@dataclass(frozen=True)
class LongPiece:
    meter: Meter
    notes: list
    places: list
    """Of each note, in bars from its bar line."""
    beats: list
    """(seconds, count)."""

    @property
    def bar_lines_s(self):
        return [time_s for time_s, count in self.beats if count == 1]

    def saved(self, folder):
        write_played(self.notes, folder / "piece.mid")
        return folder / "piece.mid"

    def placed(self, score):
        """The share of its notes that a score has at their place in the bar. Every bar may be halved or doubled."""
        bar_q = score.bars[0].meter.bar_q
        shares = []
        for scale in 1, HALF, 2:
            ours, theirs = {}, {}
            for note in sorted(of_score(score), key=lambda note: note.start_q):
                ours.setdefault(note.pitch, []).append(scale * note.place_q / bar_q % min(scale, 1))
            for note, place in zip(self.notes, self.places, strict=True):
                theirs.setdefault(note.pitch, []).append(place % min(scale, 1))
            pairs = (pair for pitch in theirs for pair in zip(ours.get(pitch, ()), theirs[pitch], strict=False))
            shares.append(sum(found == true for found, true in pairs) / len(self.notes))
        return max(shares)


def _written(rng, meter, phrases):
    """Rows of (start, stop, pitch, velocity), in beats."""
    cells, rows, step = COMPOUND if meter.compound else SIMPLE, [], 42
    for phrase in range(phrases):
        motifs = [[cells[n] for n in rng.integers(len(cells), size=meter.beats)] for _ in range(2)]
        for number, root in enumerate(PHRASES[rng.integers(len(PHRASES))]):
            line = (8 * phrase + number) * meter.beats
            chord = [SCALE[28 + (root + third) % 7] for third in (0, 2, 4)]
            if number == 7:
                rows += [
                    (line, line + meter.beats, pitch, 70) for pitch in (SCALE[21 + root], *chord, SCALE[42 + root])
                ]
                continue
            after = [n * THIRD for n in range(1, 6)] if meter.compound else range(1, meter.beats)
            rows.append((line, line + after[0], SCALE[21 + root], 72))
            rows += [(line + at, line + at + after[0], pitch, 56) for at in after for pitch in chord[1:]]
            starts = [line + beat + at for beat, cell in enumerate(motifs[number % 2]) for at in cell]
            for start, stop in pairwise([*starts, line + meter.beats]):
                step = int(np.clip(step + rng.choice([-2, -1, -1, 1, 1, 2]), 38, 48))
                while start == line and (step - root) % 7 not in (0, 2, 4):
                    step += 1
                rows.append((start, stop, SCALE[step], 80))
    return sorted(rows)


def long_piece(seed, phrases=12, rubato=0.08):
    """Phrases of eight bars. The player slows into the end of each, and holds some of the last chords on."""
    rng = np.random.default_rng(seed)
    meter = Meter.parse(METERS[seed % len(METERS)])
    rows, count = _written(rng, meter, phrases), 8 * phrases * meter.beats
    beat, phrase = np.arange(count), 8 * meter.beats
    pace = rubato * (np.sin(beat / rng.uniform(1.5, 3)) + 0.4 * rng.normal(size=count))
    pace += 2.5 * rubato * np.clip((beat % phrase - phrase + meter.beats + 4) / 4, 0, 1)
    lengths_s = rng.uniform(0.5, 0.7) * (1.4 if meter.compound else 1) * np.exp(pace)
    lengths_s[phrase - 1 :: phrase] += rng.uniform(0.5, 1.8, phrases) * (rng.random(phrases) < 0.4)
    times_s = 1 + np.r_[0, np.cumsum(lengths_s)]
    notes = []
    for start, stop, pitch, velocity in rows:
        onset_s, offset_s = np.interp([float(start), start + 0.9 * (stop - start)], np.arange(count + 1), times_s)
        notes.append(Note(onset_s + rng.normal(0, 0.008), offset_s, pitch, velocity + int(rng.integers(-5, 6))))
    beats = [(time_s, n % meter.beats + 1) for n, time_s in enumerate(times_s[:-1].tolist())]
    return LongPiece(meter, notes, [Fraction(row[0]) / meter.beats % 1 for row in rows], beats)
