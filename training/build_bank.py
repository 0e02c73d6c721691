"""Render the bank. Shards that exist are kept, and each has its own seed, so the work can stop and go on."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from training.data import bank, recordings
from training.data.scenes import Session

SHARDS = 24
SCENES_A_SHARD = {"band": 36, "rock": 20, "drums": 10, "piano": 20, "guitar": 34, "line": 30, "ensemble": 16}
SOLO_SHARDS = 4
SOLO_SCENES = {"lead": 75, "guitar": 40, "line": 30, "ensemble": 8}
"""Further shards, of what real players alone are hardest in."""


@cache
def _session(corpus: Path) -> Session:
    return Session(corpus)


def build_shard(corpus: Path, work: Path, number: int) -> None:
    """Shard 0 holds the real recordings."""
    path = work / "bank" / f"{number:03d}.json"
    if path.exists():
        return
    if number == 0:
        bank.write_shard(path, recordings.scenes(corpus))
        return
    session = _session(corpus)
    session.rng = np.random.default_rng(number)
    counts = SCENES_A_SHARD if number <= SHARDS else SOLO_SCENES
    bank.write_shard(path, (getattr(session, kind)() for kind, count in counts.items() for _ in range(count)))


def build(corpus: Path, work: Path, jobs: int = 2) -> None:
    Parallel(jobs, backend="multiprocessing")(
        delayed(build_shard)(corpus, work, n) for n in range(SHARDS + SOLO_SHARDS + 1)
    )
