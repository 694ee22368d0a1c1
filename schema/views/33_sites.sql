-- A shift at a protein position.
create or replace macro sites_in(
    in_experiments := null, in_samples := null, max_q := accepted_q()
) as table
with by_peptide as materialized (
    select
        * replace (
            coalesce(peak_id, 0) as peak_id,
            best * trust as best,
            if(trust = 1, votes, 0) as votes,
            place_key + place_key(null, 0, fixed_mass) as place_key,
            if(peak_id is null, unimod_accession, null) as unimod_accession
        ),
        if(peak_id is null, nominal_mass, 0) as stray_mass,
        start + residue_number - 1 as position
    from (
        select *, site_trust(is_ordinary, mass_key, neighbour_key) as trust
        from site_counts_in(in_experiments, in_samples, max_q)
    )
    left join peak_keys using (mass_key)
    join peptide_leads using (peptide_key)
    where is_site(coalesce(peak_id, 0), total_mass / masses, fixed_mass, is_step := is_step)
),
in_samples_seen as (
    select protein_id, position, peak_id, stray_mass, sum(bit_count(bits))::bigint as samples
    from (
        select protein_id, position, peak_id, stray_mass, sample_word, bit_or(sample_bits) as bits
        from by_peptide group by all
    )
    group by all
),
in_experiments_seen as (
    select protein_id, position, peak_id, stray_mass, sum(bit_count(bits))::bigint as experiments
    from (
        select protein_id, position, peak_id, stray_mass, experiment_word,
            bit_or(experiment_bits) as bits
        from by_peptide group by all
    )
    group by all
),
counted as (
    select
        protein_id, position, peak_id, stray_mass,
        sum(psms)::bigint as psms,
        count(distinct peptide_key) as peptides,
        max(best) as best,
        sum(votes)::bigint as votes,
        min(pep) as pep,
        max(rank_key) as rank_key,
        min(proteins) as proteins,
        min(places) as places,
        min(fixed_mass) as fixed_mass,
        bit_or(ends) as ends,
        arg_max(place_key, (psms, place_key)) as place_key,
        bool_or(is_ordinary) as is_ordinary,
        round(sum(total_mass) / sum(masses), 6) as own_mass,
        min(unimod_accession) as unimod_accession
    from by_peptide
    group by protein_id, position, peak_id, stray_mass
),
-- Contrary spectra put the same shift within five residues, as far as a gap in the ions reaches.
pooled as materialized (
    select *, round(
        pooled_probability(best, votes, sum(votes) over nearby - votes, peptides) * (1 - pep), 6
    ) as site_probability
    from counted
    window nearby as (
        partition by protein_id, peak_id, stray_mass
        order by position range between 5 preceding and 5 following
    )
),
covering as (
    select spot.protein_id, position, sum(psms)::bigint as covering_psms
    from (select distinct protein_id, position from pooled) as spot
    join peptides_in(in_experiments, in_samples, max_q) as p
        on p.protein_id = spot.protein_id and position between start and start + length - 1
    group by all
),
-- An annotation of another residue was made for another version of the sequence.
annotated as (
    select
        protein_id, position,
        list(mass) as known_masses,
        string_agg(distinct description, '; ' order by description) as known_as
    from known_sites
    join proteins using (accession)
    semi join pooled using (protein_id, position)
    where coalesce(residue = sequence[position], true)
    group by all
),
described as (
    select
        pooled.*,
        accession,
        gene,
        protein_name,
        is_contaminant,
        window_at(sequence, position) as sequence_window,
        translate(sequence_window[8], 'IJ', 'LL') as residue,
        coalesce(peaks.mass, own_mass) as mass,
        coalesce(tolerance, 0.01) as tolerance,
        remark
    from pooled
    join (from proteins semi join pooled using (protein_id)) using (protein_id)
    left join protein_names using (protein_id, accession)
    left join peaks using (peak_id)
),
named as (
    select
        d.*,
        if(
            peak_id = 0,
            shift_name(shift_names.name, entry_mass, d.mass, residue, fixed_mass),
            peak_names.name
        ) as name
    from described as d
    left join peak_names using (peak_id, place_key)
    left join shift_names using (unimod_accession)
),
-- Decoy residues (Ramsbottom et al. 2022, J Proteome Res 21, 1603). No reagent takes the side
-- chain of A, G, I, L or V, so a recurring shift that has no name there is misplaced. It stands
-- for the like errors on all other residues.
rated as (
    select
        *,
        residue in ('A', 'G', 'L', 'V') and ends = 0 and peak_id > 0 and name is null
            and not is_ordinary as is_decoy_residue,
        avg(1 - site_probability) over likelier as expected_rate,
        avg(is_decoy_residue::int) over likelier / (
            select sum(occurrences) filter (site in ('A', 'G', 'L', 'V')) / sum(occurrences)
            from residue_counts where length(site) = 1
        ) as decoy_rate
    from named
    window likelier as (order by site_probability desc nulls last)
)
select
    accession,
    position,
    sequence_window[8] as residue,
    mass,
    name,
    psms,
    site_probability,
    coalesce(list_bool_or([
        least(abs(known - mass), abs(known - mass - fixed_mass)) <= tolerance
        for known in known_masses
    ]), false) as is_known,
    peptides,
    covering_psms,
    round(psms / covering_psms, 4) as modified_share,
    q_value,
    case when site_probability is not null then round(least(1, greatest(
        expected_rate,
        min(if(site_probability is null, null, decoy_rate)) over (order by site_probability)
    )), 6) end as false_localisation_rate,
    known_as,
    proteins - 1 as other_proteins,
    site_key(protein_id, position, peak_id, stray_mass) as site_id,
    protein_id,
    peak_id,
    is_contaminant,
    gene,
    protein_name,
    sequence_window,
    samples,
    experiments,
    places > 1 as is_ambiguous,
    is_decoy_residue,
    remark
from rated
join in_samples_seen using (protein_id, position, peak_id, stray_mass)
join in_experiments_seen using (protein_id, position, peak_id, stray_mass)
join covering using (protein_id, position)
left join (from error_curves where level = 'site') using (rank_key)
left join annotated using (protein_id, position)
order by psms desc, accession, position, mass;

create or replace view sites as from sites_in();

-- The shifts of accepted matches, by the site and the substitution that count them.
create or replace view site_psms as
select
    case when is_site(peak_id, mass, fixed_mass)
        then site_key(protein_id, position, peak_id, stray_mass) end as site_id,
    case when to_residue is not null then substitution_key(protein_id, position, to_residue) end
        as substitution_id,
    psm_id,
    shift
from placed_shifts_in()
where site_id is not null or substitution_id is not null;
