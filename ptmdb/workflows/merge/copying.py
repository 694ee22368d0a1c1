"""Copying rows from an attached store, under this store's ids.

For each table with ids of its own, a temporary `map_TABLE` has each `old` id, its `new` one, and
whether the row `is_new` here. `new_pairs` has the other store's searched runs that this one lacks.
"""

from collections.abc import Mapping, Sequence

from duckdb import DuckDBPyConnection

from ptmdb.store import links, rows


class Copier:
    def __init__(self, connection: DuckDBPyConnection, other: str) -> None:
        self.connection, self.other = connection, other
        self.mapped: set[str] = set()

    def define(self, table: str, query: str) -> None:
        """Make a query's rows the table's map from old ids to new ones."""
        self.connection.execute(f"create or replace temp table map_{table} as {query}")
        self.mapped.add(table)

    def count_new(self, table: str) -> int:
        query = f"select count(distinct new) from map_{table} where is_new"
        return int(self.connection.execute(query).fetchall()[0][0])

    def match(self, table: str, same: Sequence[str]) -> None:
        """Map rows to those here that are equal in these columns, and number the others."""
        (key,) = links.key_of(table)
        equal = " and ".join(f'ours."{name}" = theirs."{name}"' for name in same)
        self.define(
            table,
            f"""select theirs.{key} as old, ours.{key} is null as is_new,
                    coalesce(ours.{key}, {self._last_id(table)}
                        + row_number() over (partition by ours.{key} is null order by theirs.{key})
                    ) as new
                from ({self._translated(table, same)}) as theirs
                left join {table} as ours on {equal}""",
        )

    def number(self, table: str, condition: str | None = None) -> None:
        """Map the rows that meet a condition, by default those with a new owner, to new ids."""
        (key,) = links.key_of(table)
        self.define(
            table,
            f"""select {key} as old, true as is_new,
                    {self._last_id(table)} + row_number() over (order by {key}) as new
                from {self.other}.{table} as t where {condition or _has_new_owner(table)}""",
        )

    def copy(self, table: str, changes: Mapping[str, str] | None = None) -> None:
        """Copy the new rows. `changes` has SQL for columns, on the row `t` and its map `own`."""
        values, joins = self._values(table, changes or {})
        if table in self.mapped:
            (key,) = links.key_of(table)
            values[key] = "own.new"
            joins += f" join map_{table} as own on own.old = t.{key}"
            condition, order = "own.is_new", "own.new"
        else:
            condition, order = _has_new_owner(table), "all"
        listed = ", ".join(f'{value} as "{name}"' for name, value in values.items())
        self.connection.execute(
            f"""insert into {table} by name
                select {listed} from {self.other}.{table} as t {joins}
                where {condition} order by {order}"""
        )

    def _last_id(self, table: str) -> int:
        return rows.next_id(self.connection, table, *links.key_of(table)) - 1

    def _translated(self, table: str, names: Sequence[str]) -> str:
        values, joins = self._values(table, {})
        listed = ", ".join(f'{values[name]} as "{name}"' for name in (*links.key_of(table), *names))
        return f"select {listed} from {self.other}.{table} as t {joins}"

    def _values(self, table: str, changes: Mapping[str, str]) -> tuple[dict[str, str], str]:
        values = {column.name: f't."{column.name}"' for column in links.TABLES[table].columns}
        joins = ""
        for name, parent in links.foreign_keys(table).items():
            if parent in self.mapped and name not in changes:
                values[name] = f"to_{name}.new"
                joins += f" left join map_{parent} as to_{name} on to_{name}.old = t.{name}"
        return values | dict(changes), joins


def _has_new_owner(table: str) -> str:
    """A row's owner is its searched run, or else what its first link points to."""
    if links.is_of_searched_run(table):
        return (
            "exists (from new_pairs as p where p.search_id = t.search_id and p.run_id = t.run_id)"
        )
    name, parent = next(iter(links.foreign_keys(table).items()))
    return f"t.{name} in (select old from map_{parent} where is_new)"
