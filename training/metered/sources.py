"""Passages from the corpus's MIDI files, and folk tunes from the collection that comes with music21."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from datasets import asap
from mimt.analysis import cues
from mimt.audio.midi import read_midi
from mimt.errors import MimtError
from mimt.types.theory import Meter
from training.metered.passages import Passage, from_seconds

TUNES_A_BOOK = 70


def pianists(corpus: Path) -> Iterator[Passage]:
    for folder in sorted(corpus.glob("midi/asap/*")):
        if not asap.held_out(folder):
            for name in "performance", "score":
                beats, meters = asap.read_beats(folder / f"{name}.txt")
                notes = cues.table(read_midi(folder / f"{name}.mid").parts)
                times_s, places = np.array([(beat.time_s, beat.beat_in_bar) for beat in beats]).T
                yield from_seconds(
                    notes, times_s, places.astype(int), np.array([m.compound for m in meters]), exact=name == "score"
                )


def bands(corpus: Path) -> Iterator[Passage]:
    for path in sorted(corpus.glob("midi/*/*.mid")):
        try:
            performance = read_midi(path)
        except MimtError:
            continue
        notes, listed = cues.table(performance.parts), path.with_suffix(".beats.csv")
        if listed.exists():
            times_s, places = np.loadtxt(listed, delimiter=";", skiprows=1).T
        else:
            times_s, places = np.array([(beat.time_s, beat.beat_in_bar) for beat in performance.beats]).reshape(-1, 2).T
        if len(times_s) < 24 or not 0.28 < np.median(np.diff(times_s)) < 1.1:
            continue
        compound = not listed.exists() and bool(performance.meter and performance.meter.compound)
        passage = from_seconds(notes, times_s, places.astype(int), compound, exact=True)
        # A file whose notes ignore its own beats would teach nothing.
        if listed.exists() or np.mean(np.abs((passage.notes["onset_s"] + 0.5) % 1 - 0.5) < 0.08) > 0.3:
            yield passage


def tunes() -> Iterator[Passage]:
    """Melodies alone. music21's tokeniser is enough for these, and far quicker than its parser."""
    import music21

    books = Path(music21.__file__).parent / "corpus"
    texts = [
        tune for book in sorted(books.glob("essenFolksong/[abdefklvz]*.abc")) for tune in _tunes_in(book)[:TUNES_A_BOOK]
    ]
    texts += [tune for book in sorted(books.glob("oneills1850/*.abc")) for tune in _tunes_in(book)[:12]]
    for text in texts:
        handler = music21.abcFormat.ABCHandler()
        try:
            handler.process(text)
            meter = Meter.parse(next(line[2:] for line in text.splitlines() if line.startswith("M:")))
        except (music21.exceptions21.Music21Exception, MimtError, StopIteration):
            continue
        rows, lines, now = list[Any](), [], 0.0
        for token in handler.tokens:
            if isinstance(token, music21.abcFormat.ABCBar):
                lines.append(now)
            elif type(token) is music21.abcFormat.ABCNote and not token.inGrace:
                length = (
                    token.quarterLength
                    * float(token.activeTuplet.tupletMultiplier() if token.activeTuplet else 1)
                    / meter.beat_q
                )
                if token.tie in ("stop", "continue") and rows:
                    rows[-1] = (rows[-1][0], now + length, *rows[-1][2:])
                elif token.pitchName and not token.isRest:
                    rows.append((now, now + length, music21.pitch.Pitch(token.pitchName).midi, 80, cues.PIANO))
                now += length
        phases = np.round(lines, 3) % meter.beats
        if len(lines) < 6 or meter.beats not in (2, 3, 4) or np.mean(phases == np.median(phases)) < 0.85:
            continue
        notes, lead = np.array(rows, cues.NOTE), -np.median(phases) % meter.beats
        for field in "onset_s", "offset_s":
            notes[field] += lead % 1
        count = int(now + lead % 1) + 1
        typical = np.median(np.diff(notes["onset_s"]))
        pace_s = np.clip(0.56 * (0.6 / typical) ** 0.4, 0.4, 0.9) * (0.8 + zlib.crc32(text.encode()) % 100 / 250)
        yield Passage(
            notes,
            np.full(count, pace_s),
            (np.arange(count) + int(lead)) % meter.beats + 1,
            np.full(count, meter.compound),
        )


def _tunes_in(book: Path) -> list[str]:
    return ["X:" + tune for tune in book.read_text("utf-8", "replace").split("\nX:")[1:]]
