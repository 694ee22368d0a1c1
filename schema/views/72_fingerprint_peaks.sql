-- A peak of a fingerprint, and its best interpretation.
create or replace view fingerprint_peaks as
select
    p.fingerprint_id,
    p.peak,
    p.digest,
    digests.enzyme,
    p.mz,
    p.intensity,
    p.kind,
    proteins.accession,
    p.start,
    p.stop,
    proteins.sequence[p.start:p.stop] as sequence,
    p.shift,
    p.explanation,
    p.expected,
    protein_names.gene
from fingerprint_peak_readings as p
join fingerprint_digests as digests using (fingerprint_id, digest)
left join proteins using (protein_id)
left join protein_names using (protein_id);
