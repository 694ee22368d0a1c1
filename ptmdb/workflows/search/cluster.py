"""Reading runs and searching batches on a Dask cluster.

Workers that share the client's disk read files into the spool, and take their batches from it. For
the others, the client reads and sends the spectra. No worker writes to the store.

Each worker has one batch at a time, which it searches with all of its threads. Dask would give
it as many as it has threads, and favour the workers that hold the job, so we schedule them here.
"""

import os
import pickle
import pkgutil
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ptmdb.errors import PtmdbError
from ptmdb.summaries import Observer
from ptmdb.version import __version__
from ptmdb.workflows.search.plan import Plan
from ptmdb.workflows.search.preparations import GroupResult
from ptmdb.workflows.search.reading import SpooledRun, read_for_search
from ptmdb.workflows.search.results import Results
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool, Spooled
from ptmdb.workflows.search.storing import Storing
from ptmdb.workflows.threads import usable_threads

CONNECT_SECONDS = 30.0
WORKER_WAIT_SECONDS = 900.0  # a queue may take a while to start the next job
DEATHS = 3  # of workers on one batch, after which the batch is to blame
_POLL_SECONDS = 0.5
_FETCH_SECONDS = 120.0
_RESUME = "Finished batches are kept: the same command goes on from there."
_VERSION = pkgutil.resolve_name, "ptmdb:__version__"  # a call that needs no ptmdb to arrive


@contextmanager
def connected(
    address: str, files: Sequence[Path], spool: Spool, threads: int | None
) -> Iterator["Cluster"]:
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
        yield Cluster(client, address, files, spool, threads)


class Cluster:
    def __init__(
        self, client: Any, address: str, files: Sequence[Path], spool: Spool, threads: int | None
    ) -> None:
        self._client, self._address, self._threads = client, address, threads
        self._files, self._spool = files, spool
        self._shares_disk: dict[str, bool] = {}  # of each worker whose version was checked

    def search(
        self, job: Job, plan: Plan, results: Results, storing: Storing, observer: Observer
    ) -> None:
        """Complete the plan, and give `results` each of its batches."""
        try:
            observer.begin("Reading spectra", len(self._files))
            for run in self._read(job):
                plan.add(run)
                observer.advance(1)
            results.resume(observer)
            if batches := [n for n in range(len(plan.batches)) if n not in results]:
                storing.searching()
                for number, groups in self._schedule(job, plan, batches, observer):
                    results.add(number, groups)
        except PtmdbError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise self._lost() from error

    def _read(self, job: Job) -> Iterator[SpooledRun]:
        """The runs in order. What no worker can read is read here, which gives any error."""
        from ptmdb.workflows.search.worker import file_state, read_file, search_code

        files, waiting = self._files, deque(range(len(self._files)))
        busy: dict[str, tuple[int, Any]] = {}
        done: dict[int, SpooledRun | None] = {}
        for number, file in enumerate(files):
            while number not in done:
                workers = self._workers()
                for worker, (its, future) in list(busy.items()):
                    if future.done() or worker not in workers:
                        del busy[worker]
                        done[its] = None
                        with suppress(PtmdbError):
                            done[its] = _collect(worker, future)
                for worker in filter(workers.get, workers):
                    if waiting and worker not in busy and self._shares_disk[worker]:
                        path = files[waiting[0]].absolute()
                        task = path, file_state(path), self._spool.folder, job.settings.method
                        future = self._submit(
                            worker,
                            read_file,
                            *task,
                            search_code(job.settings.method),
                            self._threads,
                        )
                        busy[worker] = waiting.popleft(), future
                if waiting and waiting[0] == number:
                    done[waiting.popleft()] = None
                if number not in done:
                    _await_any([future for _, future in busy.values()])
            yield done.pop(number) or read_for_search(file, usable_threads(None), self._spool.keep)

    def _schedule(
        self, job: Job, plan: Plan, batches: Sequence[int], observer: Observer
    ) -> Iterator[tuple[int, list[GroupResult]]]:
        """Each batch's number and result, as it arrives."""
        from ptmdb.workflows.search.worker import WorkerState, search_batch, search_code

        code = search_code(job.settings.method)
        sizes = {n: sum(plan.runs[i].size for i in plan.batches[n]) for n in batches}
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
                    name = plan.runs[plan.batches[number].start].name
                    if deaths[number] == DEATHS:
                        raise _keeps_dying(name, worker)
                    observer.note(f"The worker {worker} is gone. Its batch goes to another.")
                    waiting.appendleft(number)
            if waiting and not busy and not any(workers.values()):
                workers = self._await_workers(observer)
            for worker in filter(workers.get, workers):
                if waiting and worker not in busy:
                    if worker not in states:
                        state = self._submit(worker, WorkerState, shared, code, self._threads)
                        states[worker] = state
                    number = waiting.popleft()
                    runs = [plan.runs[i].data for i in plan.batches[number]]
                    if not self._shares_disk[worker]:
                        runs = [Spooled(run.load()) for run in runs]
                    future = self._submit(worker, search_batch, states[worker], pickle.dumps(runs))
                    busy[worker] = number, future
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
        if new := [worker for worker in present if worker not in self._shares_disk]:
            answers = self._client.run(*_VERSION, workers=new, on_error="return")
            # The spool's name is random, so a worker that finds it has this very folder.
            access = os.access, self._spool.folder, os.R_OK | os.W_OK | os.X_OK
            shares = self._client.run(*access, workers=new, on_error="return")
            for worker, version in answers.items():
                if not isinstance(version, OSError):  # else it has just left
                    _check_version(f"The worker {worker}", version)
                    self._shares_disk[worker] = shares.get(worker) is True
        return {
            worker: about["status"] == "running"  # and not paused for lack of memory, or closing
            for worker, about in present.items()
            if worker in self._shares_disk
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


def _collect(worker: str, future: Any) -> Any:
    """A task's result, or None if it went with its worker."""
    from distributed import KilledWorker

    try:
        error = future.exception() if future.status == "error" else None
        if error is not None and not isinstance(error, KilledWorker):
            reason = error if isinstance(error, PtmdbError) else f"{error!r}. See its log."
            raise PtmdbError(f"The worker {worker} failed: {reason} {_RESUME}") from error
        if future.status == "finished":
            with suppress(TimeoutError, CancelledError):  # the worker may die before it delivers
                return future.result(_FETCH_SECONDS)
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
