-- A peptidoform in one run, or in one channel of it.
create or replace view quantities as
with measured as (
    select *, null::text as channel
    from precursor_quantities join (select run_id, sample_id from runs) using (run_id)
)
select
    experiments.name as experiment,
    samples.name as sample,
    samples.condition,
    runs.name as run,
    q.channel,
    m.sequence,
    m.peptidoform,
    m.delta_mass,
    m.proteins,
    q.intensity,
    q.is_transferred,
    q.transfer_q_value,
    q.sample_id,
    q.run_id,
    q.psm_id,
    q.feature_ids
from measured as q
join matches as m using (psm_id)
join runs on runs.run_id = q.run_id
join samples on samples.sample_id = q.sample_id
join experiments using (experiment_id);
