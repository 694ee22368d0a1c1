"""Reading and searching on this machine, with the steps of different runs side by side.

Files are read ahead into the spool. A few batches at a time share the pool, so that the kernels of
one fill the cores while another trains. No batch sees another, so the results do not depend on
this. With one thread, the steps simply take turns.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from ptmdb.summaries import Observer
from ptmdb.workflows import kernels
from ptmdb.workflows.search.plan import Plan
from ptmdb.workflows.search.preparations import RecognisingSearcher
from ptmdb.workflows.search.reading import SpooledRun, read_for_search
from ptmdb.workflows.search.results import Results
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool
from ptmdb.workflows.search.storing import Storing
from ptmdb.workflows.threads import Background

LATE_STAGE = "Proteins seen"  # a search has about a quarter of its work left when this begins
_MOST_AT_ONCE = 4  # files, and batches. Python's lock would leave more of them waiting
_STORING_SHARE = 0.03  # of the time on one thread, that goes to writing spectra and features
_POLL_SECONDS = 0.1


class LocalSearch(ExitStack):
    """Starts to read the files at once. Leaving the block stops all of its threads."""

    def __init__(self, files: Sequence[Path], spool: Spool, cache: Path, threads: int) -> None:
        super().__init__()
        self._cache, self._threads, self._stop = cache, threads, threading.Event()
        readers = self._background(min(1 + threads // 4, _MOST_AT_ONCE))
        self._reads = deque(
            readers.submit(read_for_search, file, threads, spool.keep, self._stop) for file in files
        )
        self.callback(self._stop.set)

    def search(
        self, job: Job, plan: Plan, results: Results, storing: Storing, observer: Observer
    ) -> None:
        """Complete the plan, and give `results` each of its batches."""
        pool = self.enter_context(ThreadPoolExecutor(self._threads))
        # An index in parts is there to save memory.
        at_once = 1 if job.index_parts > 1 else min(2 + self._threads // 8, _MOST_AT_ONCE)
        drivers, aside = self._background(at_once), self._background(1)
        self.push(lambda error, *_: pool.shutdown(False, cancel_futures=True) if error else None)
        self.callback(self._stop.set)
        searcher = RecognisingSearcher(job, self._cache, pool, self._threads)
        # These only save time: a batch that needs them meets any error of theirs again.
        aside.submit(searcher.usual_index)
        aside.submit(kernels.load_compiled)
        reads, started, is_reading_shown = self._reads, 0, True
        searches: deque[tuple[_Relay, Future[None]]] = deque()
        observer.begin("Reading spectra", len(reads))
        is_resuming = results.may_resume()
        while reads or searches:
            while reads and (is_resuming or reads[0].done()):
                plan.add(reads.popleft().result())
                if is_reading_shown:
                    observer.advance(1)
                if is_resuming and plan.is_complete:
                    results.resume(observer)
            for number in range(started, len(plan.batches)):
                if number not in results:
                    relay = self._relay(plan, number, observer)
                    arguments = searcher, plan, number, results, storing, relay
                    searches.append((relay, drivers.submit(_search_batch, *arguments)))
                    storing.searching()
            started = len(plan.batches)
            if (
                searches
                and plan.is_complete
                and self._is_nearly_done(searches[-1][0], plan, results)
            ):
                storing.nearly_done()
            if searches:
                (relay, search), is_reading_shown = searches[0], False
                is_done = search.done()
                relay.show()
                if is_done:
                    searches.popleft()[1].result()
                    continue
            self._wait(reads, searches)

    def _background(self, threads: int) -> Background:
        return self.enter_context(Background(threads if self._threads > 1 else 0))

    def _relay(self, plan: Plan, number: int, observer: Observer) -> "_Relay":
        batch, relay = plan.batches[number], _Relay(observer, self._stop)
        if len(batch) < plan.most_runs:
            relay.note(f"Runs {batch.start + 1} to {batch.stop} of {plan.most_runs}")
        return relay

    def _is_nearly_done(self, last: "_Relay", plan: Plan, results: Results) -> bool:
        """Whether the rest of the search takes about as long as what can be stored without it."""
        left = 1 - len(results) / len(plan.batches)
        return last.is_late or left <= _STORING_SHARE * self._threads

    @staticmethod
    def _wait(
        reads: Sequence[Future[SpooledRun]], searches: Sequence[tuple["_Relay", Future[None]]]
    ) -> None:
        first: list[Future[Any]] = [reads[0]] if reads else []
        wait(first + ([searches[0][1]] if searches else []), _POLL_SECONDS, FIRST_COMPLETED)


def _search_batch(
    searcher: RecognisingSearcher,
    plan: Plan,
    number: int,
    results: Results,
    storing: Storing,
    relay: "_Relay",
) -> None:
    runs = [plan.runs[run].data.load().run.spectra for run in plan.batches[number]]
    on_recognised = storing.recognised if number == 0 else lambda _: None
    results.add(number, searcher.search(runs, relay, on_recognised))


class _Relay(Observer):
    """Keeps a batch's progress until its turn to be shown, on the thread that made this."""

    def __init__(self, observer: Observer, stop: threading.Event) -> None:
        self._observer, self._stop, self._thread = observer, stop, threading.current_thread()
        self._calls: deque[Callable[[], None]] = deque()
        self._is_shown = self.is_late = False

    def begin(self, stage: str, total: int) -> None:
        self.is_late |= stage == LATE_STAGE
        self._pass_on(partial(self._observer.begin, stage, total))

    def advance(self, done: int) -> None:
        self._pass_on(partial(self._observer.advance, done))

    def note(self, message: str) -> None:
        self._pass_on(partial(self._observer.note, message))

    def show(self) -> None:
        self._is_shown = True
        while self._calls:
            self._calls.popleft()()

    def _pass_on(self, call: Callable[[], None]) -> None:
        if self._stop.is_set():
            raise CancelledError
        self._calls.append(call)
        if self._is_shown and threading.current_thread() is self._thread:
            self.show()
