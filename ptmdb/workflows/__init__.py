"""All that changes a store: a package for each command, and `commit`, which they share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ptmdb.store import migration

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def _derive_findings(connection: DuckDBPyConnection) -> None:
    from ptmdb.workflows.commit import after_migration  # slow to import, and seldom needed

    after_migration(connection)


migration.derive_findings_with(_derive_findings)
