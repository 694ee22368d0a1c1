"""Storing protein databases and their digests, each only once."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ptmdb.formats.proteins.accessions import is_contaminant
from ptmdb.store import rows, tags

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from ptmdb.formats.proteins.fasta import Proteins
    from ptmdb.store.records import DigestRecord


def add_database(connection: DuckDBPyConnection, proteins: Proteins) -> int:
    """The id of this protein database, which is stored if it is new."""
    if known := _find_database(connection, proteins):
        return known
    database_id = rows.add_row(
        connection,
        "protein_databases",
        "database_id",
        {"name": proteins.name, "content_hash": proteins.content_hash},
    )
    protein_ids = _add_proteins(connection, proteins)
    rows.insert(
        connection,
        "database_proteins",
        {
            "database_id": np.full(len(protein_ids), database_id),
            "position": np.arange(len(protein_ids)) + 1,
            "protein_id": np.array(protein_ids),
        },
    )
    return database_id


def add_digest(connection: DuckDBPyConnection, database_id: int, digest: DigestRecord) -> int:
    """The id of this digest, whose peptides are stored if it is new."""
    if known := _find_digest(connection, database_id, digest):
        return known
    description = {"enzyme": digest.enzyme, **_digest_key(database_id, digest)}
    digest_id = rows.add_row(connection, "digests", "digest_id", description)
    listed = connection.execute(
        f"select protein_id from database_proteins where database_id = {database_id} "
        "order by position"
    ).fetchall()
    protein_ids = np.array([protein_id for (protein_id,) in listed], np.int32)
    is_first = np.zeros(len(protein_ids), np.bool_)  # a FASTA may repeat an entry
    is_first[np.unique(protein_ids, return_index=True)[1]] = True
    protein, start, length, mass, missed_cleavages = digest.peptides()
    keep = slice(None) if is_first.all() else is_first[protein]
    rows.consume(
        connection,
        f"""insert into digest_peptides by name
            select {digest_id} as digest_id, * replace (start + 1 as start) from incoming""",
        {
            "protein_id": protein_ids[protein[keep]],
            "start": start[keep],
            "length": length[keep],
            "mass": mass[keep],
            "missed_cleavages": missed_cleavages[keep],
        },
    )
    return digest_id


def _add_proteins(connection: DuckDBPyConnection, proteins: Proteins) -> list[int]:
    stored = rows.consume(
        connection,
        "select accession, sequence, protein_id from proteins semi join incoming using (accession)",
        {"accession": proteins.accessions},
    )
    ids = {(accession, sequence): protein_id for accession, sequence, protein_id in stored}
    first_id = rows.next_id(connection, "proteins", "protein_id")
    entries = list(zip(proteins.accessions, proteins.sequences, strict=True))
    new: list[int] = []
    for index, entry in enumerate(entries):
        if entry not in ids:
            ids[entry] = first_id + len(new)
            new.append(index)
    sequences = [proteins.sequences[index] for index in new]
    rows.insert(
        connection,
        "proteins",
        {
            "protein_id": first_id + np.arange(len(new)),
            "accession": [proteins.accessions[index] for index in new],
            "header": [proteins.headers[index] for index in new],
            "sequence": sequences,
            "is_contaminant": np.array([is_contaminant(entries[i][0]) for i in new], np.bool_),
        },
    )
    tags.add_tags(connection, first_id, sequences)
    return [ids[entry] for entry in entries]


def _find_database(connection: DuckDBPyConnection, proteins: Proteins) -> int | None:
    content = {"content_hash": proteins.content_hash}
    return rows.find_id(connection, "protein_databases", "database_id", content)


def _find_digest(
    connection: DuckDBPyConnection, database_id: int, digest: DigestRecord
) -> int | None:
    return rows.find_id(connection, "digests", "digest_id", _digest_key(database_id, digest))


def _digest_key(database_id: int, digest: DigestRecord) -> dict[str, object]:
    return {
        "database_id": database_id,
        "rule": digest.rule,
        "missed_cleavages": digest.missed_cleavages,
        "min_length": digest.min_length,
        "max_length": digest.max_length,
    }
