create or replace macro is_isotope_step(shift_mass) as
abs(shift_mass) <= 4.5 and abs(shift_mass - 1.00335 * round(shift_mass)) <= 0.008;

-- Whether a placed shift is a site. Artefacts and labels are not, but a residue that lacks its
-- fixed modification is. Outside the shift peaks, an isotope error is told by its mass.
create or replace macro is_site(peak, shift_mass, fixed, is_step := null) as
case
    when peak = 0 then not coalesce(is_step, is_isotope_step(shift_mass))
    when peak in (select peak_id from peaks where kind = 'label') then false
    when fixed != 0 and abs(shift_mass + fixed) < 0.5 then true
    else peak not in (select peak_id from peaks where kind = 'artefact')
end;

-- A mass that is neither ordinary nor seen on another peptide is taken to be as likely misread as
-- not: it may stand for another end of the peptide, or for an error in the precursor. So is a shift
-- within two residues of it, which may share its mass. And a shift that its search set to a
-- catalogue mass was drawn to that entry's sites, which mean nothing once its name is withdrawn.
create or replace macro is_trusted(shift_key) as
shift_key in (
    select mass_key from peak_keys join peak_counts using (peak_id) join peaks using (peak_id)
    where peptides > 1 and not (is_name_withdrawn and mass_key & 15 = 0)
);

create or replace macro site_trust(is_ordinary, own_key, neighbour_key) as
if((is_ordinary or is_trusted(own_key)) and (neighbour_key is null or is_trusted(neighbour_key)),
    1, 0.5);

-- A spectrum votes for its position by how much likelier that is than all others together.
create or replace macro site_vote(probability) as
round(1000 * greatest(2 * probability - 1, 0))::bigint;

-- The odds of the best spectrum, times the other votes for its position over those against it,
-- each with one more (Laplace's rule). Spectra of one peptide share their errors, so agreement
-- multiplies the odds by no more than the number of peptides.
create or replace macro pooled_odds(best, votes, contrary_votes, peptides) as
best / greatest(1 - best, 1e-4)
    * least((1000 + votes - site_vote(best)) / (1000 + contrary_votes), peptides);

create or replace macro pooled_probability(best, votes, contrary_votes, peptides) as
1 - 1 / (1 + pooled_odds(best, votes, contrary_votes, peptides));

create or replace macro window_at(letters, place) as
lpad(substring(letters, greatest(place - 7, 1), least(place - 1, 7)), 7, '_')
    || rpad(substring(letters, place, 8), 8, '_');

-- The placed shifts of the targets with a q-value over `min_q`, up to `max_q`. `evidence` names
-- `shift_evidence`, or a part of it.
create or replace macro site_shifts_in(in_experiments, in_samples, min_q, max_q, evidence) as table
from query_table(evidence)
join (
    select run_id, search_id, sample_id, experiment_id
    from runs_in(in_experiments, in_samples) join samples using (sample_id)
) using (search_id, run_id)
where min_q < max_q and q_value > min_q and q_value <= max_q
    and not is_decoy and residue_number is not null;

-- Those shifts, by all that tells their site and their trust. Millions of
-- rows become thousands before anything is joined to them. Samples and experiments are sets of
-- bits, in words of a fixed width.
create or replace macro count_sites(in_experiments, in_samples, min_q, max_q, evidence) as table
select
    peptide_key, residue_number, mass_key, neighbour_key, is_ordinary, fixed_mass,
    round(mass)::int as nominal_mass,
    is_isotope_step(mass) as is_step,
    sample_id >> 10 as sample_word,
    experiment_id >> 8 as experiment_word,
    bitstring_agg(sample_id & 1023, 0, 1023) as sample_bits,
    bitstring_agg(experiment_id & 255, 0, 255) as experiment_bits,
    count(if(is_repeat, null, 1)) as psms,
    count(*) as masses,
    sum(round(mass * 16777216) / 16777216) as total_mass,  -- exact, and so alike in any order
    max(site_probability) as best,
    sum(site_vote(site_probability)) as votes,
    min(pep) as pep,
    max(rank_key) as rank_key,
    bit_or(ends) as ends,
    min(place_key(residue, ends, 0)) as place_key,
    min(unimod_accession) as unimod_accession
from site_shifts_in(in_experiments, in_samples, min_q, max_q, evidence)
group by all;

create or replace macro site_counts_in(in_experiments, in_samples, max_q) as table
select * exclude (up_to_q) from site_aggregates
where up_to_q = max_q and aggregated_q(in_experiments, in_samples, max_q) = max_q
union all by name
select
    peptide_key, residue_number, mass_key, neighbour_key, is_ordinary, fixed_mass, nominal_mass,
    is_step, sample_word, experiment_word,
    bit_or(columns(['sample_bits', 'experiment_bits', 'ends'])),
    sum(psms)::bigint as psms, sum(masses)::bigint as masses, sum(votes)::bigint as votes,
    sum(total_mass) as total_mass,
    max(columns(['best', 'rank_key'])),
    min(columns(['pep', 'place_key', 'unimod_accession']))
from (
    from site_aggregates where up_to_q = aggregated_q(in_experiments, in_samples, max_q)
    union all by name
    from count_sites(
        in_experiments, in_samples, aggregated_q(in_experiments, in_samples, max_q), max_q,
        'shift_evidence'
    )
)
where aggregated_q(in_experiments, in_samples, max_q) != max_q
group by all;
