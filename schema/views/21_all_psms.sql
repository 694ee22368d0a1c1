-- The matches of some ranks in any search, with their spectra and labels.
create or replace macro psms_of_ranks(lowest, highest) as table
select
    m.psm_id,
    experiments.name as experiment,
    samples.name as sample,
    runs.name as run,
    spectra.title,
    spectra.scan,
    spectra.precursor_mz,
    m.charge,
    spectra.retention_time,
    m.sequence,
    m.peptidoform,
    m.delta_mass,
    m.proteins,
    searches.method,
    m.score,
    m.psm_class,
    m.is_decoy,
    m.q_value,
    m.pep,
    m.is_entrapment,
    m.peptide_mass,
    m.isotope_error,
    m.precursor_error_ppm,
    m.fragment_error_ppm,
    m.is_coisolated,
    spectra.isolation_only,
    m.termini,
    m.missed_cleavages,
    m.matched_peaks,
    m.ion_coverage,
    m.explained_intensity,
    m.raw_score,
    m.score_gap,
    m.search_id,
    m.run_id,
    m.spectrum_id,
    m.is_contaminant,
    m.is_near_miss,
    samples.condition,
    match_genes.genes
from matches as m
join spectra on spectra.spectrum_id = m.spectrum_id
join searches on searches.search_id = m.search_id
join runs on runs.run_id = m.run_id
join samples using (sample_id)
join experiments using (experiment_id)
left join match_genes on match_genes.proteins = m.proteins
where m.rank between lowest and highest;

-- The best match of a spectrum in any search, decoys included.
create or replace view all_psms as from psms_of_ranks(1, 1);
