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
from ptmdb.workflows.search.reading import SpooledRun, read_for_search
from ptmdb.workflows.search.spool import to_file


def search_code(method: str) -> str:
    """A hash of the method's code, which tells apart two installs of one version number."""
    return kernels.method_version(method)


def file_state(path: Path) -> tuple[int, int] | None:
    """What tells a file from another of its name on another machine."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def read_file(
    path: Path,
    state: tuple[int, int] | None,
    spool: Path,
    method: str,
    code: str,
    threads: int | None,
) -> SpooledRun | None:
    """Read a run into the client's spool. None if this worker has another file, or other code."""
    if file_state(path) != state or search_code(method) != code:
        return None
    kernels.keep_compiled()
    threads = threads or get_worker().state.nthreads
    return read_for_search(path, threads, lambda data, _, what: to_file(spool, data, what))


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
        if search_code(job.settings.method) != code:
            raise PtmdbError("its ptmdb has other code. Install this machine's ptmdb on it.")
        kernels.keep_compiled()
        # Beside the worker's own folder, which goes with it: the next worker here reuses it.
        cache = Path(worker.local_directory).parent / "ptmdb-cache"
        threads = threads or worker.state.nthreads
        return RecognisingSearcher(job, cache, ThreadPoolExecutor(threads), threads)


def search_batch(state: WorkerState, pickled_runs: bytes) -> list[GroupResult]:
    searcher = state.searcher
    return searcher.search(
        [run.load().run.spectra for run in pickle.loads(pickled_runs)], Observer()
    )
