-- The placed shifts that read as a substitution, counted as `count_sites` counts them all. A
-- spectrum is clear if it has fragments, no runner-up interpretation (`rival`) and termini that
-- still follow the enzyme; only those can make a substitution confident.
create or replace macro count_substitutions(in_experiments, in_samples, min_q, max_q, evidence)
as table
with readings as materialized (
    from site_shifts_in(in_experiments, in_samples, min_q, max_q, evidence)
    where to_residue is not null
),
-- The substitutions of a match that has several, each as 256 times its residue's number plus the
-- code of its new residue.
together as (
    select psm_id, list_sort(list(residue_number::int * 256 + ascii(to_residue))) as changes
    from readings where shifts > 1 group by psm_id having count(*) > 1
)
select
    peptide_key, residue_number, to_residue, mass_key, neighbour_key, rival, changes,
    is_sound and rival is null and cleavage is distinct from 'lost end' as is_clear,
    sample_id >> 10 as sample_word,
    experiment_id >> 8 as experiment_word,
    bitstring_agg(sample_id & 1023, 0, 1023) as sample_bits,
    bitstring_agg(experiment_id & 255, 0, 255) as experiment_bits,
    count(*) as psms,
    max(site_probability) as best,
    sum(site_vote(site_probability))::bigint as votes,
    max(rank_key) as rank_key,
    max(confidence) as confidence,
    max(cleavage) as cleavage,
    min(mass) as mass,
    min(fixed_mass) as fixed_mass,
    list_sort(list(rt_offset) filter (rt_offset is not null)) as rt_offsets,
    list_sort(list(expected_rt_offset) filter (expected_rt_offset is not null))
        as expected_rt_offsets
from readings
left join together using (psm_id)
group by all;

create or replace macro joined_lists(lists) as list_sort(flatten(list(lists)));

create or replace macro substitution_counts_in(in_experiments, in_samples, max_q) as table
select * exclude (up_to_q) from substitution_aggregates
where up_to_q = aggregated_q(in_experiments, in_samples, max_q)
union all by name
from count_substitutions(
    in_experiments, in_samples, aggregated_q(in_experiments, in_samples, max_q), max_q,
    'shift_evidence'
);
