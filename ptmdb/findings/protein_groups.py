"""Protein inference: grouping the store's proteins, and giving each peptide to one group.

Groups are a parsimonious set (Nesvizhskii and Aebersold 2005, Mol Cell Proteomics 4, 1419), and
their q-values come from picked target-decoy competition (Savitski et al. 2015, Mol Cell Proteomics
14, 2394).
"""

from duckdb import DuckDBPyConnection

from ptmdb.search.fdr.proteins import picked_q_values
from ptmdb.search.inference.parsimony import SharedPeptides, parsimonious
from ptmdb.store import rows

_FEW_GROUPS = 200  # with more, a q-value of 0.01 has room for a decoy
_ACETYL = 42.010565  # Da
_FOUND = """
    create or replace temp table found_places as
    select distinct peptide_key, protein_id, start, length, is_decoy, is_accepted, confidence,
        psms, unshifted_psms
    from peptide_places
    join (
        select peptide_key, is_decoy, max(confidence) as confidence,
            sum(psms)::bigint as psms, max(psms) > 0 as is_accepted,
            sum(if(shifts = 0, psms, 0))::bigint as unshifted_psms
        from peptidoform_aggregates group by peptide_key, is_decoy
    ) using (peptide_key)
    join (select protein_id, is_contaminant from proteins) using (protein_id)
    where database_id in (select database_id from searches join current_searches using (search_id))
    -- A peptide that any other protein holds is not a contaminant's.
    qualify not is_contaminant or bool_and(is_contaminant) over (partition by peptide_key);

    create or replace temp table place_counts as
    select peptide_key, count(distinct protein_id) as proteins, count(*) as places
    from found_places group by peptide_key;

    -- Cells acetylate the N-termini of proteins. So a peptide that was seen with an acetyl on its
    -- first residue belongs to the proteins that it begins, with or without their methionine.
    delete from found_places where start > 2 and peptide_key in (
        select peptide_key from found_places where start <= 2
        intersect
        select peptide_key from shift_aggregates
        where is_accepted and residue_number = 1 and abs(total_mass / shifts - {acetyl}) < 0.02
    )
"""
_SHARED = """
    select proteins, count(*), max(confidence) from (
        select list_sort(list_distinct(list(protein_id))) as proteins, max(confidence) as confidence
        from found_places where is_accepted and is_decoy = {is_decoy} group by peptide_key
    ) group by proteins order by proteins
"""
_GROUPS = """
    insert into inferred_groups by name
    select leader as protein_id, is_decoy, q_value::double as q_value,
        string_agg(if(is_decoy, 'DECOY_', '') || accession, ';' order by protein_id) as accessions
    from members join proteins using (protein_id) group by all order by is_decoy, leader
"""
# Each peptide with the leading protein that it is counted for.
_LEADING_PROTEINS = """
    insert into peptide_leads by name
    select peptide_key, best.protein_id, best.start, length, proteins, places,
        leaders = 1 as is_unique, psms as store_psms, unshifted_psms as store_unshifted_psms
    from (
        select peptide_key, min(length) as length, min(psms) filter (not is_decoy) as psms,
            min(unshifted_psms) filter (not is_decoy) as unshifted_psms,
            min({'rank': coalesce(rank, 1e9::int), 'protein_id': protein_id, 'start': start})
                as best,
            count(distinct leader) as leaders
        from found_places left join members using (protein_id, is_decoy) group by peptide_key
    )
    join place_counts using (peptide_key)
    order by best.protein_id, best.start, peptide_key
"""
# (decoys + 1) / targets is coarse among few proteins. A group with two peptides of its own that
# both beat every decoy group is no likelier to be wrong than the second of them.
_BOUND = """
    update inferred_groups as g set q_value = least(q_value, 10 ** (-second / 100))
    from (
        select protein_id, max(confidence, 2)[2] as second
        from (select distinct peptide_key, confidence from found_places
              where is_accepted and not is_decoy)
        join peptide_leads using (peptide_key) where is_unique group by protein_id
    ) as own
    where g.protein_id = own.protein_id and not is_decoy and q_value is not null
        and second > {best_decoy}
"""


def refresh(connection: DuckDBPyConnection) -> None:
    """Infer the groups from the accepted peptides: targets and decoys separately, by one rule."""
    connection.execute("delete from peptide_leads; delete from inferred_groups")
    connection.execute(_FOUND.format(acetyl=_ACETYL))
    targets, decoys = (
        parsimonious([SharedPeptides(*row) for row in found.fetchall()])
        for found in (connection.execute(_SHARED.format(is_decoy=flag)) for flag in (False, True))
    )
    q_values = picked_q_values(targets, decoys)
    connection.execute(
        """create or replace temp table members (
               protein_id int, is_decoy boolean, leader int, rank int, q_value double)"""
    )
    members = [
        {
            "protein_id": protein,
            "is_decoy": rank >= len(targets),
            "leader": group.proteins[0],
            "rank": rank,
            "q_value": q_values[rank],
        }
        for rank, group in enumerate([*targets, *decoys])
        for protein in group.proteins
    ]
    rows.insert_records(connection, "members", members)
    connection.execute(_GROUPS)
    connection.execute(_LEADING_PROTEINS)
    if len(targets) < _FEW_GROUPS:
        best_decoy = max((group.score or 0 for group in decoys), default=0)
        connection.execute(_BOUND.format(best_decoy=best_decoy))
