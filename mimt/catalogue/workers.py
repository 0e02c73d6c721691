"""Run jobs here, in joblib's processes, or on a Dask cluster. Outcomes come as they are ready."""

from __future__ import annotations

import logging
import os
import tempfile
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mimt.catalogue.job import Order, Outcome, do, do_elsewhere
from mimt.catalogue.plan import Job
from mimt.errors import SetupError
from mimt.runtime.files import scratch_folder

log = logging.getLogger(__name__)
CONNECT_S = 15
NOTICE_S = 2.0
"""How long a cluster may be without workers until the user is told."""
PATIENCE_S = 40.0
"""How long until the files that are left fail."""
POLL_S = 0.2


def here(jobs: Sequence[Job], order: Order) -> Generator[Outcome, None, None]:
    """Do the jobs one after another in this process."""
    return (do(job, order) for job in jobs)


def in_processes(jobs: Sequence[Job], order: Order, count: int) -> Generator[Outcome, None, None]:
    """Do the jobs in `count` processes.

    Ctrl-C kills the workers outright, so their temporary files go into a folder that is removed from here.
    """
    with scratch_folder() as scratch:
        yield from _in_pools(jobs, order, count, scratch)


def _do_in(folder: str, scratch: str, job: Job, order: Order) -> Outcome:
    os.chdir(folder)  # joblib keeps its workers, and the caller may have moved since they started.
    before, tempfile.tempdir = tempfile.tempdir, scratch
    try:
        return do_elsewhere(job, order)
    finally:
        tempfile.tempdir = before


def _in_pools(jobs: Sequence[Job], order: Order, count: int, scratch: str) -> Iterator[Outcome]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    batches = [list(jobs)]
    while batches:
        batch = batches.pop(0)
        waiting = dict.fromkeys(batch)
        try:
            pool = Parallel(count, return_as="generator_unordered", batch_size=1)
            for outcome in pool(delayed(_do_in)(os.getcwd(), scratch, job, order) for job in batch):
                del waiting[outcome.job]
                yield outcome
        except TerminatedWorkerError:
            # A worker that dies takes the pool with it. The jobs in hand run again one by one, to find the cause.
            left = list(waiting)
            if len(batch) == 1:
                yield Outcome(batch[0], "failed", error="its worker was killed, perhaps for want of memory")
            else:
                batches += [[job] for job in left[:count]] + [left[count:]]


def on_cluster(jobs: Sequence[Job], order: Order, address: str) -> Generator[Outcome, None, None]:
    """Do the jobs on the Dask cluster whose scheduler is at `address`."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise SetupError("--cluster needs Dask: pip install '.[cluster]'") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SetupError(f"no Dask scheduler answers at {address}") from error
    with client:
        absolute = {replace(job, source=job.source.absolute(), folder=job.folder.absolute()): job for job in jobs}
        futures = {client.submit(do_elsewhere, job, order, pure=False): given for job, given in absolute.items()}
        coming, watch = as_completed(list(futures), loop=client.loop), _Watch(client, address)
        while futures:
            for future in coming.next_batch(block=False) if coming.has_ready() else ():
                job = futures.pop(future)
                try:
                    yield replace(future.result(), job=job)
                except Exception as error:  # Whatever the cluster raises, the other jobs go on.
                    cause = f"{type(error).__name__}: {error}"
                    yield Outcome(job, "failed", error=f"the cluster could not do it ({cause})")
                future.release()
            if futures and (cause := watch.reason_to_give_up()):
                yield from (Outcome(job, "failed", error=cause) for job in futures.values())
                return
            time.sleep(POLL_S * bool(futures))


class _Watch:
    """Notices a cluster that has no workers, on which Dask would wait for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._seen_s, self._said = client, address, time.monotonic(), False
        self._patience_s = PATIENCE_S
        with suppress(KeyError, ValueError):
            self._patience_s = float(os.environ["MIMT_CLUSTER_TIMEOUT"])

    def reason_to_give_up(self) -> str:
        """Empty while there are workers, or hope of some."""
        with suppress(Exception):  # A scheduler that is gone raises errors of many kinds, and has no workers either.
            if self._client.nthreads():
                self._seen_s, self._said = time.monotonic(), False
        waited_s, cure = time.monotonic() - self._seen_s, f"start one with `dask worker {self._address}`"
        if waited_s > self._patience_s:
            return f"the cluster has no workers; {cure}, or raise MIMT_CLUSTER_TIMEOUT"
        if waited_s > NOTICE_S and not self._said:
            log.warning("the cluster has no workers; waiting %g s for some (%s)", self._patience_s, cure)
            self._said = True
        return ""
