-- A search that came from another engine's result file, and where its q-values come from.
create or replace view imports as
select
    search_id,
    settings ->> 'file' as file,
    settings ->> 'format' as format,
    settings ->> 'engine' as engine,
    settings ->> 'score' as score,
    (settings ->> 'is_open')::boolean as is_open,
    settings ->> 'error_rates' as error_rates
from searches
where method = 'import';
