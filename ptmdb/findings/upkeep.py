"""Keeping the findings current. Whatever writes matches calls this in the same transaction."""

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import stored_entries
from ptmdb.findings import error_rates, evidence, peaks, proteins, tallies, ties
from ptmdb.store import alignments

_PENDING = """
    select distinct search_id from search_runs anti join run_summaries using (search_id, run_id)
    order by search_id
"""


def update(connection: DuckDBPyConnection, landed: int | None = None) -> None:
    """Summarise the searches that are new, and redo what is store-wide.

    `landed` is a search that was just written, whose near-tied positions are yet to be settled.
    """
    catalogue = stored_entries(connection)
    if landed is not None:
        ties.settle(connection, landed, catalogue)
    for (search_id,) in connection.execute(_PENDING).fetchall():
        evidence.summarise(connection, search_id, catalogue)
    alignments.recount_proteins(connection)
    tallies.count_forms(connection)
    tallies.count_shifts(connection)
    proteins.refresh(connection)
    peaks.refresh(connection, catalogue)
    error_rates.refresh(connection)


def rename_peaks(connection: DuckDBPyConnection) -> None:
    """Explain the peaks again, after a change to the user's entries or the naming list."""
    tallies.count_shifts(connection)
    peaks.refresh(connection, stored_entries(connection))


def rebuild(connection: DuckDBPyConnection) -> None:
    """Derive everything again from the matches."""
    for table in (*evidence.TABLES, "peptide_places"):
        connection.execute(f"delete from {table}")
    update(connection)
