"""Wall time and peak memory of whole commands, one after another on an idle machine."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import soundfile

from benchmarks.bench import MIMT, PEERS, Bench, mix_of, table
from mimt.audio.recording import RATE, read
from mimt.evaluation.figures import note_scores
from mimt.evaluation.piece import PlayedNote

SONG_S, REPEATS = 180, 10


def measured(*command: str | Path) -> dict[str, float]:
    """Memory is the peak of the sum over the command and its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            if status := process.wait(0.1):
                raise subprocess.CalledProcessError(status, command)
            return {"seconds": time.perf_counter() - start, "MB": peak / 1e6}


def _minute(notes: list[dict[str, float]], start_s: float) -> list[PlayedNote]:
    return [
        PlayedNote("", n["onset_s"] - start_s, n["offset_s"] - start_s, n["pitch"])
        for n in notes
        if 0 <= n["onset_s"] - start_s < 60
    ]


def run(bench: Bench) -> Iterator[str]:
    pythons = {peer: bench.python(peer) for peer in ("spleeter", "basic-pitch")}
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        middle = np.resize(read(mix_of(bench.clips("song")[0])).read(), SONG_S * RATE)
        side = 0.2 * np.roll(middle, 400)  # The corpus is mono.
        stereo = 0.7 * np.stack([middle + side, middle - side], axis=1)
        soundfile.write(song := work / "song.wav", stereo, RATE)
        soundfile.write(long := work / "long.wav", np.tile(stereo, (REPEATS, 1)), RATE)
        ours = [*MIMT, "-o", scratch, "--separator", "builtin"]
        measured(
            *ours, Path(__file__).parent.parent / "examples" / "harbour.ogg"
        )  # A first run fills the caches of fonts.
        measured(
            pythons["basic-pitch"],
            PEERS / "notes.py",
            "basic-pitch",
            work,
            Path(__file__).parent.parent / "examples" / "harbour.ogg",
        )
        rows = {
            "Spleeter, 5 stems": measured(pythons["spleeter"], PEERS / "five_stems.py", song, work / "weights"),
            "Basic Pitch, ONNX": measured(pythons["basic-pitch"], PEERS / "notes.py", "basic-pitch", work, song),
            "mimt, JSON only": measured(*ours, song, "--formats", "json"),
            "mimt, everything": measured(*ours, song),
            "mimt, again from the JSON with --meter": measured(
                *ours, work / "song" / "transcription.json", "--meter", "2/4"
            ),
            "mimt, everything, 30 minutes": measured(*ours, long),
            "mimt --help": min((measured(*MIMT, "--help") for _ in range(3)), key=lambda row: row["seconds"]),
        }
        parts = json.loads((work / "long" / "transcription.json").read_text())["parts"]
    notes = [note for part in parts if part["stem"] != "drums" for note in part["notes"]]
    yield table(rows, ("seconds", "MB"), 1)
    agreement = note_scores(_minute(notes, REPEATS * SONG_S - 60), _minute(notes, SONG_S - 60))[2]
    yield f"The last of 30 minutes against the same music in the third: F1 {agreement:.3f}"
