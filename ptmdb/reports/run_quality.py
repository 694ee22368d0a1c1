"""What each run's accepted matches say about its sample preparation and its instrument."""

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.reports.scope import Scope
from ptmdb.search.chemistry.masses import ISOTOPE, PROTON

# Only a blind search whose limits allow it could have found a reagent missing or misplaced. Any
# other would show a perfect reaction, so its counts are NULL.
_REAGENTS = """
    create or replace temp table reagents as
    with fixed as (
        select search_id, site, sum(mass) as mass from fixed_modifications group by all
    ),
    limits as (
        select search_id,
            if(contains(coalesce(settings ->> 'automatic', ''), 'min_shift'), -1e9,
                (settings ->> 'min_shift')::double) as lowest,
            (settings ->> 'max_shift')::double as highest
        from searches where method = 'blind' and (settings ->> 'max_shifts')::int > 0
    )
    select search_id, site = 'C' as is_alkylation, mass, list(site) as sites
    from fixed join limits using (search_id)
    where site in ('C', 'K', 'R', 'N-term') and mass > 0 and -mass >= lowest and mass <= highest
    group by all
"""
_ENOUGH_SPECTRA = 500_000  # for mass errors; of more, every so many are taken
_DETHIOMETHYL = -48.003371  # Da: what an alkylated methionine leaves (Unimod 526)
_QUALITY = f"""
    with chosen as materialized (from runs_in({{lists}})),
    accepted as not materialized (
        from matches semi join chosen using (run_id, search_id)
        where rank = 1 and not is_decoy and q_value <= accepted_q()
    ),
    matched as (
        select run_id, count(*) as psms,
            avg((missed_cleavages > 0)::int) as missed_cleavage_share,
            avg((termini < 2)::int) as nonspecific_share,
            avg(is_contaminant::int) as contaminant_share
        from accepted group by run_id
    ),
    -- From the precursors as measured: a search's stored errors are what its calibration left.
    errors as (
        select run_id, median(ppm) as precursor_offset_ppm,
            1.4826 * mad(ppm) as precursor_sd_ppm,  -- a normal SD from the MAD
            median(fragment_error_ppm)::double as fragment_error_ppm
        from (
            select m.run_id, fragment_error_ppm,
                (precursor_mz - {PROTON}) * m.charge - coalesce(isotope_error, 0) * {ISOTOPE}
                    - peptide_mass as error,
                if(delta_mass = 0 and is_coisolated is not true and abs(error) < 0.5,
                    1e6 * error / peptide_mass, null) as ppm
            from (from accepted where spectrum_id % {{step}} = 0) as m
            join (from spectra where spectrum_id % {{step}} = 0) using (spectrum_id)
        )
        group by run_id
    ),
    offered as (
        select run_id,
            sum(occurrences) filter (not is_alkylation)::bigint as label_sites,
            sum(occurrences) filter (is_alkylation)::bigint as cysteines
        from residue_counts semi join chosen using (run_id, search_id)
        join reagents using (search_id) where list_contains(sites, site) group by run_id
    ),
    shifts as (
        select run_id, psm_id, is_alkylation, residue,
            greatest(3 * mass_sd, 0.005) as tolerance,
            -- Fragments seldom tell the N-terminus from the residues next to it.
            abs(s.mass + reagents.mass) <= tolerance and (list_contains(sites, residue)
                or list_contains(sites, 'N-term')) as is_missing,
            abs(s.mass - reagents.mass) <= tolerance or (is_alkylation and residue = 'M'
                and abs(s.mass - {_DETHIOMETHYL}) <= tolerance) as is_extra
        from (
            from shift_evidence where ({{near}}) and q_value <= accepted_q() and not is_decoy
        ) as s
        semi join chosen using (run_id, search_id) join reagents using (search_id)
    ),
    reacted as (
        select run_id,
            count(*) filter (is_missing and not is_alkylation) as unlabelled,
            count(distinct psm_id) filter (is_extra and not is_alkylation) as overlabelled,
            count(*) filter (is_missing and is_alkylation) as free_cysteines,
            count(distinct psm_id) filter (is_extra and is_alkylation) as overalkylated
        from shifts where is_missing or is_extra group by run_id
    ),
    tested as (
        select search_id, bool_or(is_alkylation) as has_alkylation,
            bool_or(not is_alkylation) as has_label
        from reagents group by search_id
    )
    select runs.name as run, experiments.name as experiment, enzyme, spectra,
        coalesce(psms, 0) as psms,
        1 - coalesce(unlabelled, 0) / label_sites as labelled_share,
        if(has_label, coalesce(overlabelled, 0) / psms, null) as overlabelled_share,
        1 - coalesce(free_cysteines, 0) / cysteines as alkylated_share,
        if(has_alkylation, coalesce(overalkylated, 0) / psms, null) as overalkylated_share,
        missed_cleavage_share, nonspecific_share, contaminant_share,
        precursor_offset_ppm, precursor_sd_ppm, fragment_error_ppm,
        run_id in (
            select run_id from shifts_in({{lists}}) where rival = 'another species'
        ) as is_other_species,
        label_sites, cysteines, run_id
    from chosen join runs using (run_id, sample_id) join samples using (sample_id)
    join experiments using (experiment_id) join searches using (search_id)
    join search_runs using (search_id, run_id) left join digests using (digest_id)
    left join matched using (run_id) left join errors using (run_id)
    left join offered using (run_id)
    left join reacted using (run_id) left join tested using (search_id)
    order by run_id
"""


def run_quality(connection: DuckDBPyConnection, scope: Scope) -> pa.Table:
    """A row for each run, at the store's own q-value. What could not be measured is NULL."""
    connection.execute(_REAGENTS)
    query = f"select sum(spectra) from runs semi join runs_in({scope.lists}) using (run_id)"
    step = 1 + (connection.execute(query).fetchall()[0][0] or 0) // _ENOUGH_SPECTRA
    # Constant bounds spare joining the many shifts that are of no reagent's mass.
    masses = {
        abs(_DETHIOMETHYL),
        *(row[0] for row in connection.execute("select mass from reagents").fetchall()),
    }
    near = " or ".join(f"abs(abs(mass) - {mass!r}) < 1" for mass in sorted(masses))
    return connection.execute(
        _QUALITY.format(lists=scope.lists, step=step, near=near)
    ).to_arrow_table()
