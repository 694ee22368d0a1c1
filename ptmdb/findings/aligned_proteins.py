"""Recounting an alignment's proteins after some of its runs were removed or left unmerged."""

from duckdb import DuckDBPyConnection

from ptmdb.search.methods.denovo.razor import Match, protein_score
from ptmdb.store import rows

_OUTDATED = """
    select search_id, rank, count(psm_id), count(if(q_value <= 0.01, 1, null)),
        list([opensea_score, start, start + length(sequence), charge,
              round(peptide_mass + delta_mass)] order by psm_id) filter (psm_id is not null)
    from (select distinct search_id, rank, spectra from aligned_proteins)
    left join (
        select * replace (protein_rank as rank) from match_alignments join matches using (psm_id)
        where search_id in (select search_id from aligned_proteins)
    ) using (search_id, rank)
    group by search_id, rank, spectra having count(psm_id) != spectra
"""

_RECOUNT = """
    update aligned_proteins as old
    set score = new.score, spectra = new.spectra, accepted_spectra = new.accepted
    from incoming as new where old.search_id = new.search_id and old.rank = new.rank
"""


def refresh(connection: DuckDBPyConnection) -> None:
    """Where the store holds only some runs of an alignment, make its proteins count those."""
    groups = []
    for *counts, aligned in connection.execute(_OUTDATED).fetchall():
        matches = [Match(s, start, stop, tuple(ion)) for s, start, stop, *ion in aligned or ()]
        groups.append((*counts, protein_score(matches)))
    if groups:
        names = ("search_id", "rank", "spectra", "accepted", "score")
        values = map(list, zip(*groups, strict=True))
        rows.consume(connection, _RECOUNT, dict(zip(names, values, strict=True)))
        connection.execute("delete from aligned_proteins where spectra = 0")
