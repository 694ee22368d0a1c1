-- Two searches of one run, and the spectra that they accept and agree on.
create or replace macro method_agreement_in(in_experiments := null, in_samples := null, max_q := accepted_q())
as table
with pairs as materialized (
    select run_id, one.search_id, other.search_id as other_search_id
    from search_runs as one
    join search_runs as other using (run_id)
    semi join runs_in(in_experiments, in_samples) using (run_id)
    where one.search_id < other.search_id
),
accepted as materialized (
    select e.run_id, e.search_id, spectrum_id, peptide_key, form_key
    from (from match_evidence semi join pairs using (run_id)) as e
    join matches using (psm_id)
    where e.q_value <= max_q and not e.is_decoy
),
totals as (select run_id, search_id, count(*) as psms from accepted group by all),
shared as (
    select
        one.run_id, one.search_id, other.search_id as other_search_id,
        count(*) as psms,
        count(*) filter (one.peptide_key = other.peptide_key) as same_peptide,
        count(*) filter (one.form_key = other.form_key) as same_peptidoform
    from accepted as one
    join accepted as other using (spectrum_id)
    where one.search_id < other.search_id
    group by all
)
select
    runs.name as run,
    first_search.method,
    other_search.method as other_method,
    coalesce(same_peptidoform, 0) as same_peptidoform,
    coalesce(same_peptide - same_peptidoform, 0) as other_shifts,
    coalesce(shared.psms - same_peptide, 0) as other_peptide,
    coalesce(first_total.psms, 0) - coalesce(shared.psms, 0) as only_first,
    coalesce(other_total.psms, 0) - coalesce(shared.psms, 0) as only_other,
    pairs.search_id,
    pairs.other_search_id,
    pairs.run_id
from pairs
left join shared using (run_id, search_id, other_search_id)
join runs on runs.run_id = pairs.run_id
join searches as first_search on first_search.search_id = pairs.search_id
join searches as other_search on other_search.search_id = pairs.other_search_id
left join totals as first_total
    on first_total.run_id = pairs.run_id and first_total.search_id = pairs.search_id
left join totals as other_total
    on other_total.run_id = pairs.run_id and other_total.search_id = pairs.other_search_id
order by run, pairs.search_id, pairs.other_search_id;

create or replace view method_agreement as from method_agreement_in();
