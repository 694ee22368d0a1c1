"""Measuring each searched run's preparation and instrument, once, on its accepted matches."""

from duckdb import DuckDBPyConnection

from ptmdb.findings.evidence import bounds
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
        from searches
        where search_id = {search_id} and method = 'blind' and (settings ->> 'max_shifts')::int > 0
    )
    select search_id, site = 'C' as is_alkylation, mass, list(site) as sites
    from fixed join limits using (search_id)
    where site in ('C', 'K', 'R', 'N-term') and mass > 0 and -mass >= lowest and mass <= highest
    group by all
"""
_DETHIOMETHYL = -48.003371  # Da: what an alkylated methionine leaves (Unimod 526)
_PENDING = """
    select distinct search_id from search_runs anti join run_measures using (search_id, run_id)
    order by search_id
"""
_MEASURES = f"""
    insert into run_measures by name
    with accepted as not materialized (
        from matches
        where search_id = {{search_id}} and psm_id between {{first}} and {{last}}
            and rank = 1 and not is_decoy and q_value <= accepted_q()
    ),
    accepted_shifts as not materialized (
        from shift_evidence
        where search_id = {{search_id}} and q_value <= accepted_q() and not is_decoy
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
            from accepted as m join spectra using (spectrum_id)
            where spectrum_id between {{first_spectrum}} and {{last_spectrum}}
        )
        group by run_id
    ),
    offered as (
        select run_id,
            sum(occurrences) filter (not is_alkylation)::bigint as label_sites,
            sum(occurrences) filter (is_alkylation)::bigint as cysteines
        from residue_counts join reagents using (search_id)
        where list_contains(sites, site) group by run_id
    ),
    shifts as (
        select run_id, psm_id, is_alkylation, residue,
            greatest(3 * mass_sd, 0.005) as tolerance,
            -- Fragments seldom tell the N-terminus from the residues next to it.
            abs(s.mass + reagents.mass) <= tolerance and (list_contains(sites, residue)
                or list_contains(sites, 'N-term')) as is_missing,
            abs(s.mass - reagents.mass) <= tolerance or (is_alkylation and residue = 'M'
                and abs(s.mass - {_DETHIOMETHYL}) <= tolerance) as is_extra
        from accepted_shifts as s join reagents using (search_id)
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
    select search_id, run_id,
        1 - coalesce(unlabelled, 0) / label_sites as labelled_share,
        if(has_label, coalesce(overlabelled, 0) / psms, null) as overlabelled_share,
        1 - coalesce(free_cysteines, 0) / cysteines as alkylated_share,
        if(has_alkylation, coalesce(overalkylated, 0) / psms, null) as overalkylated_share,
        missed_cleavage_share, nonspecific_share, contaminant_share,
        precursor_offset_ppm, precursor_sd_ppm, fragment_error_ppm,
        run_id in (select run_id from accepted_shifts where rival = 'another species')
            as is_other_species,
        label_sites, cysteines
    from search_runs
    left join matched using (run_id) left join errors using (run_id)
    left join offered using (run_id)
    left join reacted using (run_id) left join tested using (search_id)
    where search_id = {{search_id}} order by run_id
"""


def refresh(connection: DuckDBPyConnection) -> None:
    """Measure the searches that were summarised since the last call."""
    for (search_id,) in connection.execute(_PENDING).fetchall():
        connection.execute((_REAGENTS + ";" + _MEASURES).format(**bounds(connection, search_id)))
