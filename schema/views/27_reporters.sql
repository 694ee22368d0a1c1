-- A channel of a multiplexed run, and its sample. Until it is labelled, that is named after the
-- mixture, which is the run's own sample. A channel that the user labelled is never empty.
create or replace view channels as
select
    experiments.name as experiment,
    coalesce(labels.sample, samples.name || ' ' || measured.channel) as sample,
    coalesce(labels.condition, samples.condition) as condition,
    labels.replicate,
    coalesce(labels.batch, samples.batch) as batch,
    samples.name as mixture,
    runs.name as run,
    measured.channel,
    plex,
    ms_level,
    if(
        labels.run_id is null,
        is_empty,
        list_has_any([lower(labels.condition), lower(labels.sample)], ['empty'])
    ) as is_empty,
    is_corrected,
    measured.run_id
from reporter_channels as measured
join runs using (run_id)
join samples using (sample_id)
join experiments using (experiment_id)
left join run_channels as labels
    on labels.run_id = measured.run_id and labels.reporter = measured.channel;

-- One channel of one MS2 spectrum, from it or its MS3 scan. 0 is a channel with no peak.
create or replace view reporter_intensities as
select
    spectrum_id,
    channel,
    coalesce(corrected_intensity, raw_intensity) as intensity,
    raw_intensity,
    precursor_purity,
    run_id
from reporter_ions
join spectra using (spectrum_id, run_id);
