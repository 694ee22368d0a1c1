"""Searching a batch whose runs may have been prepared in different ways."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ptmdb.search.engine.batch import Progress
from ptmdb.search.index.build import Index
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.search.recognition.runs import recognise
from ptmdb.search.spectra.batch import Spectra
from ptmdb.settings import AUTOMATIC
from ptmdb.workflows.search.memory import release_after
from ptmdb.workflows.search.searcher import BatchResult, Job, Searcher
from ptmdb.workflows.threads import Background


class GroupResult(NamedTuple):
    """The runs of a batch that share a preparation, which were searched together."""

    runs: tuple[int, ...]  # their numbers in the batch
    preparation: Preparation
    result: BatchResult


class RecognisingSearcher:
    """Holds the index of the settings as given, and that of the last other preparation.

    Several threads may each search a batch with it.
    """

    def __init__(self, job: Job, cache: Path, pool: ThreadPoolExecutor, threads: int) -> None:
        self._job, self._cache, self._pool, self._threads = job, cache, pool, threads
        self._usual = self._other = Searcher(job, cache, pool)
        self._lock = threading.Lock()  # so that an index is built once

    def usual_index(self) -> Index:
        with self._lock:
            return self._usual.index

    def search(
        self,
        runs: Sequence[Spectra],
        progress: Progress,
        on_recognised: Callable[[Preparation], None] = lambda _: None,
    ) -> list[GroupResult]:
        """`on_recognised` is given the preparation of the first run, before the search."""
        groups = self._search(runs, progress, on_recognised)
        release_after(sum(run.size for run in runs))
        return groups

    def _search(
        self,
        runs: Sequence[Spectra],
        progress: Progress,
        on_recognised: Callable[[Preparation], None],
    ) -> list[GroupResult]:
        with Background(int(self._threads > 1)) as aside:
            # A run is recognised on one thread. Meanwhile, the others count on the usual outcome.
            as_usual = aside.submit(self._usual.prepare, runs)
            preparations = self._recognise(runs, progress)
            is_usual = {*preparations} == {self._job.preparation}
            prepared = as_usual.result() if is_usual else None
        del as_usual
        on_recognised(preparations[0])
        if prepared is not None:
            result = self._searcher(preparations[0], progress).search_prepared(prepared, progress)
            return [GroupResult(tuple(range(len(runs))), preparations[0], result)]
        groups: dict[Preparation, list[int]] = defaultdict(list)
        for number, preparation in enumerate(preparations):
            groups[preparation].append(number)
        return [
            GroupResult(
                tuple(numbers),
                preparation,
                self._searcher(preparation, progress).search([runs[n] for n in numbers], progress),
            )
            for preparation, numbers in groups.items()
        ]

    def _recognise(self, runs: Sequence[Spectra], progress: Progress) -> list[Preparation]:
        job = self._job
        if not job.settings.recognition:
            return [job.preparation] * len(runs)
        progress.begin("Indexing proteins", 0)
        index = self.usual_index()
        progress.begin("Recognising the sample", 0)
        given = [name for name in AUTOMATIC if job.settings.is_given(name)]
        return recognise(
            runs, job.acquisition, job.space, index, job.preparation, given, self._pool
        )

    def _searcher(self, preparation: Preparation, progress: Progress) -> Searcher:
        """The searcher of a preparation, with its index open."""
        is_usual = preparation == self._job.preparation
        if not (is_usual and self._job.settings.recognition):  # or else it is open already
            progress.begin("Indexing proteins", 0)
        with self._lock:
            if not is_usual and preparation != self._other.job.preparation:
                job = replace(self._job, recognised=preparation)
                self._other = Searcher(job, self._cache, self._pool)
            searcher = self._usual if is_usual else self._other
            _ = searcher.index
        return searcher
