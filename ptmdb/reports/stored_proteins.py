"""The proteins of earlier searches, as FASTA for another."""

import io
from pathlib import Path

from ptmdb.errors import not_in_store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.seeds import contaminants
from ptmdb.store.connection import reading

_PROTEINS = """
    select header, sequence from database_proteins join proteins using (protein_id)
    where database_id = {} order by position
"""


def as_fasta(path: Path, database_id: int) -> io.BytesIO:
    """An open file with the user's own proteins, under the name of the file that they came from.

    The contaminants that a search added are left for the next one to add. It then arrives at the
    same database, and so reuses its index and knows which runs it has searched.
    """
    with reading(path) as connection:
        query = "select database_id, name from protein_databases order by database_id"
        names = dict(connection.execute(query).fetchall())
        if database_id not in names:
            raise not_in_store("protein database", database_id, list(names))
        entries = connection.execute(_PROTEINS.format(int(database_id))).fetchall()
    shipped = read_proteins([contaminants.fasta()])
    name = names[database_id].removesuffix(f" + {shipped.name}")
    if name != names[database_id]:
        added = set(zip(shipped.headers, shipped.sequences, strict=True))
        while len(entries) > 1 and entries[-1] in added:
            entries.pop()
    file = io.BytesIO("".join(f">{header}\n{text}\n" for header, text in entries).encode())
    file.name = name
    return file
