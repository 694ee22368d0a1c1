"""Storing the matches of a search, with the store's ids in place of local keys."""

from collections.abc import Mapping

from duckdb import DuckDBPyConnection

from ptmdb.store import rows
from ptmdb.store.records import SearchRecord
from ptmdb.store.runs import StoredRun

_PLACES = """
    create or replace temp table new_places as
    select distinct incoming.match, listed.protein_id, incoming.start
    from incoming
    join database_proteins as listed
        on listed.position = incoming.protein + 1 and listed.database_id = {database_id}
"""
_MATCHES = """
    create or replace temp table new_matches as
    select
        {first_id} - 1 + row_number() over (order by match) as psm_id,
        {search_id} as search_id,
        new_runs.run_id,
        new_runs.first_spectrum_id + spectrum as spectrum_id,
        incoming.* exclude (run, spectrum)
    from incoming
    join new_runs using (run)
"""
_MATCHES_WITH_ACCESSIONS = """
    insert into matches by name
    with accessions as (
        select distinct
            match,
            case when is_decoy then 'DECOY_' when is_entrapment then 'ENTRAPMENT_' else '' end
                || accession as accession,
            proteins.is_contaminant
        from new_places
        join proteins using (protein_id)
        join new_matches using (match)
    ),
    -- Sorting each list is several times as quick as an ordered string_agg.
    labels as (
        select
            match,
            array_to_string(list_sort(list(accession)), ';') as proteins,
            bool_and(is_contaminant) as is_contaminant
        from accessions
        group by match
    )
    select * exclude (match) replace (coalesce(is_contaminant, false) as is_contaminant)
    from new_matches left join labels using (match) order by psm_id
"""
_DETAILS = """
    insert into {table} by name
    select new_matches.psm_id, details.* exclude (match)
    from {source} as details
    join new_matches using (match)
    order by all
"""


def add_matches(
    connection: DuckDBPyConnection,
    record: SearchRecord,
    search_id: int,
    database_id: int,
    runs: Mapping[int, StoredRun],
) -> None:
    """Store the matches of the given runs, which are keyed by their index in the record."""
    if not record.matches.num_rows:
        return
    new_runs = {
        "run": list(runs),
        "run_id": [run.run_id for run in runs.values()],
        "first_spectrum_id": [run.first_spectrum_id for run in runs.values()],
    }
    rows.stage(connection, "new_runs", new_runs)
    first_id = rows.next_id(connection, "matches", "psm_id")
    places = _PLACES.format(database_id=database_id)
    rows.consume(connection, places, record.match_proteins)
    rows.consume(
        connection, _MATCHES.format(first_id=first_id, search_id=search_id), record.matches
    )
    connection.execute(_MATCHES_WITH_ACCESSIONS)
    connection.execute(_DETAILS.format(table="match_proteins", source="new_places"))
    for table, details in (
        ("match_shifts", record.match_shifts),
        ("shift_sites", record.shift_sites),
        ("runner_ups", record.runner_ups),
    ):
        if details.num_rows:
            rows.consume(connection, _DETAILS.format(table=table, source="incoming"), details)
