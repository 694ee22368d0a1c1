-- The best match of a spectrum in its run's current search, decoys included.
create or replace view psms as
select *
from all_psms
semi join current_searches using (run_id, search_id);

-- A further peptide of a mixed spectrum in its run's current search, decoys included.
create or replace view second_psms as
select *
from psms_of_ranks(2, 2)
semi join current_searches using (run_id, search_id);
