"""The page of pianists' MIDI under beats that are given as a person would tap them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import mimt
from benchmarks.bench import Bench, means, mix_of, table
from benchmarks.placed import compared, our_page, true_page
from mimt.reading.text.beats import read_beats
from mimt.types.taps import Tap

LATE_S, SCATTER_S = 0.03, 0.035
BOUNCE_S = 0.09


def _human(taps: list[Tap], seed: int) -> list[Tap]:
    errors_s = np.random.default_rng(seed).normal(LATE_S, SCATTER_S, len(taps))
    return [Tap(tap.time_s + error_s, tap.count) for tap, error_s in zip(taps, errors_s.tolist(), strict=True)]


def _uncounted(taps: list[Tap]) -> list[Tap]:
    return [Tap(tap.time_s) for tap in taps]


def _slipped(taps: list[Tap]) -> list[Tap]:
    missed, doubled = len(taps) // 3, taps[2 * len(taps) // 3]
    slipped = [*taps[:missed], *taps[missed + 1 :], Tap(doubled.time_s + BOUNCE_S, doubled.count)]
    return sorted(slipped, key=lambda tap: tap.time_s)


def _numbered_in_turn(taps: list[Tap]) -> list[Tap]:
    """Slipped, and counted as Sonic Visualiser does while one taps: out by one between the two slips."""
    first, length = taps[0].count or 1, max(tap.count or 1 for tap in taps)
    return [Tap(tap.time_s, (first - 1 + n) % length + 1) for n, tap in enumerate(_slipped(taps))]


WAYS: dict[str, Callable[[list[Tap]], list[Tap]]] = {
    "tapped": list,
    "tapped, without counts": _uncounted,
    "tapped, one missed and one doubled": _slipped,
    "the same, and numbered as they came": _numbered_in_turn,
    "downbeats only": lambda taps: [tap for tap in taps if tap.count == 1],
    "the first third only": lambda taps: taps[: len(taps) // 3],
}


def _scored(clip: Path, taps: list[Tap]) -> dict[str, float]:
    meter = json.loads((clip / "truth.json").read_bytes())["meter"]
    score = mimt.transcribe(mix_of(clip), beats=taps, meter=meter).score
    return compared(our_page(score) if score else [], true_page(clip))


def run(bench: Bench) -> Iterator[str]:
    true = {clip: list(read_beats(clip / "beats.csv")) for clip in bench.clips("performance")}
    rows = {"the true beats": means(_scored(clip, taps) for clip, taps in true.items())}
    for name, way in WAYS.items():
        rows[name] = means(_scored(clip, way(_human(taps, seed))) for seed, (clip, taps) in enumerate(true.items()))
    whole = (
        compared(our_page(score), true_page(clip))
        for clip in bench.clips("whole_midi")
        if (score := mimt.transcribe(mix_of(clip), beats=clip / "beats.csv").score)
    )
    rows["the true beats of whole pieces, with no meter"] = means(whole)
    yield table(rows, ("placed", "valued"))
