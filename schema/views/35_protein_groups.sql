-- Proteins that the peptides cannot tell apart. A shared peptide counts for one group only.
create or replace macro protein_groups_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with seen as materialized (from peptides_in(in_experiments, in_samples, max_q)),
counts as (
    select
        protein_id,
        count(*) as peptides,
        count(*) filter (is_unique) as unique_peptides,
        sum(psms)::bigint as psms,
        sum(psms - unshifted_psms)::bigint as shifted_psms
    from seen
    group by protein_id
),
stretches as (
    select
        protein_id,
        start,
        start + length as stop,
        max(start + length) over (
            partition by protein_id order by start, length
            rows between unbounded preceding and 1 preceding
        ) as reached
    from peptide_places
    semi join seen using (peptide_key)
    semi join counts using (protein_id)
),
covered as (
    select protein_id, sum(greatest(stop - greatest(start, reached), 0)) as residues
    from stretches
    group by protein_id
)
select
    accessions,
    peptides,
    psms,
    q_value,
    unique_peptides,
    shifted_psms,
    round(residues / length(sequence), 4) as coverage,
    regexp_replace(header, '^\S+\s*', '') as description,
    protein_id,
    is_contaminant,
    gene,
    protein_name
from counts
join (from inferred_groups where not is_decoy) using (protein_id)
join covered using (protein_id)
join proteins using (protein_id)
left join protein_names using (protein_id)
order by psms desc, accessions, protein_id;

create or replace view protein_groups as from protein_groups_in();

-- The accepted matches, by the leading protein that counts them.
create or replace view protein_psms as
select protein_id, psm_id, start, start + length - 1 as stop
from matches_in()
join peptide_leads using (peptide_key);
