-- One mass shift of a match in any search. It has its shift peak's name for its place, and the
-- search's own only if it is in no shift peak, or where no current match has that one.
create or replace view all_psm_shifts as
with placed as (
    select s.*, search_id, length(sequence) as length, coalesce(peak_id, 0) as peak_id
    from match_shifts as s
    join matches using (psm_id)
    left join peak_keys as k on k.mass_key = mass_key(s.mass, s.mass_sd, s.unimod_accession)
)
select
    s.psm_id,
    s.shift,
    s.position,
    s.residue,
    s.mass,
    s.site_probability,
    if(
        own.peak_id is null,
        shift_name(shift_names.name, entry_mass, s.mass, s.residue, fixed.mass),
        own.name
    ) as name,
    case when own.peak_id is null or s.unimod_accession is null then s.unimod_accession
        when starts_with(own.accession, 'UNIMOD:') then own.accession
    end as unimod_accession,
    s.mass_sd,
    s.neutral_loss,
    s.peak_id
from placed as s
left join shift_names using (unimod_accession)
left join (select search_id, site, sum(mass) as mass from fixed_modifications group by all) as fixed
    on fixed.search_id = s.search_id and fixed.site
        = case s.position when 0 then 'N-term' when length + 1 then 'C-term' else s.residue end
left join peak_names as own on own.peak_id = s.peak_id and own.place_key = place_key(
    s.residue,
    coalesce((s.position <= 1)::int + 2 * (s.position >= length)::int, 0),
    coalesce(fixed.mass, 0)
);
