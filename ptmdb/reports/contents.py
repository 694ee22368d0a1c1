"""The queries of `ptmdb list`: a store's experiments, samples, runs and searches."""

_CURRENT_RUNS = """
    runs join samples using (sample_id) join experiments using (experiment_id)
    left join current_searches using (run_id) left join run_summaries using (run_id, search_id)
"""

LISTS = {
    "experiments": f"""
        select experiments.name as experiment, count(distinct sample_id) as samples,
            count(*) as runs, sum(spectra)::bigint as spectra, sum(psms)::bigint as psms,
            sum(shifted_psms)::bigint as shifted_psms
        from {_CURRENT_RUNS} group by experiment_id, experiment order by experiment_id""",
    "samples": f"""
        select experiments.name as experiment, samples.name as sample, condition, replicate,
            count(*) as runs, sum(spectra)::bigint as spectra, sum(psms)::bigint as psms, batch
        from {_CURRENT_RUNS} group by sample_id, experiment, sample, condition, replicate, batch
        order by min(experiment_id), sample_id""",
    "runs": f"""
        select runs.name as run, experiments.name as experiment, samples.name as sample, condition,
            replicate, spectra, psms, peptides, search_id
        from {_CURRENT_RUNS} order by run_id""",
    "channels": """
        select experiment, sample, condition, replicate, batch, mixture, channel, plex,
            count(*) as runs, max(ms_level) as ms_level, bool_and(is_empty) as is_empty,
            bool_and(is_corrected) as is_corrected
        from channels group by all order by min(run_id), min(channel[:3]), channel desc""",
    "searches": """
        select search_id, method, protein_databases.name as proteins, count(*) as runs,
            count(chosen.run_id) as current_runs, sum(psms)::bigint as psms,
            ptmdb_version, settings
        from searches join search_runs using (search_id) join protein_databases using (database_id)
        left join current_searches as chosen using (search_id, run_id)
        left join run_summaries using (search_id, run_id)
        group by all order by search_id""",
}
