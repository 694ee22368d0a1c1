"""Searching a batch whose runs may have been prepared in different ways."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ptmdb.search.engine.batch import Progress
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.search.recognition.runs import recognise
from ptmdb.search.spectra.batch import Spectra
from ptmdb.settings import AUTOMATIC
from ptmdb.workflows.search.searcher import BatchResult, Job, Searcher


class GroupResult(NamedTuple):
    """The runs of a batch that share a preparation, which were searched together."""

    runs: tuple[int, ...]  # their numbers in the batch
    preparation: Preparation
    result: BatchResult


class RecognisingSearcher:
    """Holds the index of the settings as given, and that of the last other preparation."""

    def __init__(self, job: Job, cache: Path, pool: ThreadPoolExecutor) -> None:
        self._job, self._cache, self._pool = job, cache, pool
        self._usual = self._other = Searcher(job, cache, pool)

    def search(self, runs: Sequence[Spectra], progress: Progress) -> list[GroupResult]:
        groups: dict[Preparation, list[int]] = defaultdict(list)
        for number, preparation in enumerate(self._recognise(runs, progress)):
            groups[preparation].append(number)
        return [
            GroupResult(
                tuple(numbers),
                preparation,
                self._searcher(preparation).search([runs[n] for n in numbers], progress),
            )
            for preparation, numbers in groups.items()
        ]

    def _recognise(self, runs: Sequence[Spectra], progress: Progress) -> list[Preparation]:
        job = self._job
        if not job.settings.recognition:
            return [job.preparation] * len(runs)
        progress.begin("Indexing proteins", 0)
        index = self._usual.index
        progress.begin("Recognising the sample", 0)
        given = [name for name in AUTOMATIC if job.settings.is_given(name)]
        return recognise(
            runs, job.acquisition, job.space, index, job.preparation, given, self._pool
        )

    def _searcher(self, preparation: Preparation) -> Searcher:
        if preparation == self._job.preparation:
            return self._usual
        if preparation != self._other.job.preparation:
            job = replace(self._job, recognised=preparation)
            self._other = Searcher(job, self._cache, self._pool)
        return self._other
