-- A shift at a protein position.
create or replace macro sites_in(in_experiments := null, in_samples := null, max_q := accepted_q()) as table
with by_peptide as (
    select counts.*, protein_id, proteins, start + residue_number - 1 as position
    from (
        select
            peptide_key, residue_number, peak_id,
            if(peak_id = 0, round(mass)::int, 0) as stray_mass,
            count_psms(psm_id, shifts) as psms,
            max(site_probability) as best,
            max(confidence) as confidence,
            min(fixed_mass) as fixed_mass,
            bit_or(ends) as ends,
            sum(mass) as total_mass,
            count(*) as masses,
            min(if(peak_id = 0, unimod_accession, null)) as unimod_accession
        from shifts_in(in_experiments, in_samples, max_q)
        where residue_number is not null
        group by peptide_key, residue_number, peak_id, stray_mass
    ) as counts
    join peptide_leads using (peptide_key)
),
pooled as materialized (
    select
        protein_id, position, peak_id, stray_mass,
        sum(psms)::bigint as psms,
        count(*) as peptides,
        pooled_probability(best) as site_probability,
        max(confidence) as confidence,
        min(proteins) as proteins,
        min(fixed_mass) as fixed_mass,
        bit_or(ends) as ends,
        round(sum(total_mass) / sum(masses), 6) as own_mass,
        min(unimod_accession) as unimod_accession
    from by_peptide
    group by protein_id, position, peak_id, stray_mass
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
        is_contaminant,
        translate(sequence[position], 'IJ', 'LL') as residue,
        coalesce(peaks.mass, own_mass) as mass,
        coalesce(tolerance, 0.01) as tolerance
    from pooled
    join proteins using (protein_id)
    left join peaks using (peak_id)
)
select
    accession,
    d.position,
    d.residue,
    d.mass,
    coalesce(
        case when name_ends = 0 or name_ends & ends != 0 then peak_residues.name end,
        shift_name(shift_names.name, entry_mass, d.mass),
        case when d.residue = 'C' and fixed_mass != 0 and abs(d.mass + fixed_mass) <= tolerance
            then 'Free cysteine' end
    ) as name,
    psms,
    site_probability,
    coalesce(list_bool_or([
        least(abs(known - d.mass), abs(known - d.mass - fixed_mass)) <= tolerance
        for known in known_masses
    ]), false) as is_known,
    peptides,
    covering_psms,
    round(psms / covering_psms, 4) as modified_share,
    q_value,
    case when site_probability is not null then
        round(avg(1 - site_probability) over (order by site_probability desc nulls last), 6)
    end as false_localisation_rate,
    known_as,
    d.proteins - 1 as other_proteins,
    site_key(protein_id, d.position, peak_id, stray_mass) as site_id,
    protein_id,
    peak_id,
    is_contaminant
from described as d
join covering using (protein_id, position)
left join peak_residues using (peak_id, residue)
left join shift_names using (unimod_accession)
left join (from error_curves where level = 'site') using (confidence)
left join annotated using (protein_id, position)
order by psms desc, accession, d.position, d.mass;

create or replace view sites as from sites_in();

-- The shifts of accepted matches, by the site and the substitution that count them.
create or replace view site_psms as
select
    site_key(protein_id, position, peak_id, stray_mass) as site_id,
    case when to_residue is not null then substitution_key(protein_id, position, to_residue) end
        as substitution_id,
    psm_id,
    shift
from placed_shifts_in();
