"""Putting rows into DuckDB.

All values travel as Arrow streams, and only our own integer ids are written into SQL. Binding a
parameter, or registering an Arrow table, would make DuckDB import pandas.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.store import columns

Rows: TypeAlias = pa.Table | Mapping[str, Any]


def consume(connection: DuckDBPyConnection, statement: str, rows: Rows) -> list[tuple[Any, ...]]:
    """Run a statement in which `rows` is the table `incoming`. It may scan that only once."""
    table = rows if isinstance(rows, pa.Table) else columns.table(rows)
    connection.register("incoming", table.__arrow_c_stream__())
    result = connection.execute(statement).fetchall()
    connection.unregister("incoming")
    return result


def stage(connection: DuckDBPyConnection, name: str, rows: Rows) -> None:
    """Keep rows as a temporary table until the connection closes."""
    consume(connection, f"create or replace temp table {name} as from incoming", rows)


def insert(connection: DuckDBPyConnection, table: str, rows: Rows) -> None:
    """Append rows to a table, matching the columns by name."""
    consume(connection, f"insert into {table} by name from incoming", rows)


def insert_records(
    connection: DuckDBPyConnection, table: str, records: Sequence[Mapping[str, object]]
) -> None:
    """Append rows that all have the same keys."""
    if records:
        insert(connection, table, {name: [row[name] for row in records] for name in records[0]})


def insert_row(connection: DuckDBPyConnection, table: str, row: Mapping[str, object]) -> None:
    """Append one row to a table."""
    insert_records(connection, table, [row])


def add_row(connection: DuckDBPyConnection, table: str, key: str, row: Mapping[str, object]) -> int:
    """Append one row under the next free id, and return that."""
    row_id = next_id(connection, table, key)
    insert_row(connection, table, {key: row_id, **row})
    return row_id


def find_id(
    connection: DuckDBPyConnection, table: str, key: str, values: Mapping[str, object]
) -> int | None:
    """The id of the row that has these values, if there is one."""
    query = f"select {key} from {table} semi join incoming using ({', '.join(values)})"
    found = consume(connection, query, {name: [value] for name, value in values.items()})
    return int(found[0][0]) if found else None


def find_or_add(
    connection: DuckDBPyConnection, table: str, key: str, row: Mapping[str, object]
) -> int:
    """The id of the row that has these values, which is added if there is none."""
    return find_id(connection, table, key, row) or add_row(connection, table, key, row)


def next_id(connection: DuckDBPyConnection, table: str, key: str) -> int:
    """The first id that a table has not used. Ids count from 1."""
    retired = f"select last_id from retired_ids where table_name = '{table}'"
    query = f"select greatest(max({key}), ({retired}), 0) + 1 from {table}"
    return int(connection.execute(query).fetchall()[0][0])


def retire_ids(connection: DuckDBPyConnection, table: str, key: str) -> None:
    """Keep the ids used so far from being given again, as users may have cited them."""
    last = next_id(connection, table, key) - 1
    connection.execute(f"insert or replace into retired_ids values ('{table}', {last})")
