"""The store's tables. This imports SQLAlchemy, which is slow, so only creation needs it."""

import pkgutil
from collections.abc import Iterable
from importlib import import_module

from duckdb_sqlalchemy import Dialect
from sqlalchemy.schema import CreateTable

from ptmdb.schema.tables.base import metadata

__all__ = ["create_statements", "metadata"]

# Each module of this package declares its tables on import.
for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def create_statements(names: Iterable[str] = metadata.tables) -> list[str]:
    """The SQL that creates these tables, by default all.

    Foreign keys are declared but left out of it: enforcing them makes a load ten times as slow.
    """
    dialect = Dialect()
    return [
        str(CreateTable(table, include_foreign_key_constraints=[]).compile(dialect=dialect))
        for table in (metadata.tables[name] for name in names)
    ]
