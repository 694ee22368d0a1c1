"""Protein inference: grouping the store's proteins, and giving each peptide to one group.

Groups are a parsimonious set (Nesvizhskii and Aebersold 2005, Mol Cell Proteomics 4, 1419), and
their q-values come from picked target-decoy competition (Savitski et al. 2015, Mol Cell Proteomics
14, 2394).
"""

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings import error_rates, rank_keys
from ptmdb.findings.rank_keys import CLASS_BITS
from ptmdb.search.fdr.proteins import picked
from ptmdb.search.inference.parsimony import Group, SharedPeptides, parsimonious
from ptmdb.store import rows

_ACETYL = 42.010565  # Da
# A large store has a million peptides, most of them false and at one place. So the steps that
# compare a peptide's places read only `shared_places`.
_FOUND = """
    create or replace temp view used_places as
    select peptide_key, protein_id, start, length from peptide_places
    where database_id in (select database_id from searches join current_searches using (search_id));

    create or replace temp table found as
    select * exclude (lowest, highest), lowest != highest as is_shared,
        (lowest >> 32)::int as protein_id, (lowest & 4294967295)::int as start
    from (
        select peptide_key, is_decoy, max(rank_key) as rank_key, sum(psms)::bigint as psms,
            -- Decoys count by their score, and a near miss is no evidence against its protein.
            if(is_decoy, not bool_or(is_near_miss), max(psms) > 0) as is_accepted,
            sum(if(shifts = 0, psms, 0))::bigint as unshifted_psms
        from peptidoform_aggregates group by peptide_key, is_decoy
    )
    left join (
        select peptide_key, min(length) as length, min(place) as lowest, max(place) as highest
        from (select *, (protein_id::bigint << 32) + start as place from used_places)
        group by peptide_key
    ) using (peptide_key);

    create or replace temp table shared_places as
    select peptide_key, protein_id, is_decoy, is_contaminant, count(distinct start) as places,
        min(start) as start
    from used_places
    join (select peptide_key, is_decoy from found where is_shared) using (peptide_key)
    join (select protein_id, is_contaminant from proteins) using (protein_id)
    group by all;

    -- A peptide that any other protein holds is not a contaminant's.
    delete from shared_places where is_contaminant and peptide_key in (
        select peptide_key from shared_places where not is_contaminant
            and peptide_key in (select peptide_key from shared_places where is_contaminant)
    );

    create or replace temp table place_counts as
    select peptide_key, count(*) as proteins, sum(places) as places
    from shared_places group by peptide_key;

    -- Cells acetylate the N-termini of proteins. So a peptide that was seen with an acetyl on its
    -- first residue belongs to the proteins that it begins, with or without their methionine.
    delete from shared_places where start > 2 and peptide_key in (
        select peptide_key from shared_places where start <= 2
        intersect
        select peptide_key from shift_aggregates
        where is_accepted and residue_number = 1 and abs(total_mass / shifts - {acetyl}) < 0.02
    )
"""
# A protein is not of one class of matches, so its rank key has none.
_SHARED = f"""
    with accepted as not materialized (from found where is_accepted and is_decoy = {{is_decoy}})
    select proteins, sum(peptides)::bigint, max(rank_key) >> {CLASS_BITS} << {CLASS_BITS} from (
        select [protein_id] as proteins, count(*) as peptides, max(rank_key) as rank_key
        from accepted where not is_shared group by protein_id
        union all
        select list_sort(list(shared_places.protein_id)), 1, max(rank_key)
        from shared_places join (from accepted where is_shared) using (peptide_key)
        group by peptide_key
    ) group by proteins order by proteins
"""
_GROUPS = """
    insert into inferred_groups by name
    select leader as protein_id, is_decoy, q_value::double as q_value,
        array_to_string([member[2] for member in list_sort(listed)], ';') as accessions
    from (
        select leader, is_decoy, q_value,
            list((protein_id, if(is_decoy, 'DECOY_', '') || accession)) as listed
        from members join proteins using (protein_id) group by all
    )
    order by is_decoy, leader
"""
# Each peptide with the leading protein that it is counted for.
_LEADING_PROTEINS = """
    insert into peptide_leads by name
    select peptide_key, protein_id, start, length, proteins, places, is_unique,
        if(is_decoy, null, psms) as store_psms,
        if(is_decoy, null, unshifted_psms) as store_unshifted_psms
    from (
        select found.*, 1 as proteins, 1 as places, leader is not null as is_unique
        from found left join members using (protein_id, is_decoy) where not is_shared
        union all by name
        select * replace (best.protein_id as protein_id, best.start as start)
        from (from found where is_shared)
        join place_counts using (peptide_key)
        join (
            select peptide_key, coalesce(min(leader) = max(leader), false) as is_unique,
                arg_min(
                    {'protein_id': protein_id, 'start': start},
                    (coalesce(rank, 1e9::int)::bigint << 32) + protein_id
                ) as best
            from shared_places left join members using (protein_id, is_decoy) group by peptide_key
        ) using (peptide_key)
    )
"""
# Imported decoys may name no protein of the store. Each such peptide then stands for a group.
_UNPLACED_DECOYS = f"""
    select max(rank_key) >> {CLASS_BITS} << {CLASS_BITS}
    from peptidoform_aggregates
    semi join (from found where is_decoy and protein_id is null) using (peptide_key)
    where not is_near_miss and rank_key is not null group by peptide_key
"""


def refresh(connection: DuckDBPyConnection) -> None:
    """Infer the groups from the accepted peptides: targets and decoys separately, by one rule."""
    connection.execute("delete from peptide_leads; delete from inferred_groups")
    connection.execute(_FOUND.format(acetyl=_ACETYL))
    targets, decoys = (
        parsimonious([SharedPeptides(*row) for row in found.fetchall()])
        for found in (connection.execute(_SHARED.format(is_decoy=flag)) for flag in (False, True))
    )
    q_values = _q_values(connection, targets, decoys)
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


def _q_values(
    connection: DuckDBPyConnection, targets: list[Group], decoys: list[Group]
) -> list[float | None]:
    """The q-value of each target group, then of each decoy group; None for one with no score."""
    unplaced = [Group((), key) for (key,) in connection.execute(_UNPLACED_DECOYS).fetchall()]
    groups = [*targets, *decoys, *unplaced]
    keys = np.array([-1 if group.score is None else group.score for group in groups], np.int64)
    is_decoy, scales = np.arange(len(groups)) >= len(targets), keys >> rank_keys.SCALE_SHIFT
    is_picked = np.zeros(len(groups), np.bool_)
    for scale in np.unique(scales[keys >= 0]):
        own = np.flatnonzero(scales == scale)
        is_picked[own] = picked([groups[i].proteins for i in own], keys[own], is_decoy[own])
    q, is_decoy = np.ones(len(groups)), is_decoy[is_picked]
    lowest = error_rates.lowest_q_values(connection)
    q[is_picked] = rank_keys.q_values(keys[is_picked], is_decoy, ~is_decoy, lowest)
    return [None if key < 0 else float(value) for key, value in zip(keys, q, strict=True)]
