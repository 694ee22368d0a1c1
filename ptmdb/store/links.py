"""The keys and foreign keys of the tables, as the schema declares them. Imports SQLAlchemy."""

from typing import NamedTuple

import sqlalchemy as sa

from ptmdb.schema.tables import findings, metadata, shift_peaks

TABLES: dict[str, sa.Table] = dict(metadata.tables)
DERIVED = frozenset(
    table.name
    for module in (findings, shift_peaks)
    for table in vars(module).values()
    if isinstance(table, sa.Table)
)

# Rows that belong to a row with a key of several columns, which they share.
_PARTS = {
    "shift_sites": ["match_shifts"],
    "shift_evidence": ["match_shifts"],
    "chain_gaps": ["match_chains"],
    "gap_modifications": ["chain_gaps"],
    "alignment_blocks": ["match_alignments"],
    "fingerprint_peptides": ["fingerprint_digests"],
    "fingerprint_peak_readings": ["fingerprint_digests"],
    "fingerprint_evidence": ["fingerprint_candidates", "fingerprint_peak_readings"],
}


class Link(NamedTuple):
    """These columns name a row of `parent` by its key."""

    columns: tuple[str, ...]
    parent: str


def key_of(table: str) -> tuple[str, ...]:
    return tuple(column.name for column in TABLES[table].primary_key)


def foreign_keys(table: str) -> dict[str, str]:
    """The table that each linking column points to, with the columns of the key first."""
    columns = sorted(TABLES[table].columns, key=lambda column: not column.primary_key)
    return {column.name: key.column.table.name for column in columns for key in column.foreign_keys}


def is_of_searched_run(table: str) -> bool:
    """Whether a row belongs to one run in one search."""
    return {"search_id", "run_id"} <= foreign_keys(table).keys()


def links_of(table: str) -> list[Link]:
    owners = [*_PARTS.get(table, ())]
    if is_of_searched_run(table) and table != "search_runs":
        owners.append("search_runs")
    single = [Link((column,), parent) for column, parent in foreign_keys(table).items()]
    return single + [Link(key_of(owner), owner) for owner in owners]
