-- Whether more of these peptides are seen only with a substitution than variants explain. A person
-- differs from the reference at about one residue in a thousand, so in one or two peptides of a
-- hundred, and false matches add about one more. The count must be twice those 3%, and four
-- binomial standard deviations above them.
create or replace macro exceeds_variation(substituted, seen) as
substituted >= greatest(2, 0.06 * seen, 0.03 * seen + 4 * sqrt(0.03 * 0.97 * seen));

-- An amino-acid substitution.
create or replace macro substitutions_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with readings as materialized (
    select
        * replace (best * trust as best, if(trust = 1, votes, 0) as votes),
        start + residue_number - 1 as position
    from (
        select *, site_trust(true, mass_key, neighbour_key) as trust
        from substitution_counts_in(in_experiments, in_samples, max_q)
    )
    join peptide_leads using (peptide_key)
),
seen as materialized (
    select protein_id, start, length, psms, unshifted_psms
    from peptides_in(in_experiments, in_samples, max_q)
),
in_samples_seen as (
    select protein_id, position, to_residue, sum(bit_count(bits))::bigint as samples
    from (
        select protein_id, position, to_residue, sample_word, bit_or(sample_bits) as bits
        from readings group by all
    )
    group by all
),
in_experiments_seen as (
    select protein_id, position, to_residue, sum(bit_count(bits))::bigint as experiments
    from (
        select protein_id, position, to_residue, experiment_word, bit_or(experiment_bits) as bits
        from readings group by all
    )
    group by all
),
counted as (
    select
        protein_id, position, to_residue,
        sum(psms)::bigint as psms,
        count(distinct peptide_key) as peptides,
        max(best) as best,
        max(if(is_clear, best, null)) as best_clear,
        sum(votes) as votes,
        sum(if(is_clear, votes, 0)) as clear_votes,
        max(rank_key) as rank_key,
        max(if(is_clear, confidence, null)) as clear_confidence,
        case when 2 * sum(if(rival is null, 0, psms)) >= sum(psms)
            then arg_max(rival, (confidence, rival)) end as rival,
        max(cleavage) as cleavage,
        min(proteins) as proteins,
        min(places) as places,
        min(mass) as mass,
        min(fixed_mass) as fixed_mass,
        round(list_median(flatten(list(rt_offsets)))::double, 1) as rt_offset,
        round(list_median(flatten(list(expected_rt_offsets)))::double, 1) as expected_rt_offset
    from readings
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
    join seen as p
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
    join (select protein_id, count(*) as peptides from seen group by protein_id) using (protein_id)
    where exceeds_variation(substituted, peptides)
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
        protein_id, position, to_residue,
        list_sort(list(distinct (start + change // 256 - 1, chr(change % 256)))) as companions
    from (select *, unnest(changes) as change from readings)
    where change // 256 != residue_number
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
join in_samples_seen using (protein_id, position, to_residue)
join in_experiments_seen using (protein_id, position, to_residue)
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
