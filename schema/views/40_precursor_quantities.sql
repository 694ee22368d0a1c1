-- The features of a peptidoform in one run, summed over charges and FAIMS voltages. `psm_id` is the
-- match that stands for the peptidoform in the whole experiment, so it may be of another run.
create or replace view precursor_quantities as
select
    run_id,
    psm_id,
    sum(intensity) as intensity,
    bool_and(transfer_q_value is not null) as is_transferred,
    if(is_transferred, min(transfer_q_value), null) as transfer_q_value,
    list(feature_id) as feature_ids
from quantified_features
group by run_id, psm_id;

-- A point of a feature's elution profile.
create or replace view elution_profiles as
select
    feature_id,
    run_id,
    mz,
    charge,
    start_time + (end_time - start_time) * (generate_subscripts(profile, 1) - 1) / (len(profile) - 1)
        as retention_time,
    unnest(profile) / 100 * intensity / width as intensity
from features;
