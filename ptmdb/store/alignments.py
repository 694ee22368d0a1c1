"""What an alignment stores besides its matches."""

from collections.abc import Mapping, Sequence

from duckdb import DuckDBPyConnection

from ptmdb.store import rows

_PROTEINS = """
    join searches on searches.search_id = {search_id}
    join database_proteins as listed
        on listed.database_id = searches.database_id and listed.position = protein + 1
"""


def add_details(
    tables: Mapping[str, Sequence[Mapping[str, object]]],
    connection: DuckDBPyConnection,
    search_id: int,
) -> None:
    """Store rows by table. They have the local keys `match` and `protein`, as in SearchRecord."""
    for table, records in tables.items():
        if not records:
            continue
        own = [f'incoming."{name}"' for name in records[0] if name not in ("match", "protein")]
        source = "incoming"
        if "match" in records[0]:
            own.append("new_matches.psm_id")
            source += " join new_matches using (match)"
        else:
            own.append(f"{search_id} as search_id")
        if "protein" in records[0]:
            own.append("listed.protein_id")
            source += _PROTEINS.format(search_id=search_id)
        statement = (
            f"insert into {table} by name select {', '.join(own)} from {source} order by all"
        )
        rows.consume(connection, statement, {k: [row[k] for row in records] for k in records[0]})
