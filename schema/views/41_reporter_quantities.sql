-- The reporter ions of a peptidoform in one channel of one run, summed over its accepted spectra.
-- `psm_id` is the best of those. A spectrum is left out if other ions were most of what was
-- isolated, as their reporters would draw every ratio towards 1.
create or replace macro reporter_quantities_in(
    in_experiments := null, in_samples := null, max_q := accepted_q()
) as table
with shifted as (
    select psm_id, list_sort(list(peak_id)) as peak_ids
    from shifts_in(in_experiments, in_samples, max_q)
    semi join reporter_channels using (run_id)
    group by psm_id
),
pure as (
    select
        spectrum_id,
        first_value(psm_id) over (
            partition by run_id, form_key, peak_ids order by accepted.q_value, score desc, psm_id
        ) as psm_id
    from matches_in(in_experiments, in_samples, max_q) as accepted
    semi join reporter_channels using (run_id)
    join matches using (psm_id, run_id)
    join spectra using (spectrum_id, run_id)
    left join shifted using (psm_id)
    where coalesce(precursor_purity >= 0.5, true) and is_coisolated is not true
)
select
    run_id,
    channel,
    psm_id,
    sum(coalesce(corrected_intensity, raw_intensity)) as intensity
from reporter_ions
join pure using (spectrum_id)
group by run_id, channel, psm_id
having intensity > 0;
