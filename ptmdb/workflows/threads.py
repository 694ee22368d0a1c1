"""How many threads a command has, and work that it does beside its main thread."""

import contextvars
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any, TypeVar

from ptmdb.errors import PtmdbError

_T = TypeVar("_T")


def usable_threads(wanted: int | None) -> int:
    if wanted is not None and wanted < 1:
        raise PtmdbError(f"--threads must be 1 or more, not {wanted}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(wanted or cores or 1, 256)


class Background(AbstractContextManager["Background"]):
    """Threads for tasks whose results are needed later.

    With no threads, a task is done by the thread that asks for its result. Leaving the block drops
    the tasks that have not begun, and waits for the others.
    """

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads) if threads else None

    def submit(self, task: Callable[..., _T], *arguments: Any) -> Future[_T]:
        call = partial(task, *arguments)
        if self._pool is None:
            return _Deferred(call)
        return self._pool.submit(contextvars.copy_context().run, call)

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


class _Deferred(Future[_T]):
    """A task that never has to be waited for, as `result` does it."""

    def __init__(self, call: Callable[[], _T]) -> None:
        super().__init__()
        self._call = cache(call)

    def done(self) -> bool:
        return True

    def result(self, timeout: float | None = None) -> _T:
        return self._call()
