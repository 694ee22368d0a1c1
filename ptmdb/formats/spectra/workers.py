"""Shares the work of reading a run among threads, keeping the order of the file."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

_T = TypeVar("_T")
_MOST_THREADS = 8  # more would only wait for the thread that takes their results


@dataclass(frozen=True)
class Workers:
    """A pool of threads. Without one, a task is done as it is submitted."""

    pool: ThreadPoolExecutor | None = None
    threads: int = 1


@contextmanager
def started(threads: int) -> Iterator[Workers]:
    if threads < 2:
        yield Workers()
        return
    threads = min(threads, _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(pool, threads)
    finally:
        pool.shutdown(cancel_futures=True)


class InOrder:
    """Passes on the result of each task, in the order and the thread that they came from.

    Only a few tasks are under way at once, which bounds the memory.
    """

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._waiting: deque[Callable[[], None]] = deque()

    def submit(self, task: Callable[[], _T], take: Callable[[_T], None]) -> None:
        if self._workers.pool is None:
            take(task())
            return
        future = self._workers.pool.submit(task)
        self._waiting.append(lambda: take(future.result()))
        if len(self._waiting) > self._workers.threads + 1:
            self._waiting.popleft()()

    def finish(self) -> None:
        """Take all results that are still to come."""
        while self._waiting:
            self._waiting.popleft()()
