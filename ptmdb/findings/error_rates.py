"""One error rate for the whole store, for peptidoforms, sites and substitutions.

Each counts once, by its best match in any current search. Scores of different searches do not
compare, but their posterior error probabilities do. The store keeps the curve from that
probability to the q-value, (decoys + 1) / targets, and the views look their rows up in it.
"""

from duckdb import DuckDBPyConnection

_CURVES = """
    insert into error_curves by name
    with shifts as materialized (
        select is_decoy, protein_id, start + residue_number - 1 as position, peak_id, to_residue,
            if(peak_id is null, nominal_mass, 0) as stray_mass, max(confidence) as confidence
        from shift_tallies join peptide_leads using (peptide_key)
        left join peak_keys using (mass_key) where residue_number is not null group by all
    ),
    found as (
        select if(shifts > 0, 'shifted', 'unshifted') as level, is_decoy, confidence
        from form_tallies
        union all
        select 'site', is_decoy, max(confidence) from shifts
        group by is_decoy, protein_id, position, peak_id, stray_mass
        union all
        select 'substitution', is_decoy, max(confidence) from shifts where to_residue is not null
        group by is_decoy, protein_id, position, to_residue
    ),
    counts as (
        select level, confidence, count_if(is_decoy) as decoys, count_if(not is_decoy) as targets
        from found group by all
    ),
    rates as (
        select level, confidence,
            (coalesce(sum(decoys) over better, 0) + 1) / greatest(sum(targets) over better, 1)
                as rate
        from (select distinct level, min(confidence) as lowest from counts group by level)
        join range(1001) as steps(confidence) on confidence >= lowest
        left join counts using (level, confidence)
        window better as (partition by level order by confidence desc)
    )
    select level, confidence,
        least(min(rate) over (partition by level order by confidence), 1) as q_value
    from rates order by all
"""


def refresh(connection: DuckDBPyConnection) -> None:
    connection.execute("delete from error_curves")
    connection.execute(_CURVES)
