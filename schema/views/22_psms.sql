-- The best match of a spectrum in its run's current search, decoys included.
create or replace view psms as
select *
from all_psms
semi join current_searches using (run_id, search_id);
