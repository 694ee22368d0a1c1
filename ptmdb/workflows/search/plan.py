"""Which of a command's runs are searched, and in which batches, decided as they are read."""

from functools import partial
from pathlib import Path

import numpy as np

from ptmdb.store.features import lacks_features
from ptmdb.store.searches import as_stored, known_runs
from ptmdb.summaries import Observer
from ptmdb.workflows.search.reading import SpooledRun, read_for_search
from ptmdb.workflows.search.spool import Spool


class Plan:
    """Give `add` each of the `files` runs, in the order of the command.

    runs: those that the store has not searched with the settings `key`.
    new_runs: those of them that it does not hold at all.
    only_features: runs that it has searched so, but holds without their MS1 features.
    batches: consecutive `runs` with `least` spectra or more. A small remainder joins the last.
    latest: the id of the latest search of the runs that are left out, or 0.
    """

    def __init__(
        self, store: Path, key: str, least: int, files: int, spool: Spool, observer: Observer
    ) -> None:
        self._store, self._key, self._least, self._unread = store, key, least, files
        self._spool, self._observer = spool, observer
        self._first_named: dict[str, Path] = {}
        self.runs: list[SpooledRun] = []
        self.new_runs: list[SpooledRun] = []
        self.only_features: list[SpooledRun] = []
        self.batches: list[range] = []
        self.latest = 0

    @property
    def is_complete(self) -> bool:
        return not self._unread

    @property
    def most_runs(self) -> int:
        """How many `runs` there will be, if no more are left out."""
        return len(self.runs) + self._unread

    def add(self, run: SpooledRun) -> None:
        self._sort(run)
        self._unread -= 1
        start = self.batches[-1].stop if self.batches else 0
        sizes = [one.size for one in self.runs[start:]]
        batches = split(sizes, self._least)[: None if self.is_complete else -1]
        self.batches += [range(start + batch.start, start + batch.stop) for batch in batches]

    def _sort(self, run: SpooledRun) -> None:
        note, store = self._observer.note, self._store
        if first := self._first_named.get(run.content_hash):
            note(f"{run.path} has the spectra of {first}: searched once.")
            return
        self._first_named[run.content_hash] = run.path
        known = known_runs(store, [run.content_hash], self._key).get(run.content_hash)
        if known:
            place = (
                f"run {known.name!r} of sample {known.sample!r} in experiment {known.experiment!r}"
            )
            done = (
                ", searched with these settings" if known.search_id else ", and keeps those labels"
            )
            note(f"{run.path} is in the store as {place}{done}.")
        if known and known.search_id:
            self.latest = max(self.latest, known.search_id)
            if not run.why_no_features and lacks_features(store, run.content_hash):
                self.only_features.append(self._as_stored(run))
            return
        for warning in run.warnings:
            note(f"Warning: {warning}")
        self.runs.append(self._as_stored(run) if known else run)
        self.new_runs += [] if known else [run]

    def _as_stored(self, run: SpooledRun) -> SpooledRun:
        """The run with the store's precursors. They differ only if an older ptmdb read it."""
        read, correct = run.data.load().run, partial(as_stored, self._store)
        if np.array_equal(correct(read).spectra.precursor_mz, read.spectra.precursor_mz):
            return run
        return read_for_search(run.path, 1, self._spool.keep, correct=correct)


def split(sizes: list[int], least: int) -> list[range]:
    """Runs of these sizes in batches. More runs could change only the last batch."""
    batches, start, held, left = [], 0, 0, sum(sizes)
    for number, size in enumerate(sizes, 1):
        held, left = held + size, left - size
        if number == len(sizes) or (held >= least and left >= least / 2):
            batches.append(range(start, number))
            start, held = number, 0
    return batches
