-- One mass shift of a match in any search. It has the search's name for it, unless that
-- failed an annotation check, or else its shift peak's name if that fits its place.
create or replace view all_psm_shifts as
select
    s.psm_id,
    s.shift,
    s.position,
    s.residue,
    s.mass,
    s.site_probability,
    coalesce(
        case when s.unimod_accession is distinct from doubted_accession
            then shift_name(shift_names.name, entry_mass, s.mass) end,
        case when name_ends != 1 or s.position <= 1 then peak_residues.name end,
        case when s.residue is null and peaks.kind != 'substitution' then peaks.name end
    ) as name,
    nullif(s.unimod_accession, doubted_accession) as unimod_accession,
    s.mass_sd,
    s.neutral_loss,
    coalesce(k.peak_id, 0) as peak_id
from match_shifts as s
left join shift_names using (unimod_accession)
left join peak_keys as k on k.mass_key = mass_key(s.mass, s.mass_sd, s.unimod_accession)
left join peaks on peaks.peak_id = k.peak_id
left join peak_residues on peak_residues.peak_id = k.peak_id and peak_residues.residue = s.residue;
