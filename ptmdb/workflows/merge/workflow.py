"""Adding whole stores to a store, in one transaction.

Runs and the catalogue have rules of their own, and findings are derived again. Every other table
follows the keys and links that the schema declares.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import sqlalchemy as sa
from duckdb import DuckDBPyConnection

from ptmdb.catalogue import storage
from ptmdb.errors import PtmdbError
from ptmdb.findings import refresh
from ptmdb.schema import migrations
from ptmdb.store import backups, checking, drafts, links
from ptmdb.store.connection import peeking, stored_format, writing
from ptmdb.store.creation import change, check_writable
from ptmdb.summaries import MergeSummary
from ptmdb.workflows.manage import samples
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
        sources = {other: _ready(other, path, stack) for other in distinct}

        def add_all(connection: DuckDBPyConnection) -> list[MergeSummary]:
            summaries = []
            for number, (other, source) in enumerate(sources.items()):
                is_first = number == 0 and not path.exists()
                try:
                    added = _add(connection, source, f"merged_store_{number}", is_first=is_first)
                    summaries.append(replace(added, store=str(other)))
                except PtmdbError as error:
                    raise PtmdbError(f"Cannot merge {other}: {error}") from error
            samples.drop_unused(connection)
            refresh.update(connection)
            return summaries

        return change(path, add_all, may_create=True)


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


def _add(
    connection: DuckDBPyConnection, source: Path, other: str, *, is_first: bool
) -> MergeSummary:
    # This waits for a writer to finish, which `attach` would not.
    with peeking(source) as reader:
        entries, _ = storage.load(reader)
    quoted = str(source).replace("'", "''")
    connection.execute(f"attach 'duckdb:{quoted}' as {other} (read_only)")
    new_entries, notes = catalogue.merge_entries(connection, entries)
    if any(entry.source != "user" for entry in new_entries):  # they may rival substitutions
        refresh.rebuild(connection)
    notes += catalogue.merge_lists(connection, other, is_first=is_first)
    catalogue.merge_annotations(connection, other)
    copier = Copier(connection, other)
    notes += runs.merge_runs(copier)
    connection.execute(_PAIRS.format(other=other))
    for table in linked_tables():
        _merge_table(copier, table)
    connection.execute(_PICKS.format(other=other))
    ((known_runs,),) = connection.execute(
        "select count(*) from map_runs where not is_new"
    ).fetchall()
    return MergeSummary(
        store=str(source),
        runs=copier.count_new("runs"),
        known_runs=known_runs,
        searches=copier.count_new("searches"),
        matches=copier.count_new("matches"),
        fingerprints=copier.count_new("fingerprints"),
        modifications=len(new_entries),
        notes=tuple(notes),
    )


def _merge_table(copier: Copier, table: str) -> None:
    key = links.key_of(table)
    if table == "searches":
        copier.number(table, "search_id in (select search_id from new_pairs)")
    elif identity := _UNDECLARED_IDENTITY.get(table) or next(_unique_columns(table), None):
        copier.match(table, identity)
    elif len(key) == 1 and key[0] not in links.foreign_keys(table):
        copier.number(table)
    copier.copy(table)


def _unique_columns(table: str) -> Iterator[list[str]]:
    for constraint in links.TABLES[table].constraints:
        if isinstance(constraint, sa.UniqueConstraint):
            yield [column.name for column in constraint.columns]
