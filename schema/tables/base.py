"""The metadata that all tables share, and shorthand for declaring them."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.types import TypeEngine

ColumnType = TypeEngine[Any] | type[TypeEngine[Any]]

metadata = sa.MetaData()


def key(name: str, kind: ColumnType = sa.Integer) -> sa.Column[Any]:
    """A part of the primary key. The writer numbers the rows, so equal input gets equal ids."""
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def link(target: str, *, primary_key: bool = False, nullable: bool = False) -> sa.Column[Any]:
    """A foreign key to `table.column`, with that column's name and type."""
    return sa.Column(
        target.partition(".")[2],
        sa.ForeignKey(target),
        primary_key=primary_key,
        nullable=nullable,
        autoincrement=False,
    )


def required(name: str, kind: ColumnType) -> sa.Column[Any]:
    """A column that is never NULL."""
    return sa.Column(name, kind, nullable=False)


def flag(name: str) -> sa.Column[Any]:
    """A boolean that is false unless its writer says otherwise."""
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def optional(name: str, kind: ColumnType) -> sa.Column[Any]:
    """A column where NULL means unknown or not applicable."""
    return sa.Column(name, kind)


def bulk_table(name: str, *columns: sa.Column[Any]) -> sa.Table:
    """A table of millions of rows. Its key is not enforced: the index would outweigh the data."""
    table = sa.Table(name, metadata, *columns)
    table.primary_key.ddl_if(callable_=lambda *_, **__: False)
    return table


store_format = sa.Table("store_format", metadata, key("ptmdb_format"))

# The highest id that a table had before rows were removed from it.
retired_ids = sa.Table(
    "retired_ids", metadata, key("table_name", sa.Text), required("last_id", sa.BigInteger)
)
