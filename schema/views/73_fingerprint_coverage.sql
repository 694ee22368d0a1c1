-- The share of a protein that one digest shows unmodified, and with its shifted peptides too.
create or replace view fingerprint_coverage as
with seen as (
    select fingerprint_id, digest, protein_id, kind, unnest(range(start, stop + 1)) as position
    from fingerprint_peak_readings
    where kind in ('unmodified', 'shifted')
)
select
    fingerprint_id,
    digest,
    digests.enzyme,
    proteins.accession,
    count(distinct seen.position) filter (where kind = 'unmodified') / length(proteins.sequence)
        as coverage,
    count(distinct seen.position) / length(proteins.sequence) as coverage_with_shifts,
    any_value(protein_names.gene) as gene
from fingerprints
join fingerprint_digests as digests using (fingerprint_id)
join database_proteins using (database_id)
join proteins using (protein_id)
left join protein_names using (protein_id)
left join seen using (fingerprint_id, digest, protein_id)
group by fingerprint_id, digest, digests.enzyme, proteins.accession, proteins.sequence;
