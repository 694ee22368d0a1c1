"""Writing a comparison of peptide mass fingerprints."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ptmdb.store import proteins, rows
from ptmdb.version import __version__

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from ptmdb.formats.proteins.fasta import Proteins


@dataclass(frozen=True)
class FingerprintRecord:
    """`tables` has the rows of each table by name, with `protein` (an index) for `protein_id`."""

    name: str
    settings: Mapping[str, Any]
    content_hash: str
    proteases: int
    proteins: Proteins
    tables: Mapping[str, Sequence[Mapping[str, object]]]


def write_fingerprint(connection: DuckDBPyConnection, record: FingerprintRecord) -> int:
    """Write a comparison and return its id. One that is already there keeps its id."""
    content = {"content_hash": record.content_hash}
    if known := rows.find_id(connection, "fingerprints", "fingerprint_id", content):
        return known
    database_id = proteins.add_database(connection, record.proteins)
    listed = f"select protein_id from database_proteins where database_id = {database_id}"
    protein_ids = [row[0] for row in connection.execute(f"{listed} order by position").fetchall()]
    description = {
        "name": record.name,
        "settings": json.dumps(dict(record.settings), sort_keys=True),
        "ptmdb_version": __version__,
        "database_id": database_id,
        "proteases": record.proteases,
    }
    fingerprint_id = rows.add_row(
        connection, "fingerprints", "fingerprint_id", content | description
    )
    for table, new in record.tables.items():
        if not new:
            continue
        columns: dict[str, list[Any]] = {name: [row[name] for row in new] for name in new[0]}
        if indices := columns.pop("protein", None):
            columns["protein_id"] = [None if i is None else protein_ids[i] for i in indices]
        rows.insert(connection, table, {"fingerprint_id": [fingerprint_id] * len(new), **columns})
    return fingerprint_id
