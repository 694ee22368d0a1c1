create or replace macro count_peaks(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
select
    peak_id,
    count_psms(psm_id, shifts) as psms,
    count(*) as shift_count,
    count(distinct peptide_key) as peptides,
    list_sort(list(distinct run_id)) as run_ids,
    round(median(rt_offset)::double, 1) as rt_offset
from shifts_in(in_experiments, in_samples, max_q)
group by peak_id;

-- A mass that recurs among accepted matches. Id 0 holds the shifts that are in no shift peak.
create or replace macro shift_peaks_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with counts as materialized (
    from peak_counts where in_experiments is null and in_samples is null and max_q = accepted_q()
    union all by name
    from count_peaks(in_experiments, in_samples, max_q)
    where not (in_experiments is null and in_samples is null and max_q = accepted_q())
),
-- A run can pass to another sample without a refresh.
seen_in as (
    select peak_id, count(distinct sample_id) as samples
    from (select peak_id, unnest(run_ids) as run_id from counts) join runs using (run_id)
    group by peak_id
)
select
    peak_id,
    mass,
    coalesce(psms, 0) as psms,
    coalesce(peptides, 0) as peptides,
    residue,
    if(peak_id = 0, 'In no peak', name) as name,
    coalesce(kind = 'novel', false) as is_novel,
    coalesce(kind, 'no peak') as kind,
    coalesce(shift_count, 0) as shifts,
    coalesce(samples, 0) as samples,
    tolerance,
    round(residue_share, 4) as residue_share,
    round(enrichment, 2) as enrichment,
    terminus,
    motif,
    round(neutral_loss, 3) as neutral_loss,
    same_site_shifts,
    if(peak_id = 0, null, rt_offset) as rt_offset,
    formula,
    remark,
    q_value,
    parent_id,
    other_names,
    adduct_mass,
    similarity,
    verdict
from counts
full join (select 0 as peak_id) using (peak_id)
left join seen_in using (peak_id)
left join peaks using (peak_id)
order by peak_id = 0, psms desc, mass;

create or replace view shift_peaks as from shift_peaks_in();

-- A shift peak in one sample.
create or replace macro peak_samples_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
select peak_id, experiments.name as experiment, samples.name as sample, psms, sample_psms
from (
    select peak_id, sample_id, count_psms(psm_id, shifts) as psms
    from shifts_in(in_experiments, in_samples, max_q)
    group by peak_id, sample_id
)
join (
    select sample_id, sum(psms)::bigint as sample_psms
    from run_counts_in(in_experiments, in_samples, max_q)
    group by sample_id
) using (sample_id)
join samples using (sample_id)
join experiments using (experiment_id);

create or replace view peak_samples as from peak_samples_in();
