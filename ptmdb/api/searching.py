"""Searching spectra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ptmdb.api.base import File, StoreBase, listed_paths
from ptmdb.errors import PtmdbError
from ptmdb.settings import SearchSettings
from ptmdb.summaries import Observer, SearchSummary

if TYPE_CHECKING:
    import pyarrow as pa


class Searching(StoreBase):
    """The methods of `Store` for searching."""

    def search(
        self,
        spectra: File | Iterable[File],
        fasta: File | Iterable[File],
        *,
        experiment: str = "default",
        sample: str | None = None,
        condition: str | None = None,
        replicate: str | None = None,
        settings: SearchSettings | File | None = None,
        threads: int | None = None,
        memory: str | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
        **changes: Any,
    ) -> SearchSummary:
        """Search runs, or folders of them, and store every match. Creates the store if needed.

        Any field of SearchSettings may be given by name, and overrides `settings`, which may be
        a TOML file. Each run is a sample of its own unless `sample` names one for all. `memory`,
        such as "2GB", caps the index. `scheduler` is the address of a Dask cluster to search on,
        with `threads` and `memory` for each worker. Nothing is stored unless all of it is.
        """
        if not isinstance(settings, SearchSettings):
            settings = SearchSettings() if settings is None else SearchSettings.load(settings)
        settings = settings.changed(**changes)
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise PtmdbError(f"--scheduler {scheduler!r}: give an address, as in tcp://HOST:8786.")
        from ptmdb.workflows.cache_files import parse_size
        from ptmdb.workflows.search.records import Labels
        from ptmdb.workflows.search.workflow import Request, run_search
        from ptmdb.workflows.threads import usable_threads

        request = Request(
            store=self.path,
            spectra=listed_paths(spectra),
            fasta=listed_paths(fasta),
            settings=settings,
            experiment=experiment,
            labels=Labels(sample, condition, replicate),
            threads=None if threads is None else usable_threads(threads),
            memory=None if memory is None else parse_size(memory, "--memory"),
            scheduler=scheduler and scheduler.strip(),
        )
        return run_search(request, observer or Observer())

    def demo(self, *, observer: Observer | None = None) -> SearchSummary:
        """Search the three albumin runs that ship with ptmdb, as the experiment `demo`."""
        from ptmdb.seeds import demo

        return self.search(demo.runs(), demo.fasta(), experiment="demo", observer=observer)


def as_table(rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Rows of a summary, for printing."""
    from ptmdb.store import columns

    return columns.table({name: [row[name] for row in rows] for name in rows[0]})
