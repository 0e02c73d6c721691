"""Notes, parts and stems on the development sets."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from importlib.util import find_spec
from pathlib import Path

from benchmarks.bench import PEERS, Bench, means, mix_of, table
from mimt.evaluation import loading
from mimt.evaluation.figures import figures, note_scores

SETS = ("piano", "voice", "solo", "guitar", "quartet", "band", "rendered_band", "song")
MARY = (4, 2, 0, 2, 4, 4, 4, 2, 2, 2, 4, 4, 4, 4, 2, 0, 2, 4, 4, 4, 4, 2, 2, 4, 2, 0)
REFERENCES = {
    "music1.wav": [60 + step for step in MARY],
    "music2.wav": [79 + step for step in MARY],
    "GNR.m4a": [pitch for first in (61, 61, 63, 63, 66, 66, 61) for pitch in (first, 73, 68, 66, 78, 68, 77, 68)],
}


def _scored(result: Path, clip: Path) -> dict[str, float]:
    found, true = loading.read(result, written=False), loading.read(clip)
    if not json.loads((clip / "truth.json").read_text()).get("karaoke_chart"):
        return figures(found, true)
    # A karaoke chart has loose timing and an arbitrary octave.
    sung = (
        [replace(n, pitch=60 + n.pitch % 12) for n in side.played or () if n.stem == "vocals"] for side in (found, true)
    )
    return {"onset": note_scores(*sung, within_s=0.1)[2]}


def _mean(results: Sequence[Path], clips: Sequence[Path]) -> dict[str, float]:
    return means(map(_scored, results, clips))


def results_of(bench: Bench, clips: Sequence[Path], preset: str = "best") -> list[Path]:
    """For a whole set. Those of `band` have their stems too."""
    name = clips[0].parent.name
    flags = ["--preset", preset, *["--formats", "json,stems"] * ((preset, name) == ("best", "band"))]
    return bench.transcribed(f"{preset}/{name}", [*map(mix_of, clips)], *flags)


def ours(bench: Bench) -> Iterator[str]:
    found = {
        (preset, name): _mean(results_of(bench, bench.clips(name), preset), bench.clips(name))
        for preset in ("best", "thesis")
        for name in SETS
    }
    yield table({preset: {name: found[preset, name]["onset"] for name in SETS} for preset in ("best", "thesis")}, SETS)
    yield table(
        {name: found["best", name] for name in SETS[:-1]},
        ("onset+offset", "parts", "vocals", "bass", "piano", "other", "drums"),
    )
    yield table(
        {"band": found["best", "band"]}, ("sdr", "sdr_vocals", "sdr_bass", "sdr_drums", "sdr_other", "bss_sdr"), 1
    )


def references(bench: Bench) -> Iterator[str]:
    rows = {}
    for preset in "best", "thesis":
        results = bench.transcribed(
            f"{preset}/references", [bench.corpus / "reference_clips" / name for name in REFERENCES], "--preset", preset
        )
        for (name, wanted), result in zip(REFERENCES.items(), results, strict=True):
            heard = [
                int(note.pitch)
                for note in sorted(loading.read(result, written=False).played or (), key=lambda note: note.onset_s)
            ]
            right = sum(
                block.size for block in SequenceMatcher(None, wanted, heard, autojunk=False).get_matching_blocks()
            )
            rows[f"{name}, {preset}"] = {"notes": len(wanted), "right": right, "extra": len(heard) - right}
    yield table(rows, ("notes", "right", "extra"), 0)


def _peer(bench: Bench, peer: str, name: str) -> float:
    def listen(folder: Path) -> None:
        mixes = map(mix_of, bench.clips(name))
        subprocess.run(
            [bench.python(peer), PEERS / "notes.py", peer, folder, *mixes], check=True, stdout=subprocess.DEVNULL
        )

    return _mean(sorted(bench.once(f"peers/{peer}/{name}", listen).glob("*.csv")), bench.clips(name))["onset"]


def peers(bench: Bench) -> Iterator[str]:
    yield table(
        {peer: {name: _peer(bench, peer, name) for name in SETS} for peer in ("basic-pitch", "harmonica")}, SETS
    )


def transkun(bench: Bench) -> Iterator[str]:
    if not find_spec("transkun"):
        yield "Left out: pip install '.[transkun]'"
        return
    results = bench.transcribed(
        "transkun", [*map(mix_of, bench.clips("piano"))], "--detector", "transkun", "--separator", "none"
    )
    yield table({"piano": _mean(results, bench.clips("piano"))}, ("onset", "onset+offset"))


def envelope(bench: Bench) -> Iterator[str]:
    from mimt.retraining import classifiers, nsynth

    compared = classifiers.compare(nsynth.load(bench.corpus / "train" / "nsynth"))
    yield table({", ".join(name): row for name, row in compared.to_dict("index").items()}, list(compared.columns), 1)
