"""The store's tables. This imports SQLAlchemy, which is slow, so only creation needs it."""

from duckdb_sqlalchemy import Dialect
from ptmdb.schema.tables import experiments, matches, modifications, proteins
from ptmdb.schema.tables.base import metadata
from sqlalchemy.schema import CreateTable

__all__ = ["create_statements", "experiments", "matches", "metadata", "modifications", "proteins"]


def create_statements() -> list[str]:
    """The SQL that creates every table.

    Foreign keys are declared but left out of it: enforcing them makes a load ten times as slow.
    """
    dialect = Dialect()
    return [
        str(CreateTable(table, include_foreign_key_constraints=[]).compile(dialect=dialect))
        for table in metadata.tables.values()
    ]
