"""Write to a store, then refresh the findings, in one transaction. Every writer goes through here.

A writer says what it changed, and `commit_all` derives again whatever rests on that. So no reader
ever sees matches whose findings are out of date.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Generic, TypeVar

from duckdb import DuckDBPyConnection

from ptmdb.catalogue import storage
from ptmdb.findings import aggregates, protein_names, quantities, refresh, substitutions
from ptmdb.seeds import reference
from ptmdb.store import reporters
from ptmdb.store.creation import Transaction, change
from ptmdb.store.records import SearchRecord
from ptmdb.store.searches import StoredSearch, write_search

Result = TypeVar("Result", covariant=True)


class Changed(Enum):
    """What a write changed, of the things that findings are derived from."""

    NOTHING = auto()  # sample labels, fingerprints and known sites are only joined by the views
    NAMES = auto()  # the user's catalogue entries, or the naming list
    SEARCHES = auto()  # searches were added or removed, or a run has another current one
    CATALOGUE = auto()  # imported modifications, which also compete with substitutions


@dataclass(frozen=True)
class Written(Generic[Result]):
    """What a write returns to its caller, and what it changed."""

    result: Result
    changed: Changed = Changed.NOTHING


def commit_all(
    store: Path,
    writes: Sequence[Callable[[DuckDBPyConnection], Written[Result]]],
    *,
    may_create: bool = False,
    begun: Transaction | None = None,
) -> list[Result]:
    """Run the writes in order, each followed by its refresh, and keep all of them or none.

    With `may_create`, a missing store is created with the shipped catalogue. The writes run a
    second time if another process creates it meanwhile. `begun` is a transaction to go on with.
    """

    def write_then_refresh(connection: DuckDBPyConnection) -> list[Result]:
        results = []
        for write in writes:
            written = write(connection)
            match written.changed:
                case Changed.NAMES:
                    refresh.rename_peaks(connection)
                case Changed.SEARCHES if write is writes[-1]:
                    refresh.update(connection, lambda: quantities.refresh(connection))
                case Changed.SEARCHES:
                    refresh.update(connection)
                case Changed.CATALOGUE:
                    refresh.rebuild(connection)
            results.append(written.result)
        protein_names.name_new(connection)  # a fingerprint brings proteins, too
        # These find out for themselves what has changed, such as the sample of a run.
        aggregates.update(connection)
        quantities.refresh(connection)
        return results

    return change(store, write_then_refresh, seed if may_create else None, begun)


def commit(
    store: Path,
    write: Callable[[DuckDBPyConnection], Written[Result]],
    *,
    may_create: bool = False,
) -> Result:
    """`commit_all` for a single write."""
    return commit_all(store, [write], may_create=may_create)[0]


def commit_search(store: Path, record: SearchRecord) -> int:
    """Commit a search, creating the store if needed, and return its id."""

    def write(connection: DuckDBPyConnection) -> Written[StoredSearch]:
        return search_written(write_search(connection, record))

    return commit(store, write, may_create=True).search_id


def search_written(search: StoredSearch) -> Written[StoredSearch]:
    """What writing a search changed: nothing, if the store had it already."""
    if not search.is_new:
        return Written(search)
    return Written(search, Changed.SEARCHES)


def after_migration(connection: DuckDBPyConnection) -> None:
    """Derive the findings of a store that was just migrated, by today's rules."""
    storage.correct_charged(connection)
    reporters.add_from_stored_spectra(connection)
    refresh.rebuild(connection)


def seed(connection: DuckDBPyConnection) -> None:
    """Write the first rows of a new store."""
    substitutions.add_types(connection)
    storage.add(connection, reference.unimod() + reference.resid())
