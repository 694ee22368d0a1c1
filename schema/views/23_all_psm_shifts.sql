-- One mass shift of a match in any search.
create or replace view all_psm_shifts as
select
    s.psm_id,
    s.shift,
    s.position,
    s.residue,
    s.mass,
    s.site_probability,
    modifications.name,
    s.unimod_accession,
    s.mass_sd,
    s.neutral_loss
from match_shifts as s
left join modifications on modifications.accession = s.unimod_accession;
