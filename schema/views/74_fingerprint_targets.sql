-- A peak worth an MS/MS, once, under the best reported shift that rests on it.
create or replace view fingerprint_targets as
select
    fingerprint_id,
    peaks.mz,
    1 as charge,
    peaks.intensity,
    peaks.enzyme,
    digest,
    rank,
    shifts.accession,
    evidence.start,
    evidence.stop,
    proteins.sequence[evidence.start:evidence.stop] as sequence,
    evidence.shift,
    shifts.explanation,
    shifts.status,
    shifts.expected,
    shifts.gene
from fingerprint_shifts as shifts
join fingerprint_evidence as evidence using (fingerprint_id, rank)
join fingerprint_peaks as peaks using (fingerprint_id, peak)
join proteins using (protein_id)
qualify row_number() over (partition by fingerprint_id, peak order by rank, evidence.start) = 1;
