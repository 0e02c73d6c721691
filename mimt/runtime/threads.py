"""Work on the pieces of a recording side by side. numpy and ONNX Runtime let go of the interpreter's lock."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from mimt.runtime.progress import track

T = TypeVar("T")
R = TypeVar("R")
MOST = 4
"""Each thread holds the features of a piece, and more would gain little."""
WAKE_S = 0.1
"""On Windows, Ctrl-C does not end a wait, so no wait may be long."""


def cores() -> int:
    """The cores that this process may use. joblib and Dask tell their workers through OMP_NUM_THREADS."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    if allowed.isdecimal() and int(allowed):
        return int(allowed)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def result(future: Future[R]) -> R:
    """The result of a future, in a wait that Ctrl-C can end."""
    return first_done([future]).pop().result()


def first_done(futures: Collection[Future[R]]) -> set[Future[R]]:
    """Those of the futures that are done, once any is, in a wait that Ctrl-C can end."""
    while not (done := wait(futures, WAKE_S, FIRST_COMPLETED).done):
        pass
    return done


def each(work: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
    """The result of `work` on each item, in order. After an error or Ctrl-C, only the items in hand are finished."""
    pool = ThreadPoolExecutor(min(cores(), MOST))
    try:
        return [result(future) for future in track([pool.submit(work, item) for item in items], label)]
    finally:
        pool.shutdown(cancel_futures=True)
