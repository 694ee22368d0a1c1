-- A 3-mer at one position of a digested peptide. Tags are spelt with L for I.
create or replace view peptide_tags as
select
    tags.tag,
    p.sequence as peptide,
    t.position - p.start + 1 as position,
    p.digest_id,
    p.protein_id,
    p.accession,
    p.start,
    p.mass,
    p.is_contaminant,
    p.gene
from tags
join protein_tags as t using (tag_id)
join peptides as p
    on p.protein_id = t.protein_id and t.position between p.start and p.stop - 2;
