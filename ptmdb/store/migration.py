"""Bringing an older store up to date, inside the transaction that first uses it.

Any reader may come upon an older store, but only the workflows can derive its findings again. They
say how through `derive_findings_with`. Nothing slow is imported until a store needs it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# The tables among the findings that cannot be derived from the matches.
_KEPT = ("peak_numbers", "substitution_types")

_derive_findings: Callable[[DuckDBPyConnection], None]


def derive_findings_with(derive: Callable[[DuckDBPyConnection], None]) -> None:
    """Set what fills the empty tables of findings of a store that was just migrated."""
    global _derive_findings
    _derive_findings = derive


def migrate(connection: DuckDBPyConnection, store_format: int) -> None:
    """Alter the tables, and make the views and the findings again."""
    from ptmdb.schema import migrations, tables, views
    from ptmdb.store import links

    derived = sorted(links.DERIVED.difference(_KEPT))
    for statement in (
        *migrations.steps_from(store_format),
        *(f"drop table if exists {table}" for table in derived),
        *tables.create_statements(derived),
        *views.create_statements(),
        f"update store_format set ptmdb_format = {migrations.current_format()}",
    ):
        connection.execute(statement)
    _derive_findings(connection)
