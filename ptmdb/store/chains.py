"""Writing and reading the tag chains of `--method chain`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.store import rows
from ptmdb.store.connection import reading

_DETAILS = """
    insert into {table} by name
    select new_matches.psm_id, incoming.* exclude (match)
    from incoming join new_matches using (match)
    order by all
"""
_PARTS = (
    "sequence from matches",
    "coalesce(position, 0), mass from match_shifts",
    "chain, cover, score from match_chains",
    "chain, gap, start, stop, mass_offset from chain_gaps",
    "chain, gap, rank, score, position, mass, name, accession from gap_modifications",
)


class StoredChains(NamedTuple):
    sequence: str
    shifts: list[tuple[Any, ...]]
    chains: list[tuple[Any, ...]]
    gaps: list[tuple[Any, ...]]
    modifications: list[tuple[Any, ...]]


def add_details(
    tables: Mapping[str, pa.Table], connection: DuckDBPyConnection, search_id: int
) -> None:
    """Store tables that are keyed by `match`, in the transaction of their search."""
    for name, table in tables.items():
        if table.num_rows:
            rows.consume(connection, _DETAILS.format(table=name), table)


def read_chains(path: Path, psm_id: int) -> StoredChains:
    """The rows of one match, each in the order of its key."""
    with reading(path) as connection:
        match, *parts = (
            connection.execute(f"select {part} where psm_id = {psm_id:d} order by all").fetchall()
            for part in _PARTS
        )
    if not match:
        raise PtmdbError(f"{path} has no match with psm_id {psm_id}. `all_psms` lists them.")
    return StoredChains(match[0][0], *parts)
