-- Whether a placed shift is a site. Artefacts and labels are not, but a residue that lacks its
-- fixed modification is. Outside the shift peaks, an isotope error is told by its mass.
create or replace macro is_site(peak, shift_mass, fixed) as
case
    when peak = 0
        then abs(shift_mass) > 4.5 or abs(shift_mass - 1.00335 * round(shift_mass)) > 0.008
    when peak in (select peak_id from peaks where kind = 'label') then false
    when fixed != 0 and abs(shift_mass + fixed) < 0.5 then true
    else peak not in (select peak_id from peaks where kind = 'artefact')
end;

-- The placed shifts of accepted matches. A mass that is neither ordinary nor seen on another
-- peptide is taken to be as likely misread as not: it may stand for another end of the peptide, or
-- for an error in the precursor. So is a shift within two residues, which may share its mass.
create or replace macro site_shifts_in(
    in_experiments := null, in_samples := null, max_q := accepted_q()
) as table
select * replace (site_probability * coalesce(trust, 1) as site_probability)
from shifts_in(in_experiments, in_samples, max_q)
left join (
    select distinct psm_id, residue_number + step as residue_number, 0.5 as trust
    from shifts_in(in_experiments, in_samples, max_q), range(-2, 3) as steps(step)
    where not is_ordinary
        and (peak_id = 0 or peak_id in (select peak_id from peak_counts where peptides < 2))
) using (psm_id, residue_number)
where residue_number is not null;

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
lpad(letters[greatest(place - 7, 1):place - 1], 7, '_') || rpad(substring(letters, place, 8), 8, '_');
