"""Cascading deletes, which DuckDB's foreign keys do not offer."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection


def delete(connection: DuckDBPyConnection, table: str, condition: str) -> None:
    """Delete the rows that meet an SQL condition, and every row that refers to them."""
    _delete(connection, table, f"select rowid from {table} where {condition}")


def _delete(connection: DuckDBPyConnection, table: str, row_ids: str) -> None:
    # Joins start from the rows that go, as those that stay may be millions.
    links, gone = list(_links(table)), f"gone_{table}"
    keys = dict.fromkeys(name for _, names in links for name in names)
    chosen = f"from {table} where rowid in ({row_ids})"
    if links:
        connection.execute(f"create temp table {gone} as select {', '.join(keys)} {chosen}")
    ((count,),) = connection.execute(f"delete {chosen}").fetchall()
    for child, names in links if count else ():
        joined = f"{child} semi join {gone} using ({', '.join(names)})"
        _delete(connection, child, f"select {child}.rowid from {joined}")
    connection.execute(f"drop table if exists {gone}")


def _links(parent: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """The tables that rest on this one, and the columns that they share with it."""
    from ptmdb.store import links  # imports SQLAlchemy

    key = links.key_of(parent)
    for table in links.TABLES:
        if links.Link(key, parent) in links.links_of(table):
            yield table, key
