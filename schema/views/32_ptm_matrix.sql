-- MODa's frequency matrix: a nominal shift on a residue or a terminus, in each sample or, if
-- pooled, in all together. `expected` spreads each mass evenly over the identified peptides, and
-- `score` is the root of the likelihood ratio statistic, in standard deviations.
-- The matrix is from Na, Bandeira and Paek (2012), Mol Cell Proteomics 11, M111.010199.
create or replace macro ptm_matrix_in(
    in_experiments := null, in_samples := null, max_q := accepted_q(), pooled := false
) as table
with background as (
    select unit, site, sum(occurrences) / sum(sum(occurrences)) over (partition by unit) as share
    from (
        select if(pooled, 0, sample_id) as unit, site, occurrences
        from residue_counts
        join runs_in(in_experiments, in_samples) using (search_id, run_id)
    )
    group by unit, site
),
counts as (
    select
        if(pooled, 0, sample_id) as unit,
        round(mass)::int as nominal_mass,
        if(pooled and terminus is not null, null, residue) as letter,
        terminus,
        count_psms(psm_id, shifts) as psms,
        count(*) as seen
    from shifts_in(in_experiments, in_samples, max_q)
    group by unit, nominal_mass, letter, terminus
),
cells as (
    select
        counts.*,
        site,
        sum(seen) over (partition by counts.unit, nominal_mass, site) as on_site,
        share * sum(seen) filter (site is not null) over (partition by counts.unit, nominal_mass)
            as expected
    from (select *, coalesce(terminus, letter) as site from counts) as counts
    left join background using (unit, site)
)
select
    experiments.name as experiment,
    samples.name as sample,
    nominal_mass,
    letter as residue,
    psms,
    terminus,
    site,
    seen as shifts,
    round(expected, 3) as expected,
    round(
        sign(on_site - expected)
            * sqrt(abs(2 * (on_site * ln(on_site / expected) - on_site + expected))),
        2
    ) as score
from cells
left join samples on samples.sample_id = unit
left join experiments using (experiment_id);

create or replace view ptm_matrix as from ptm_matrix_in();
