-- A peptidoform in one run, or in one channel of it. The MS1 signal of a multiplexed run comes
-- from all its samples together, so it is only in `precursor_quantities`.
create or replace view quantities as
with measured as (
    select *, null::text as channel
    from precursor_quantities join (select run_id, sample_id from runs) using (run_id)
    anti join reporter_channels using (run_id)
    union all by name
    select own.*, false as is_transferred, sample_id,
        channels.sample as channel_sample, channels.condition as channel_condition
    from reporter_quantities_in() as own
    join channels using (run_id, channel)
    join runs using (run_id)
    where not is_empty
)
select
    experiments.name as experiment,
    coalesce(channel_sample, samples.name) as sample,
    coalesce(channel_condition, samples.condition) as condition,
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
