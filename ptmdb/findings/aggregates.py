"""Aggregating the evidence tables into the temporary tables that the findings start from.

Each of these large tables is read once for a refresh.
"""

from duckdb import DuckDBPyConnection

_PEPTIDOFORMS = """
    create or replace temp table peptidoform_aggregates as
    select form_key, min(peptide_key) as peptide_key, min(shifts) as shifts,
        bool_or(is_decoy) as is_decoy, bool_or(is_near_miss) as is_near_miss,
        max(rank_key) as rank_key, min(q_value) as q_value,
        count(if(q_value <= accepted_q(), 1, null)) as psms
    from match_evidence where {is_current} group by form_key
"""
_SHIFTS = """
    create or replace temp table shift_aggregates as
    select peptide_key, residue_number, mass_key, residue, ends, fixed_mass, to_residue, is_decoy,
        round(mass)::int as nominal_mass,
        q_value <= accepted_q() and not is_decoy as is_accepted,
        count(*) as shifts, sum(mass) as total_mass, max(rank_key) as rank_key,
        sum(1 / (greatest(mass_sd::double, 1e-4) * greatest(mass_sd::double, 1e-4))) as precision,
        min(flanks) as flanks, unimod_accession,
        -- A match with no other shift comes before all that have one.
        min(psm_id + ((shifts > 1)::bigint << 48)) as first_match
    from shift_evidence where {is_current} group by all
"""


def aggregate_peptidoforms(connection: DuckDBPyConnection) -> None:
    """Make `peptidoform_aggregates`: each current peptidoform, with its accepted `psms`."""
    connection.execute(_PEPTIDOFORMS.format(is_current=_is_current(connection)))


def aggregate_shifts(connection: DuckDBPyConnection) -> None:
    """Make `shift_aggregates`: each mass at each position of each current peptide."""
    connection.execute(_SHIFTS.format(is_current=_is_current(connection)))


def _is_current(connection: DuckDBPyConnection) -> str:
    """An SQL condition for the rows of current searches. Most stores have no others."""
    query = "from search_runs anti join current_searches using (search_id, run_id) limit 1"
    if not connection.execute(query).fetchall():
        return "true"
    pair = "(search_id::bigint << 32) + run_id"
    return f"{pair} in (select {pair} from current_searches)"
