"""What an alignment stores besides its matches."""

from collections.abc import Mapping, Sequence

from duckdb import DuckDBPyConnection

from ptmdb.search.methods.denovo.razor import Match, protein_score
from ptmdb.store import rows

_PROTEINS = """
    join searches on searches.search_id = {search_id}
    join database_proteins as listed
        on listed.database_id = searches.database_id and listed.position = protein + 1
"""
_OUTDATED = """
    select search_id, rank, count(psm_id), count(if(q_value <= 0.01, 1, null)),
        list([opensea_score, start, start + length(sequence), charge,
              round(peptide_mass + delta_mass)] order by psm_id) filter (psm_id is not null)
    from (select distinct search_id, rank, spectra from aligned_proteins)
    left join (
        select *, protein_rank as rank from match_alignments join matches using (psm_id)
        where search_id in (select search_id from aligned_proteins)
    ) using (search_id, rank)
    group by search_id, rank, spectra having count(psm_id) != spectra
"""
_RECOUNT = """
    update aligned_proteins as old
    set score = new.score, spectra = new.spectra, accepted_spectra = new.accepted
    from incoming as new where old.search_id = new.search_id and old.rank = new.rank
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


def recount_proteins(connection: DuckDBPyConnection) -> None:
    """Where the store holds only some runs of an alignment, make its proteins count those."""
    groups = []
    for *counts, aligned in connection.execute(_OUTDATED).fetchall():
        matches = [Match(s, start, stop, tuple(form)) for s, start, stop, *form in aligned or ()]
        groups.append((*counts, protein_score(matches)))
    if groups:
        names = ("search_id", "rank", "spectra", "accepted", "score")
        values = map(list, zip(*groups, strict=True))
        rows.consume(connection, _RECOUNT, dict(zip(names, values, strict=True)))
        connection.execute("delete from aligned_proteins where spectra = 0")
