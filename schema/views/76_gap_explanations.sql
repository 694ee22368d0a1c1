-- One set of modifications that explains a gap of a match's tag chain.
create or replace view gap_explanations as
select
    psm_id,
    chain,
    cover,
    gap,
    start,
    stop,
    mass_offset,
    rank,
    any_value(gap_modifications.score) as score,
    sum(mass order by position) as mass,
    string_agg(name || '@' || position, '; ' order by position) as modifications
from gap_modifications
join chain_gaps using (psm_id, chain, gap)
join match_chains using (psm_id, chain)
group by psm_id, chain, cover, gap, start, stop, mass_offset, rank;
