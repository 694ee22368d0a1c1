"""What a search keeps and does on a Dask worker."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from distributed import get_worker

from ptmdb.errors import PtmdbError
from ptmdb.summaries import Observer
from ptmdb.workflows import kernels
from ptmdb.workflows.search.preparations import GroupResult, RecognisingSearcher
from ptmdb.workflows.search.searcher import Job


def search_code(job: Job) -> str:
    """A hash of the method's code, which tells apart two installs of one version number."""
    return kernels.method_version(job.settings.method)


class WorkerState:
    """One search's job and index on a worker. As a task's result, it goes with the client."""

    def __init__(self, pickled_job: bytes, code: str, threads: int | None) -> None:
        self._arguments = pickled_job, code, threads

    def __reduce__(self) -> tuple[object, ...]:
        return WorkerState, self._arguments  # for when Dask spills it, or retires its worker

    @cached_property
    def searcher(self) -> RecognisingSearcher:
        pickled_job, code, threads = self._arguments
        job, worker = pickle.loads(pickled_job), get_worker()
        if search_code(job) != code:
            raise PtmdbError("its ptmdb has other code. Install this machine's ptmdb on it.")
        kernels.keep_compiled()
        # Beside the worker's own folder, which goes with it: the next worker here reuses it.
        cache = Path(worker.local_directory).parent / "ptmdb-cache"
        return RecognisingSearcher(job, cache, ThreadPoolExecutor(threads or worker.state.nthreads))


def search_batch(state: WorkerState, pickled_runs: bytes) -> list[GroupResult]:
    return state.searcher.search(pickle.loads(pickled_runs), Observer())
