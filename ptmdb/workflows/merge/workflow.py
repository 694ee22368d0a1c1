"""Adding whole stores to a store, in one transaction.

Runs and the catalogue have rules of their own, and findings are derived again. Every other table
follows the keys and links that the schema declares.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path

import sqlalchemy as sa
from duckdb import DuckDBPyConnection

from ptmdb.catalogue import storage
from ptmdb.errors import PtmdbError
from ptmdb.schema import migrations
from ptmdb.store import backups, checking, drafts, links
from ptmdb.store.connection import peeking, stored_format, writing
from ptmdb.store.creation import check_writable
from ptmdb.store.samples import drop_unused_samples
from ptmdb.summaries import MergeSummary
from ptmdb.workflows.commit import Changed, Written, commit_all
from ptmdb.workflows.merge import catalogue, runs
from ptmdb.workflows.merge.copying import Copier

_OWN = ("store_format", "retired_ids", "tags")
_NOT_BY_LINKS = {*_OWN, *links.DERIVED, *runs.TABLES, *catalogue.TABLES}
_UNDECLARED_IDENTITY = {"proteins": ["accession", "sequence"]}  # too large for a unique index
# Each searched run of the other store, and the search with its settings that this one has.
_PAIRS = """
    create or replace temp table pairs as
    select theirs.search_id, theirs.run_id, map_runs.new as our_run, max(ours.search_id) as known
    from (from {other}.search_runs join {other}.searches using (search_id)) as theirs
    join map_runs on map_runs.old = theirs.run_id
    left join (from search_runs join searches using (search_id)) as ours
        on ours.run_id = map_runs.new and ours.settings_key = theirs.settings_key
    group by all;
    create or replace temp table new_pairs as from pairs where known is null
"""
_PICKS = """
    update runs set picked_search_id = coalesce(known, map_searches.new)
    from {other}.runs as theirs
    join pairs on pairs.run_id = theirs.run_id and pairs.search_id = theirs.picked_search_id
    left join map_searches on map_searches.old = pairs.search_id
    where runs.run_id = our_run and runs.picked_search_id is null
"""


def merge(path: Path, others: Sequence[Path]) -> list[MergeSummary]:
    """Add the other stores, which stay as they are, to one that is created if needed."""
    if not others:
        raise PtmdbError(f"Name the stores to merge into {path}.")
    check_writable(path)
    with ExitStack() as stack:
        distinct = {other.resolve(): other for other in others}.values()
        merges = [
            _Merge(path, other, _ready(other, path, stack), number)
            for number, other in enumerate(distinct)
        ]
        writes = [step for one in merges for step in (one.add_entries, one.add_rows)]
        results = commit_all(path, [*writes, _finish], may_create=True)
        return [summary for summary in results if summary is not None]


def linked_tables() -> list[str]:
    """The tables that are merged by their links, each after those that it points to."""
    parents = {name: links.foreign_keys(name).values() for name in links.TABLES}
    graph = {name: [*found] for name, found in parents.items() if name not in _NOT_BY_LINKS}
    return [name for name in TopologicalSorter(graph).static_order() if name in graph]


def _ready(other: Path, path: Path, stack: ExitStack) -> Path:
    """A sound store of today's format: this one, or a migrated copy."""
    source = other.resolve()
    if path.exists() and other.exists() and other.samefile(path):
        raise PtmdbError(f"Cannot merge {other} into itself. The first store takes in the others.")
    with peeking(other) as connection:
        is_older = stored_format(connection, other) < migrations.current_format()
        if is_older:
            source = stack.enter_context(drafts.draft_folder(path.resolve().parent)) / "store"
            backups.copy(other, source)
    if is_older:
        with writing(source, back_up=False):
            pass
    if found := checking.problems(source):
        raise PtmdbError(f"Cannot merge {other}, which is damaged. {found[0]} Restore a copy.")
    return source


class _Merge:
    """Adds one store, in two writes: its catalogue entries, then everything else."""

    def __init__(self, path: Path, other: Path, source: Path, number: int) -> None:
        """`other` is the store as the user named it, and `source` the file to read."""
        self._path, self._other, self._source, self._number = path, other, source, number
        self._alias = f"merged_store_{number}"
        self._new_entries = 0
        self._notes: list[str] = []

    def add_entries(self, connection: DuckDBPyConnection) -> Written[MergeSummary | None]:
        with self._naming_errors():
            # This waits for a writer to finish, which `attach` would not.
            with peeking(self._source) as reader:
                entries, _ = storage.load(reader)
            quoted = str(self._source).replace("'", "''")
            connection.execute(f"attach 'duckdb:{quoted}' as {self._alias} (read_only)")
            new, self._notes = catalogue.merge_entries(connection, entries)
        self._new_entries = len(new)
        is_imported = any(entry.source != "user" for entry in new)
        return Written(None, Changed.CATALOGUE if is_imported else Changed.NOTHING)

    def add_rows(self, connection: DuckDBPyConnection) -> Written[MergeSummary | None]:
        """The refresh waits for `_finish`, so that it runs once for all the stores."""
        other, copier = self._alias, Copier(connection, self._alias)
        is_first = self._number == 0 and not self._path.exists()
        with self._naming_errors():
            notes = [*self._notes, *catalogue.merge_lists(connection, other, is_first=is_first)]
            catalogue.merge_annotations(connection, other)
            notes += runs.merge_runs(copier)
        connection.execute(_PAIRS.format(other=other))
        for table in linked_tables():
            _merge_table(copier, table)
        connection.execute(_PICKS.format(other=other))
        query = "select count(*) from map_runs where not is_new"
        summary = MergeSummary(
            store=str(self._other),
            runs=copier.count_new("runs"),
            known_runs=connection.execute(query).fetchall()[0][0],
            searches=copier.count_new("searches"),
            matches=copier.count_new("matches"),
            fingerprints=copier.count_new("fingerprints"),
            modifications=self._new_entries,
            notes=tuple(notes),
        )
        return Written(summary)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except PtmdbError as error:
            raise PtmdbError(f"Cannot merge {self._other}: {error}") from error


def _finish(connection: DuckDBPyConnection) -> Written[MergeSummary | None]:
    drop_unused_samples(connection)
    return Written(None, Changed.SEARCHES)


def _merge_table(copier: Copier, table: str) -> None:
    key = links.key_of(table)
    if table == "searches":
        copier.number(table, "search_id in (select search_id from new_pairs)")
    elif table == "features":  # a known run gains them, too
        copier.number(table, f"run_id in ({runs.WITHOUT_FEATURES})")
    elif identity := _UNDECLARED_IDENTITY.get(table) or next(_unique_columns(table), None):
        copier.match(table, identity)
    elif len(key) == 1 and key[0] not in links.foreign_keys(table):
        copier.number(table)
    copier.copy(table)


def _unique_columns(table: str) -> Iterator[list[str]]:
    for constraint in links.TABLES[table].constraints:
        if isinstance(constraint, sa.UniqueConstraint):
            yield [column.name for column in constraint.columns]
