-- The search that stands for each run: the user's pick, else the latest blind one, else the latest.
create or replace view current_searches as
select
    runs.run_id,
    coalesce(
        runs.picked_search_id,
        max(searches.search_id) filter (where searches.method = 'blind'),
        max(searches.search_id)
    ) as search_id
from runs
join search_runs using (run_id)
join searches using (search_id)
group by runs.run_id, runs.picked_search_id;
