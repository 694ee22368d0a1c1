-- The best alignment of a spectrum's de novo sequences in any search, decoys included.
create or replace view alignments as
select
    psm_id,
    search_id,
    p.experiment,
    p.run,
    p.title,
    a.denovo_sequence,
    p.sequence,
    p.peptidoform,
    if(p.is_decoy, 'DECOY_', '') || proteins.accession as accession,
    a.start,
    a.opensea_score,
    a.delta_score,
    a.band,
    p.q_value,
    p.pep,
    p.is_decoy,
    a.round,
    a.denovo_rank,
    a.denovo_score,
    a.protein_rank,
    proteins.sequence[greatest(a.start - 3, 1):a.start - 1] as residues_before,
    substring(proteins.sequence, a.start + length(p.sequence), 3) as residues_after,
    p.matched_peaks is not null as has_fragments,
    proteins.is_contaminant,
    if(p.is_decoy, null, protein_names.gene) as gene
from match_alignments as a
join all_psms as p using (psm_id)
join proteins using (protein_id)
left join protein_names using (protein_id);
