"""Searching batches on a Dask cluster.

Each worker has one batch at a time, which it searches with all of its threads. Dask would give
it as many as it has threads, and favour the workers that hold the job, so we schedule them here.
"""

import pickle
import pkgutil
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ptmdb.errors import PtmdbError
from ptmdb.summaries import Observer
from ptmdb.version import __version__
from ptmdb.workflows.search.preparations import GroupResult
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool

CONNECT_SECONDS = 30.0
WORKER_WAIT_SECONDS = 900.0  # a queue may take a while to start the next job
DEATHS = 3  # of workers on one batch, after which the batch is to blame
_POLL_SECONDS = 0.5
_FETCH_SECONDS = 120.0
_RESUME = "Finished batches are kept: the same command goes on from there."
_VERSION = pkgutil.resolve_name, "ptmdb:__version__"  # a call that needs no ptmdb to arrive


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise PtmdbError(
            "--scheduler needs Dask: in ptmdb's folder, pip install '.[cluster]'."
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise PtmdbError(
            f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. Give the "
            "address that it prints when it starts, such as tcp://HOST:8786."
        ) from error
    with client:
        try:
            version = client.run_on_scheduler(*_VERSION)
        except (ImportError, AttributeError) as error:
            version = error
        _check_version(f"The scheduler at {address}", version)
        yield Cluster(client, address)


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()

    def search(
        self,
        job: Job,
        spool: Spool,
        batches: Mapping[int, range],
        threads: int | None,
        observer: Observer,
    ) -> Iterator[tuple[int, list[GroupResult]]]:
        """Each batch's number and result, as it arrives."""
        try:
            if batches:
                yield from self._schedule(job, spool, batches, threads, observer)
        except PtmdbError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise self._lost() from error

    def _schedule(
        self,
        job: Job,
        spool: Spool,
        batches: Mapping[int, range],
        threads: int | None,
        observer: Observer,
    ) -> Iterator[tuple[int, list[GroupResult]]]:
        from ptmdb.workflows.search.worker import WorkerState, search_batch, search_code

        sizes = {n: sum(spool.runs[i].spectra.size for i in runs) for n, runs in batches.items()}
        observer.begin("Searching on the cluster", sum(sizes.values()))
        shared = self._submit(None, bytes, pickle.dumps(job))  # workers pass it on to each other
        waiting, deaths = deque(batches), Counter[int]()
        states: dict[str, Any] = {}
        busy: dict[str, tuple[int, Any]] = {}
        while waiting or busy:
            workers = self._workers()
            for worker, (number, future) in list(busy.items()):
                if future.done() or worker not in workers:
                    del busy[worker]
                    if result := _collect(worker, future):
                        observer.advance(sizes[number])
                        yield number, result
                        continue
                    states.pop(worker)
                    deaths[number] += 1
                    name = spool.runs[batches[number].start].name
                    if deaths[number] == DEATHS:
                        raise _keeps_dying(name, worker)
                    observer.note(f"The worker {worker} is gone. Its batch goes to another.")
                    waiting.appendleft(number)
            if waiting and not busy and not any(workers.values()):
                workers = self._await_workers(observer)
            for worker in filter(workers.get, workers):
                if waiting and worker not in busy:
                    if worker not in states:
                        state = self._submit(worker, WorkerState, shared, search_code(job), threads)
                        states[worker] = state
                    number = waiting.popleft()
                    runs = pickle.dumps([spool.whole(i).spectra for i in batches[number]])
                    busy[worker] = (
                        number,
                        self._submit(worker, search_batch, states[worker], runs),
                    )
            _await_any([future for _, future in busy.values()])

    def _submit(self, worker: str | None, *call: object) -> Any:
        import dask

        # A batch is as large as it is: Dask need not warn of that.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return self._client.submit(*call, workers=worker and [worker], pure=False)

    def _workers(self) -> dict[str, bool]:
        """The workers present, and whether each takes work. New ones have their version checked."""
        if self._client.status != "running":
            raise self._lost()
        present = self._client.scheduler_info(n_workers=-1).get("workers", {})
        if new := [worker for worker in present if worker not in self._checked]:
            answers = self._client.run(*_VERSION, workers=new, on_error="return")
            for worker, version in answers.items():
                if not isinstance(version, OSError):  # else it has just left
                    _check_version(f"The worker {worker}", version)
                    self._checked.add(worker)
        return {
            worker: about["status"] == "running"  # and not paused for lack of memory, or closing
            for worker, about in present.items()
            if worker in self._checked
        }

    def _await_workers(self, observer: Observer) -> dict[str, bool]:
        observer.note(f"Waiting for a worker to join {self._address}.")
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        while not any((workers := self._workers()).values()):
            if time.monotonic() > deadline:
                raise PtmdbError(
                    f"The scheduler at {self._address} has had no workers for "
                    f"{WORKER_WAIT_SECONDS:g} seconds. Start some with `dask worker "
                    f"{self._address}`, or see whether their jobs wait, fail or lack memory. "
                    f"{_RESUME}"
                )
            time.sleep(_POLL_SECONDS)
        return workers

    def _lost(self) -> PtmdbError:
        return PtmdbError(f"The scheduler at {self._address} is gone. Start it again. {_RESUME}")


def _await_any(futures: list[Any]) -> None:
    """Wait briefly for a batch to finish. Workers come and go, so the caller must look again."""
    deadline = time.monotonic() + _POLL_SECONDS
    while futures and time.monotonic() < deadline and not any(one.done() for one in futures):
        time.sleep(0.02)


def _collect(worker: str, future: Any) -> list[GroupResult] | None:
    """A batch's result, or None if it went with its worker."""
    from distributed import KilledWorker

    try:
        error = future.exception() if future.status == "error" else None
        if error is not None and not isinstance(error, KilledWorker):
            reason = error if isinstance(error, PtmdbError) else f"{error!r}. See its log."
            raise PtmdbError(f"The worker {worker} failed: {reason} {_RESUME}") from error
        if future.status == "finished":
            with suppress(TimeoutError, CancelledError):  # the worker may die before it delivers
                result: list[GroupResult] = future.result(_FETCH_SECONDS)
                return result
        return None
    finally:
        future.release()


def _check_version(who: str, version: object) -> None:
    if version != __version__:
        has = f"ptmdb {version}" if isinstance(version, str) else "no ptmdb"
        raise PtmdbError(
            f"{who} has {has}, and this machine has {__version__}. Install the same version "
            "there, and start it again."
        )


def _keeps_dying(run: str, worker: str) -> PtmdbError:
    return PtmdbError(
        f"{DEATHS} workers died on the batch that starts with the run {run!r}, the last at "
        f"{worker}. Most often they lack memory or time: give them more, or cap the index with "
        f"--memory. Their logs tell why. {_RESUME}"
    )
