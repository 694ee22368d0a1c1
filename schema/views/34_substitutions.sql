-- An amino-acid substitution. A spectrum is `clear` if it has fragments, no runner-up
-- interpretation (`rival`) and termini that still follow the enzyme; only those can make a
-- substitution confident.
create or replace macro substitutions_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with readings as materialized (
    select
        psm_id, shifts, protein_id, position, to_residue, peptide_key, site_probability, confidence,
        rival, cleavage, proteins, mass, fixed_mass,
        is_sound and rival is null and cleavage is distinct from 'lost end' as is_clear
    from placed_shifts_in(in_experiments, in_samples, max_q)
    where to_residue is not null
),
by_peptide as (
    select
        protein_id, position, to_residue, peptide_key,
        count(*) as psms,
        count(rival) as rivalled,
        max(site_probability) as best,
        max(if(is_clear, site_probability, null)) as best_clear,
        max(confidence) as confidence,
        max(if(is_clear, confidence, null)) as clear_confidence,
        min(rival) as rival,
        max(cleavage) as cleavage,
        min(proteins) as proteins,
        min(mass) as mass,
        min(fixed_mass) as fixed_mass
    from readings
    group by protein_id, position, to_residue, peptide_key
),
pooled as materialized (
    select
        protein_id, position, to_residue,
        sum(psms)::bigint as psms,
        count(*) as peptides,
        pooled_probability(best) as site_probability,
        pooled_probability(best_clear) as clear_probability,
        max(confidence) as confidence,
        max(clear_confidence) as clear_confidence,
        case when 2 * sum(rivalled) >= sum(psms) then arg_max(rival, (rivalled, rival)) end as rival,
        max(cleavage) as cleavage,
        min(proteins) as proteins,
        min(mass) as mass,
        min(fixed_mass) as fixed_mass
    from by_peptide
    group by protein_id, position, to_residue
),
covering as (
    select
        spot.protein_id, position,
        sum(psms)::bigint as covering_psms,
        sum(unshifted_psms)::bigint as reference_psms
    from (select distinct protein_id, position from pooled) as spot
    join peptides_in(in_experiments, in_samples, max_q) as p
        on p.protein_id = spot.protein_id and position between start and start + length - 1
    group by all
),
described as materialized (
    select pooled.*, accession, is_contaminant, sequence[position] as from_residue
    from pooled
    join proteins using (protein_id)
),
own_rivals as (
    select protein_id, position, to_residue, min(own.name) as own_rival
    from described as d
    join (
        select name, mass, residue from modifications join modification_sites using (modification_id)
        where source = 'user'
    ) as own
        on least(abs(own.mass - d.mass), abs(own.mass - d.mass - fixed_mass)) <= 0.005
        and coalesce(own.residue = from_residue, true)
    group by all
),
together as (
    select
        one.protein_id, one.position, one.to_residue,
        list_sort(list(distinct (other.position, other.to_residue))) as companions
    from (from readings where shifts > 1) as one
    join (from readings where shifts > 1) as other using (psm_id)
    where one.position != other.position
    group by all
),
variants as (
    select
        accession, position, from_residue,
        if(to_residue = 'I', 'L', to_residue) as to_residue,
        min(variant_id) as variant_id,
        min(dbsnp_id) as dbsnp_id,
        arg_max(disease, (length(disease), disease)) as disease,
        min(category) as category
    from known_variants
    group by all
)
select
    accession,
    position,
    from_residue,
    to_residue,
    psms,
    coalesce(
        coalesce(rival, own_rival) is null and clear_probability >= 0.9 and clear_confidence >= 130,
        false
    ) as is_confident,
    dbsnp_id,
    coalesce(rival, own_rival) as rival,
    site_probability,
    q_value,
    peptides,
    covering_psms,
    reference_psms,
    is_one_nucleotide,
    blosum62,
    cleavage,
    array_to_string([
        concat(sequence[c[1]], c[1], c[2]) for c in companions
    ], ' ') as seen_with,
    variant_id,
    disease,
    category,
    d.proteins - 1 as other_proteins,
    substitution_key(protein_id, position, to_residue) as substitution_id,
    protein_id,
    is_contaminant
from described as d
join covering using (protein_id, position)
left join (select from_residue, to_residue, blosum62, is_one_nucleotide from substitution_types)
    using (from_residue, to_residue)
left join own_rivals using (protein_id, position, to_residue)
left join (
    select together.*, sequence from together join proteins using (protein_id)
) using (protein_id, position, to_residue)
left join variants using (accession, position, from_residue, to_residue)
left join (from error_curves where level = 'substitution') using (confidence)
order by is_confident desc, psms desc, accession, position, to_residue;

create or replace view substitutions as from substitutions_in();
