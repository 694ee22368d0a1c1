-- The cell in which a shift is counted: see ptmdb.search.inference.shift_peaks.
-- A named shift has its entry's own mass, unless it was imported as measured, with no mass_sd.
create or replace macro precision_level(mass_sd, accession) as
case when accession is not null and mass_sd is not null then 0
else least(greatest(round(log2(greatest(coalesce(mass_sd, 0.005), 1e-9) / 0.0005)), 1), 10)::int end;

create or replace macro mass_key(mass, mass_sd, accession) as
16 * round(mass / (0.00025 * (1 << precision_level(mass_sd, accession))))::bigint
    + precision_level(mass_sd, accession);

-- Here and elsewhere, `translate` would take several times as long as `replace`.
create or replace macro key_of_peptide(sequence, is_decoy) as
(md5_number_lower(is_decoy || replace(replace(sequence, 'I', 'L'), 'J', 'L')) >> 1)::bigint;

-- All that the name of a shift depends on, beside its mass: its residue, whether that is the
-- first or last of its peptide, and the fixed modification there. See `peak_names`.
create or replace macro place_key(residue, ends, fixed_mass) as
coalesce(ascii(residue), 0) + 256 * (ends & 3) + 1024 * round(1000 * fixed_mass)::bigint;

-- The name of a shift outside the shift peaks, from the search's own. Shifts are relative to the
-- fixed modification, so one that replaces it has not its entry's mass.
create or replace macro shift_name(name, entry_mass, mass, residue, fixed_mass) as
coalesce(
    name || if(entry_mass - mass > 10, printf(' in place of fixed %+.0f', entry_mass - mass), ''),
    case when residue = 'C' and fixed_mass != 0 and abs(mass + fixed_mass) <= 0.01
        then 'Free cysteine' end
);

-- The name of each accession that names may come from, for shifts that `peak_names` lacks.
create or replace view shift_names as
select accession as unimod_accession, min(name) as name,
    min(mass) filter (source = 'Unimod') as entry_mass
from modifications
where not exists (from naming_list)
    or accession in (select accession from list_items join naming_list using (list_name))
group by accession;
