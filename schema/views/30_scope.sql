-- What every finding is counted from. A macro named ..._in takes lists of experiments and samples
-- (NULL for all) and a q-value; the view of the same name is the whole store at accepted_q().
create or replace macro runs_in(in_experiments := null, in_samples := null) as table
select run_id, search_id, sample_id
from current_searches
join runs using (run_id)
join samples using (sample_id)
join experiments using (experiment_id)
where coalesce(list_contains(in_experiments::text[], experiments.name), true)
    and coalesce(list_contains(in_samples::text[], samples.name), true);

create or replace macro matches_in(in_experiments := null, in_samples := null, max_q := accepted_q()) as table
select *
from match_evidence
join runs_in(in_experiments, in_samples) using (search_id, run_id)
where q_value <= max_q and not is_decoy;

create or replace macro shifts_in(
    in_experiments := null, in_samples := null, max_q := accepted_q(), with_decoys := false
) as table
select * replace (coalesce(peak_id, 0) as peak_id)
from shift_evidence
join runs_in(in_experiments, in_samples) using (search_id, run_id)
left join peak_keys using (mass_key)
where q_value <= max_q and (with_decoys or not is_decoy);

-- Shifts on the protein that their peptide is given to. Those in no shift peak go by nominal mass.
create or replace macro placed_shifts_in(
    in_experiments := null, in_samples := null, max_q := accepted_q(), with_decoys := false
) as table
select
    *,
    start + residue_number - 1 as position,
    if(peak_id = 0, round(mass)::int, 0) as stray_mass
from shifts_in(in_experiments, in_samples, max_q, with_decoys)
join peptide_leads using (peptide_key)
where residue_number is not null;

-- The few matches that a q-value adds to the accepted ones (`change` 1) or takes from them (-1).
create or replace macro changed_matches_in(in_experiments, in_samples, max_q) as table
select *, if(max_q > accepted_q(), 1, -1) as change
from matches_in(in_experiments, in_samples, greatest(max_q, accepted_q()))
where max_q != accepted_q() and q_value > least(max_q, accepted_q());

create or replace macro run_counts_in(in_experiments, in_samples, max_q) as table
select run_id, search_id, sample_id, psms + coalesce(more, 0) as psms,
    shifted_psms + coalesce(more_shifted, 0) as shifted_psms
from runs_in(in_experiments, in_samples)
join run_summaries using (search_id, run_id)
left join (
    select run_id, sum(change)::bigint as more,
        sum(if(shifts > 0, change, 0))::bigint as more_shifted
    from changed_matches_in(in_experiments, in_samples, max_q) group by run_id
) using (run_id);

-- The q-value of the stored aggregates that a count starts from, or -1 if it has to count all.
-- They are of the whole store, at accepted_q() and at the strictest q-value that is in common use.
create or replace macro aggregated_q(in_experiments, in_samples, max_q) as
case when in_experiments is not null or in_samples is not null or max_q < 0.001 then -1
    when max_q < accepted_q() then 0.001 else accepted_q() end::double;

-- The counts of the whole store are kept, and only narrower ones are made on the spot.
create or replace macro peptides_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
select *, store_psms as psms, store_unshifted_psms as unshifted_psms
from peptide_leads
where store_psms > 0 and in_experiments is null and in_samples is null and max_q = accepted_q()
union all by name
select
    * exclude (more, more_unshifted),
    coalesce(store_psms, 0) + coalesce(more, 0) as psms,
    coalesce(store_unshifted_psms, 0) + coalesce(more_unshifted, 0) as unshifted_psms
from peptide_leads
left join (
    select peptide_key, sum(change)::bigint as more,
        sum(if(shifts = 0, change, 0))::bigint as more_unshifted
    from changed_matches_in(null, null, max_q) group by peptide_key
) using (peptide_key)
where store_psms is not null and psms > 0
    and in_experiments is null and in_samples is null and max_q != accepted_q()
union all by name
select *
from (
    select peptide_key, count(*) as psms, count(if(shifts = 0, 1, null)) as unshifted_psms
    from matches_in(in_experiments, in_samples, max_q)
    where not (in_experiments is null and in_samples is null)
    group by peptide_key
)
join peptide_leads using (peptide_key);

-- The matches in a group of shifts. Only a match with several shifts can be there twice.
-- Over millions of rows, here and elsewhere, `if` is quicker than `filter`.
create or replace macro count_psms(psm_id, shifts) as
count(if(shifts = 1, 1, null)) + count(distinct psm_id) filter (shifts > 1);

create or replace macro site_key(protein_id, place, peak_id, stray_mass) as
concat(protein_id, ':', place, ':', if(peak_id = 0, printf('%+d', stray_mass), peak_id::text));

create or replace macro substitution_key(protein_id, place, to_residue) as
concat(protein_id, ':', place, ':', to_residue);
