"""Deriving the findings again, inside the transaction that changed what they rest on."""

from collections.abc import Callable

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import stored_entries
from ptmdb.findings import (
    aggregates,
    aligned_proteins,
    error_rates,
    evidence,
    protein_groups,
    protein_names,
    run_measures,
    shift_peaks,
    thresholds,
)

_PENDING = """
    select distinct search_id from search_runs anti join run_summaries using (search_id, run_id)
    order by search_id
"""


def update(connection: DuckDBPyConnection, meanwhile: Callable[[], None] = lambda: None) -> None:
    """Summarise the searches that have no evidence rows yet, and derive the findings again.

    `meanwhile` is other work on the connection, which must not read the findings.
    """
    catalogue = stored_entries(connection)
    if thresholds.refresh(connection):  # the summaries count accepted matches
        _delete_evidence(connection)
    for (search_id,) in connection.execute(_PENDING).fetchall():
        evidence.summarise(connection, search_id, catalogue)
    aligned_proteins.refresh(connection)
    aggregates.update(connection)
    protein_groups.refresh(connection)

    def the_rest() -> None:
        protein_names.name_matches(connection)
        error_rates.refresh(connection)
        run_measures.refresh(connection)
        meanwhile()

    shift_peaks.refresh(connection, catalogue, the_rest)


def rename_peaks(connection: DuckDBPyConnection) -> None:
    """Name the shift peaks again, after a change to the user's entries or the naming list."""
    shift_peaks.refresh(connection, stored_entries(connection))


def rebuild(connection: DuckDBPyConnection) -> None:
    """Derive everything again from the matches."""
    _delete_evidence(connection)
    update(connection)


def _delete_evidence(connection: DuckDBPyConnection) -> None:
    aggregates.forget(connection)
    for table in (*evidence.TABLES, "peptide_places", "match_genes"):
        connection.execute(f"delete from {table}")
