-- A shift that a comparison of fingerprints weighed, reported or not.
create or replace view all_fingerprint_shifts as
select
    c.fingerprint_id,
    fingerprints.name as fingerprint,
    c.rank,
    proteins.accession,
    c.start,
    c.stop,
    proteins.sequence[c.start:c.stop] as residues,
    c.* exclude (fingerprint_id, rank, start, stop),
    protein_names.gene
from fingerprint_candidates as c
join fingerprints using (fingerprint_id)
join proteins using (protein_id)
left join protein_names using (protein_id);
