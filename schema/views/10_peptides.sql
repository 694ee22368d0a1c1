-- A digested peptide at one place in one protein.
create or replace view peptides as
select
    p.digest_id,
    p.protein_id,
    proteins.accession,
    p.start,
    p.start + p.length - 1 as stop,
    substring(proteins.sequence, p.start, p.length) as sequence,
    p.length,
    p.mass,
    p.missed_cleavages,
    proteins.is_contaminant,
    protein_names.gene
from digest_peptides as p
join proteins using (protein_id)
left join protein_names using (protein_id);
