"""Committing a search in one transaction, which begins with what is known before its results.

A new store is a private draft until it is whole, so its proteins and spectra are written all
through the search. An existing store is locked while it is written, so that starts near the end.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.findings import protein_names
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.store import creation, proteins, runs
from ptmdb.store.features import add_features
from ptmdb.store.searches import StoredSearch, write_parts
from ptmdb.workflows import commit
from ptmdb.workflows.commit import Written
from ptmdb.workflows.search.head_start import HeadStart
from ptmdb.workflows.search.plan import Plan
from ptmdb.workflows.search.reading import SpooledRun
from ptmdb.workflows.search.records import Labels, digest_record, search_record
from ptmdb.workflows.search.results import Results
from ptmdb.workflows.search.searcher import Job

PATIENCE_SECONDS = 10.0  # for which a store may stay locked with nothing to write


class Storing(AbstractContextManager["Storing"]):
    """Stores the runs of a plan and their results. With `is_early`, it may start on a thread."""

    def __init__(
        self,
        store: Path,
        job: Job,
        key: str,
        plan: Plan,
        experiment: str,
        labels: Labels,
        is_early: bool,
    ) -> None:
        self._store, self._job, self._key, self._plan = store, job, key, plan
        self._experiment, self._labels, self._is_early = experiment, labels, is_early
        self._head, self._queued = HeadStart(), 0
        self._head.add(self._write_proteins)

    def __exit__(self, *_: object) -> None:
        self._head.__exit__()

    def searching(self) -> None:
        """Call this when a batch begins."""
        self._queue_runs()
        if self._is_early and not self._store.exists():
            self._head.begin(creation.drafted(self._store, commit.seed), None, creation.flush_draft)

    def recognised(self, preparation: Preparation) -> None:
        """Call this, from any thread, with the preparation of the first run."""
        if digest := digest_record(replace(self._job, recognised=preparation)):
            self._head.add(
                lambda connection: proteins.add_digest(
                    connection, proteins.add_database(connection, self._job.proteins), digest
                )
            )

    def nearly_done(self) -> None:
        """Call this when the search is about to end. The plan must be complete."""
        self.searching()
        if self._is_early:
            self._head.begin(creation.opened(self._store), PATIENCE_SECONDS)

    def commit(self, results: Results) -> list[int]:
        """Commit a search for each preparation, or none at all, and return their ids."""
        self._queue_runs()

        def catch_up(connection: DuckDBPyConnection) -> Written[StoredSearch | None]:
            if self._plan.runs:
                self._head.catch_up(connection)
            for run in self._plan.only_features:
                if features := run.data.load().features:
                    add_features(connection, features)
            return Written(None)

        searches = [partial(self._write_search, results, one) for one in results.preparations()]
        writes: list[Callable[[DuckDBPyConnection], Written[StoredSearch | None]]]
        writes = [catch_up, *searches]
        stored = commit.commit_all(self._store, writes, may_create=True, begun=self._head.take())
        return [search.search_id for search in stored if search]

    def _queue_runs(self) -> None:
        for run in self._plan.runs[self._queued :]:
            self._head.add(partial(self._write_run, run))
        self._queued = len(self._plan.runs)

    def _write_proteins(self, connection: DuckDBPyConnection) -> None:
        proteins.add_database(connection, self._job.proteins)
        protein_names.name_new(connection)

    def _write_run(self, spooled: SpooledRun, connection: DuckDBPyConnection) -> None:
        run, features = spooled.data.load()
        runs.add_run(connection, run, self._experiment, *self._labels)
        if features:
            add_features(connection, features)

    def _write_search(
        self, results: Results, preparation: Preparation, connection: DuckDBPyConnection
    ) -> Written[StoredSearch | None]:
        job = replace(self._job, recognised=preparation)
        parts = (
            search_record(
                job,
                self._key,
                [self._plan.runs[number].data.load().run for number in group.runs],
                group.result,
                self._experiment,
                self._labels,
            )
            for group in results.groups(preparation)
        )
        return commit.search_written(write_parts(connection, parts))
