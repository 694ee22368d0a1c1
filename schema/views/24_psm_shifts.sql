-- One mass shift of a match in its run's current search.
create or replace view psm_shifts as
select *
from all_psm_shifts
where psm_id in (select psm_id from matches semi join current_searches using (run_id, search_id));
