-- Whether more of these peptides are seen only with a substitution than variants explain. A person
-- differs from the reference at about one residue in a thousand, so in one or two peptides of a
-- hundred, and false matches add about one more. The count must be twice those 3%, and four
-- binomial standard deviations above them.
create or replace macro exceeds_variation(substituted, seen) as
substituted >= greatest(2, 0.06 * seen, 0.03 * seen + 4 * sqrt(0.03 * 0.97 * seen));

-- An amino-acid substitution. A spectrum is `clear` if it has fragments, no runner-up
-- interpretation (`rival`) and termini that still follow the enzyme; only those can make a
-- substitution confident.
create or replace macro substitutions_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with readings as materialized (
    select
        *,
        start + residue_number - 1 as position,
        is_sound and rival is null and cleavage is distinct from 'lost end' as is_clear
    from (
        select
            psm_id, shifts, sample_id, peptide_key, residue_number, to_residue, site_probability,
            confidence, rank_key, rival, cleavage, mass, fixed_mass, is_sound, rt_offset,
            expected_rt_offset
        from site_shifts_in(in_experiments, in_samples, max_q)
        where to_residue is not null
    )
    join peptide_leads using (peptide_key)
),
counted as (
    select
        protein_id, position, to_residue,
        count(*) as psms,
        count(distinct peptide_key) as peptides,
        count(distinct sample_id) as samples,
        count(distinct experiment_id) as experiments,
        max(site_probability) as best,
        max(if(is_clear, site_probability, null)) as best_clear,
        sum(site_vote(site_probability)) as votes,
        sum(if(is_clear, site_vote(site_probability), 0)) as clear_votes,
        max(rank_key) as rank_key,
        max(if(is_clear, confidence, null)) as clear_confidence,
        case when 2 * count(rival) >= count(*) then arg_max(rival, (confidence, rival)) end as rival,
        max(cleavage) as cleavage,
        min(proteins) as proteins,
        min(places) as places,
        min(mass) as mass,
        min(fixed_mass) as fixed_mass,
        round(median(rt_offset)::double, 1) as rt_offset,
        round(median(expected_rt_offset)::double, 1) as expected_rt_offset
    from readings
    join (select sample_id, experiment_id from samples) using (sample_id)
    group by protein_id, position, to_residue
),
-- Contrary spectra read the same mass as a substitution within five residues.
pooled as materialized (
    select
        *,
        sum(votes) over nearby - votes as contrary_votes,
        round(pooled_probability(best, votes, contrary_votes, peptides), 6) as site_probability,
        coalesce(
            rival is null and clear_confidence >= 130
                and pooled_probability(best_clear, clear_votes, contrary_votes, peptides) >= 0.9,
            false
        ) as is_shown
    from counted
    window nearby as (
        partition by protein_id, round(mass)
        order by position range between 5 preceding and 5 following
    )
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
    select
        pooled.*, accession, gene, protein_name, is_contaminant,
        window_at(sequence, position) as sequence_window, sequence_window[8] as from_residue
    from pooled
    join (from proteins semi join pooled using (protein_id)) using (protein_id)
    left join protein_names using (protein_id, accession)
),
-- A protein of another species, such as one from bovine serum, differs from its homologue in many
-- places, and is never seen without the changes.
foreign_proteins as (
    select protein_id, 'another species' as foreign_rival
    from (
        select protein_id, count(distinct position) as substituted
        from pooled join covering using (protein_id, position)
        where is_shown and reference_psms = 0 group by protein_id
    )
    join (
        select protein_id, count(*) as seen
        from peptides_in(in_experiments, in_samples, max_q) group by protein_id
    ) using (protein_id)
    where exceeds_variation(substituted, seen)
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
    is_shown and coalesce(own_rival, foreign_rival) is null and not is_contaminant as is_confident,
    dbsnp_id,
    coalesce(rival, own_rival, if(is_contaminant, 'contaminant', foreign_rival)) as rival,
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
    is_contaminant,
    gene,
    protein_name,
    sequence_window,
    samples,
    experiments,
    places > 1 as is_ambiguous,
    rt_offset,
    expected_rt_offset
from described as d
join covering using (protein_id, position)
left join (select from_residue, to_residue, blosum62, is_one_nucleotide from substitution_types)
    using (from_residue, to_residue)
left join foreign_proteins using (protein_id)
left join own_rivals using (protein_id, position, to_residue)
left join (
    select together.*, sequence from together join proteins using (protein_id)
) using (protein_id, position, to_residue)
left join variants using (accession, position, from_residue, to_residue)
left join (from error_curves where level = 'substitution') using (rank_key)
order by is_confident desc, psms desc, accession, position, to_residue;

create or replace view substitutions as from substitutions_in();
