"""What a search keeps and does on a Dask worker."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from distributed import get_worker

from ptmdb.errors import PtmdbError
from ptmdb.summaries import Observer
from ptmdb.workflows import kernels
from ptmdb.workflows.search.searcher import BatchResult, Job, Searcher


def search_code(job: Job) -> str:
    """Tells apart two installs from source that have one version number."""
    return kernels.method_version(job.settings.method)


class Station:
    """One search's job and index. It is a task's result, so Dask drops it with the client."""

    def __init__(self, pickled_job: bytes, code: str, threads: int | None) -> None:
        self._arguments = pickled_job, code, threads

    def __reduce__(self) -> tuple[object, ...]:
        return Station, self._arguments  # for when Dask spills it, or retires its worker

    @cached_property
    def searcher(self) -> Searcher:
        pickled_job, code, threads = self._arguments
        job, worker = pickle.loads(pickled_job), get_worker()
        if search_code(job) != code:
            raise PtmdbError("its ptmdb has other code. Install this machine's ptmdb on it.")
        kernels.keep_compiled()
        # Beside the worker's own folder, which goes with it: the next worker here reuses it.
        cache = Path(worker.local_directory).parent / "ptmdb-cache"
        return Searcher(job, cache, ThreadPoolExecutor(threads or worker.state.nthreads))


def search_batch(station: Station, pickled_runs: bytes) -> BatchResult:
    return station.searcher.search(pickle.loads(pickled_runs), Observer())
