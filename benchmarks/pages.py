"""The written page against the true score, beside MuseScore's import of the same MIDI."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import soundfile

from benchmarks.bench import Bench, means, table
from datasets import asap
from datasets.pieces import PIECES, marked, write_played
from datasets.rendering import RATE, rendered
from mimt.evaluation import loading, scores
from mimt.evaluation.distance import distance
from mimt.reading.midi import read_midi
from mimt.types.annotation import WrittenNote
from mimt.types.played import Part, Performance

EDITS = ("missing", "extra", "pitch", "place", "value", "spelling", "part", "all")
SEEDS = range(3)


def _per_hundred(found: Sequence[WrittenNote] | None, true: Sequence[WrittenNote]) -> dict[str, float]:
    edits = distance(found or (), true)
    return {name: 100 * count / len(true) for name, count in (asdict(edits) | {"all": edits.edits}).items()}


def _beside_musescore(
    bench: Bench, name: str, takes: Sequence[Path], truths: Sequence[Sequence[WrittenNote]]
) -> dict[str, dict[str, float]]:
    def imports(folder: Path) -> None:
        program, settings = (
            shutil.which("mscore3") or "musescore3",
            os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)},
        )
        for number, take in enumerate(takes):
            subprocess.run(
                [program, "-o", folder / f"{number:03d}.musicxml", take], env=settings, check=True, capture_output=True
            )

    pages = {
        "mimt": bench.transcribed(name, takes),
        "MuseScore": sorted(bench.once(f"peers/musescore/{name}", imports).glob("*.musicxml")),
    }
    return {
        f"{name}, {who}": means(_per_hundred(loading.read(p).written, t) for p, t in zip(paths, truths, strict=True))
        for who, paths in pages.items()
    }


def known(bench: Bench) -> Iterator[str]:
    def play(folder: Path) -> None:
        for number, piece in enumerate(PIECES):
            for seed in SEEDS:
                write_played(piece.played(seed), folder / f"{number}-{seed}.mid")
            for tuning_hz in 440, 432:
                part = Part.of("piano", piece.played())
                soundfile.write(
                    folder / f"{number}-{tuning_hz}.wav",
                    rendered(Performance(part.notes[-1].offset_s + 1, (part,), tuning_hz=tuning_hz)),
                    RATE,
                )

    folder, rows = bench.once("pieces", play), {}
    for name, pattern in ("MIDI", "*.mid"), ("audio", "*-440.wav"), ("audio at 432 Hz", "*-432.wav"):
        takes, marks = sorted(folder.glob(pattern)), []
        for take, result in zip(takes, bench.transcribed(f"pieces/{name}", takes), strict=True):
            piece, found = PIECES[int(take.name[0])], loading.read(result)
            placed, valued = marked(piece, found.written or ())
            marks.append(
                {
                    "placed": placed,
                    "melody's values": valued,
                    "meter": found.meter == piece.meter,
                    "key": found.key == piece.key,
                }
            )
        rows[name] = means(marks)
    yield table(rows, ("placed", "melody's values", "meter", "key"))
    yield table(
        _beside_musescore(bench, "test pieces", sorted(folder.glob("*-0.mid")), [piece.written() for piece in PIECES]),
        EDITS,
        1,
    )


def held_out(bench: Bench) -> Iterator[str]:
    read = {
        f: scores.of_midi(read_midi(f / "score.mid"))
        for f in sorted(bench.corpus.glob("train/midi/asap/*"))
        if asap.held_out(f)
    }
    truths = {folder: notes for folder, notes in read.items() if notes}
    yield f"{len(truths)} pieces"
    yield table(
        _beside_musescore(bench, "ASAP", [folder / "performance.mid" for folder in truths], list(truths.values())),
        EDITS,
        1,
    )
