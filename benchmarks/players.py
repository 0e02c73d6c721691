"""Who plays what: held-out arrangements, each drum of the kit, the sustain pedal and the names of instruments."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, means, table
from benchmarks.notes import results_of
from mimt.detection.neural.features import KIT
from mimt.detection.neural.naming import FAMILY_OF
from mimt.evaluation import loading
from mimt.evaluation.figures import ONSET_S, figures, note_scores
from mimt.reading.text.json_file import read_json
from mimt.types.annotation import PlayedNote
from mimt.types.played import Part

DRUM_OF = {number: drum for drum, sounds in KIT.items() for numbers in sounds for number in numbers}
PEDAL_STEP_S = 0.02
BACH10 = ("violin", "clarinet", "saxophone", "bassoon")
VERDICTS = ("instrument", "family", "unnamed", "wrong")
FLOYD_BASS = (35, 33, 31, 30, 28)
"""The round of Floyd.m4a's bass: B, A, G, F sharp, E."""


def _held_out(bench: Bench, kind: str) -> list[Path]:
    from training import validation

    folder = bench.once("validation", lambda folder: validation.render(bench.corpus / "train", folder))
    return sorted((folder / f"held_out_{kind}").iterdir())


def _parts(result: Path) -> Sequence[Part]:
    return read_json(result / "transcription.json").parts


def _truth(clip: Path) -> dict:
    return json.loads((clip / "truth.json").read_text())


def held_out(bench: Bench) -> Iterator[str]:
    rows = {}
    for kind in "band", "rock", "ensemble", "piano", "hall", "lead", "voice", "song":
        clips = _held_out(bench, kind)
        rows[f"{len(clips)} {kind}"] = means(
            figures(loading.read(result, written=False), loading.read(clip))
            for result, clip in zip(results_of(bench, clips), clips, strict=True)
        )
    yield table(rows, ("onset", "onset+offset", "parts", "vocals", "bass", "piano", "other", "drums"))


def _hits(folder: Path) -> dict[str, list[PlayedNote]]:
    """Those of each drum of the kit, and under "hand" those of hand percussion."""
    hits: dict[str, list[PlayedNote]] = {drum: [] for drum in (*KIT, "hand")}
    for note in loading.read(folder, written=False).played or ():
        if note.stem == "drums":
            hits[DRUM_OF.get(int(note.pitch), "hand")].append(PlayedNote("drums", note.onset_s, 0, 60))
    return hits


def _near(hits: Sequence[PlayedNote], others: Sequence[PlayedNote]) -> np.ndarray:
    """For each hit, whether one of the others is at its time."""
    gaps_s = np.subtract.outer([hit.onset_s for hit in hits], [hit.onset_s for hit in others])
    return np.abs(gaps_s).min(axis=1, initial=np.inf) <= ONSET_S


def kit(bench: Bench) -> Iterator[str]:
    """F1 over all hits of a set, since most clips have few toms or none."""
    sets = {name: bench.clips(name) for name in ("band", "rendered_band")}
    scores, counts = {}, {}
    for name, clips in (sets | {f"held-out {kind}": _held_out(bench, kind) for kind in ("band", "rock")}).items():
        true, both, right = Counter[str](), Counter[str](), dict.fromkeys([*KIT, "hand"], 0.0)
        for result, clip in zip(results_of(bench, clips), clips, strict=True):
            heard, played = _hits(result), _hits(clip)
            hand = played["hand"]
            misheard = np.zeros(len(hand), bool)
            for drum in KIT:
                ours, theirs = heard[drum], played[drum]
                right[drum] += note_scores(ours, theirs)[2] * (len(ours) + len(theirs))
                true[drum], both[drum] = true[drum] + len(theirs), both[drum] + len(ours) + len(theirs)
                misheard |= _near(hand, ours) & ~_near(hand, theirs)
            true["hand"], both["hand"] = true["hand"] + len(hand), both["hand"] + len(hand)
            right["hand"] += float((~misheard).sum())
        scores[name], counts[name] = {drum: right[drum] / both[drum] for drum in right if true[drum]}, true
    yield table(scores, [*KIT, "hand"])
    yield table(counts, [*KIT, "hand"], 0)


def pedal(bench: Bench) -> Iterator[str]:
    """Over the time of all clips."""
    rows = {f"held-out {kind}": _pedal_row(bench, _held_out(bench, kind)) for kind in ("piano", "hall")}
    yield table(rows, ("down", "precision", "recall"))


def _pedal_row(bench: Bench, clips: Sequence[Path]) -> dict[str, float]:
    sides = []
    for result, clip in zip(results_of(bench, clips), clips, strict=True):
        heard = [(press.down_s, press.up_s) for part in _parts(result) for press in part.pedal]
        times_s = np.arange(0, max(note.offset_s for note in loading.read(clip).played or ()), PEDAL_STEP_S)
        sides.append([np.searchsorted(np.ravel(side), times_s) % 2 for side in (heard, _truth(clip)["pedal_s"])])
    ours, theirs = np.concatenate(sides, axis=1)
    right = (ours & theirs).sum()
    return {"down": theirs.mean(), "precision": right / max(ours.sum(), 1), "recall": right / theirs.sum()}


def _players(clip: Path) -> Sequence[str]:
    """From the top. A soloist's clip is named for the instrument, as in 01-violin."""
    known = {"solo": [clip.name.split("-")[-1]], "violin": ["violin"], "quartet": BACH10}
    return known.get(clip.parent.name) or _truth(clip)["instruments"]


def _verdict(name: str | None, player: str) -> str:
    said = (name or "other").lower()
    if said == player:
        return "instrument"
    return "unnamed" if said == "other" else "family" if said == FAMILY_OF.get(player) else "wrong"


def names(bench: Bench) -> Iterator[str]:
    """Counts of players. Where the number of parts is wrong, none of them has a name."""
    sets = {name: bench.clips(name) for name in ("solo", "violin", "quartet")}
    rows = dict[str, Counter[str]]()
    for name, clips in (sets | {"held-out lines": _held_out(bench, "line")}).items():
        rows[name] = Counter(dict.fromkeys(VERDICTS, 0))
        for result, clip in zip(results_of(bench, clips), clips, strict=True):
            ours, theirs = [part.instrument for part in _parts(result)], _players(clip)
            rows[name].update(map(_verdict, ours if len(ours) == len(theirs) else [None] * len(theirs), theirs))
    yield table(rows, VERDICTS, 0)


def quiet_bass(bench: Bench) -> Iterator[str]:
    """A note is right if it is the round's present or next pitch, in the right octave."""
    (result,) = bench.transcribed("players/floyd", [bench.corpus / "reference_clips" / "Floyd.m4a"])
    pitches = [note.pitch for part in _parts(result) if part.stem == "bass" for note in part.notes]
    best = np.zeros(len(FLOYD_BASS))
    for pitch in pitches:
        best = np.maximum(best, np.roll(best, 1)) + (np.array(FLOYD_BASS) == pitch)
    yield table({"Floyd.m4a": {"notes": len(pitches), "right": best.max()}}, ("notes", "right"), 0)
