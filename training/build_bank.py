"""Render the bank. Shards that exist are kept, and each has its own seed, so the work can stop and go on."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from joblib import Parallel, delayed

from training.data import bank, recordings
from training.data.scenes import Session

SHARDS = 12
SCENES_A_SHARD = {
    "band": 40, "rock": 18, "drums": 10, "piano": 26, "guitar": 26, "lead": 14, "line": 28, "ensemble": 16,
    "choir": 3, "singer": 27, "talk": 4, "applause": 2, "piano_line": 8,
}  # fmt: skip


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
    session.seed(number)
    bank.write_shard(path, (getattr(session, kind)() for kind, count in SCENES_A_SHARD.items() for _ in range(count)))


def build(corpus: Path, work: Path, jobs: int = 2) -> None:
    Parallel(jobs, backend="multiprocessing")(delayed(build_shard)(corpus, work, n) for n in range(SHARDS + 1))
