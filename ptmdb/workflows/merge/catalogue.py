"""Merging catalogues, lists and annotations. These are known by accession and name, not by id."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from duckdb import DuckDBPyConnection

from ptmdb.catalogue import annotations, storage
from ptmdb.errors import PtmdbError
from ptmdb.findings import protein_names
from ptmdb.seeds.reference import Modification
from ptmdb.store import links, rows
from ptmdb.store.samples import names_for

_ANNOTATIONS = ("known_sites", "known_variants", "known_names")
TABLES = (
    *("modifications", "modification_sites", "neutral_losses", "list_items", "naming_list"),
    *_ANNOTATIONS,
)

_SAME_MASS = 0.001  # Da


def merge_entries(
    connection: DuckDBPyConnection, theirs: Sequence[Modification]
) -> tuple[list[Modification], list[str]]:
    """Add the entries that this store lacks. Returns them, and remarks."""
    ours = {entry.accession: entry for entry in storage.load(connection)[0]}
    notes = []
    for entry in theirs:
        known = ours.get(entry.accession, entry)
        if entry.source != "user" or known == entry:
            continue
        if abs(known.mass - entry.mass) > _SAME_MASS:  # matches and lists would be misnamed
            raise PtmdbError(
                f"Your modification {entry.name!r} weighs {entry.mass:+.4f} there and "
                f"{known.mass:+.4f} in the store that it would join. With `ptmdb mods`, give it "
                "one mass in both, or forget it in one."
            )
        notes.append(f"The stores define {entry.name!r} differently: this store's entry stays.")
    if new := [entry for entry in theirs if entry.accession not in ours]:
        storage.add(connection, new)
    return new, notes


def merge_lists(connection: DuckDBPyConnection, other: str, *, is_first: bool) -> Iterator[str]:
    """Add the other store's saved lists, and yield remarks.

    Only a store that starts as a copy of the other (`is_first`) takes over its naming list.
    """
    ours, theirs = _lists(connection, "list_items"), _lists(connection, f"{other}.list_items")
    naming = connection.execute(f"select list_name from {other}.naming_list").fetchall()
    for name, items in theirs.items():
        free = next(
            free
            for free in names_for(name)
            if ours.get(free, items) == items and (free == name or free not in theirs)
        )
        if free not in ours:
            rows.consume(
                connection,
                f"""insert into list_items by name
                    select t.* replace (free as list_name)
                    from {other}.list_items as t join incoming using (list_name) order by all""",
                {"list_name": [name], "free": [free]},
            )
            if free != name:
                yield f"Another list is named {name!r}, so the new one is {free!r}."
        if (name,) not in naming:
            continue
        if is_first:
            rows.insert_row(connection, "naming_list", {"list_name": free})
        elif connection.execute("select list_name from naming_list").fetchall() != [(free,)]:
            yield f"It named shifts from the list {free!r}, which this store does not."


def merge_annotations(connection: DuckDBPyConnection, other: str) -> None:
    for table in _ANNOTATIONS:
        same = " and ".join(
            f'ours."{column.name}" is not distinct from theirs."{column.name}"'
            for column in links.TABLES[table].columns
            if column.name != "mass"  # which each store works out from its own catalogue
        )
        connection.execute(
            f"""insert into {table} by name select theirs.* from {other}.{table} as theirs
                anti join {table} as ours on {same} order by all"""
        )
    annotations.weigh_sites(connection)
    protein_names.forget(connection)


def _lists(connection: DuckDBPyConnection, table: str) -> dict[str, set[tuple[object, ...]]]:
    found: dict[str, set[tuple[object, ...]]] = defaultdict(set)
    query = f"select list_name, accession, mass, site from {table} order by all"
    for name, *item in connection.execute(query).fetchall():
        found[name].add(tuple(item))
    return dict(found)
