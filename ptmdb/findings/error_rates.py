"""One error rate for the whole store, for peptidoforms, sites and substitutions.

True findings recur from search to search and false ones do not, so each counts once, by its best
match in any current search. The store keeps the curve from that match's rank key to the q-value,
and the views look their rows up in it. Near misses are among the decoys.
"""

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings import rank_keys
from ptmdb.store import rows

_LEVELS = ("peptidoform", "site", "substitution")
_COUNTS = f"""
    with shifts as materialized (
        -- An imported decoy may name no protein of the store. Its peptide then stands for one.
        select is_decoy, coalesce(protein_id, peptide_key) as owner,
            coalesce(start, 1) + residue_number - 1 as position, peak_id, to_residue,
            if(peak_id is null, nominal_mass, 0) as stray_mass, max(rank_key) as rank_key
        from shift_aggregates left join peptide_leads using (peptide_key)
        left join peak_keys using (mass_key)
        where residue_number is not null and (is_decoy or protein_id is not null) group by all
    ),
    found as (
        select 'peptidoform' as level, is_decoy, rank_key from peptidoform_aggregates
        union all
        select 'site', is_decoy, max(rank_key) from shifts
        group by is_decoy, owner, position, peak_id, stray_mass
        union all
        select 'substitution', is_decoy, max(rank_key) from shifts where to_residue is not null
        group by is_decoy, owner, position, to_residue
    )
    -- In a part of the store, any match can be a finding's best.
    select level, rank_key, coalesce(decoys, 0) as decoys, coalesce(targets, 0) as targets
    from (select distinct rank_key from match_evidence where rank_key is not null)
    cross join (select unnest({list(_LEVELS)}) as level)
    left join (
        select level, rank_key, count(*) filter (is_decoy) as decoys,
            count(*) filter (not is_decoy) as targets
        from found group by all
    ) using (level, rank_key)
    order by level, rank_key
"""
_LOWEST = f"""
    select rank_key >> {rank_keys.SCALE_SHIFT}, min(q_value) from peptidoform_aggregates
    where rank_key is not null and not is_decoy group by all
"""


def lowest_q_values(connection: DuckDBPyConnection) -> dict[int, float]:
    """The lowest q-value of a current match, on each scale of scores."""
    return dict(connection.execute(_LOWEST).fetchall())


def refresh(connection: DuckDBPyConnection) -> None:
    """Store each level's q-value at every rank key."""
    connection.execute("delete from error_curves")
    levels, keys, decoys, targets = connection.execute(_COUNTS).fetchnumpy().values()
    if not len(keys):
        return
    lowest, q = lowest_q_values(connection), np.ones(len(keys))
    for level in _LEVELS:
        own = np.asarray(levels == level)
        q[own] = rank_keys.q_values(keys[own], decoys[own], targets[own], lowest)
    rows.insert(
        connection, "error_curves", {"level": levels.tolist(), "rank_key": keys, "q_value": q}
    )
