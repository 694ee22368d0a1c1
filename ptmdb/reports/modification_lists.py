"""The user's saved lists of modifications."""

from pathlib import Path

from ptmdb.catalogue.entries import in_list
from ptmdb.store import rows
from ptmdb.store.connection import reading

LISTS = """
    select list_name as list, count(distinct (accession, mass)) as entries,
        list_name in (from naming_list) as is_used_for_naming
    from list_items group by list_name order by list_name
"""

_ITEMS = """
    select name, string_agg(distinct site, ',' order by site), bool_or(site is null)
    from list_items semi join incoming using (list_name)
    join (select distinct accession, name from modifications) using (accession)
    group by accession, name, mass order by name, mass
"""


def list_items(path: Path, name: str) -> list[str]:
    with reading(path) as connection:
        in_list(connection, [], name)  # refuses a list that is not there
        found = rows.consume(connection, _ITEMS, {"list_name": [name]})
    return [entry if is_whole else f"{entry}@{sites}" for entry, sites, is_whole in found]
