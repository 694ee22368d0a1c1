"""Running totals over the current searches, which the store-wide findings start from.

Each column is a sum, a least or a greatest value, so a new run is added without reading the
others. That cannot be undone: once a counted run goes, or has another search, all are counted anew.
"""

from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection


class _Aggregate(NamedTuple):
    table: str
    source: str
    keys: Mapping[str, str]  # column to SQL
    totals: Mapping[str, tuple[str, str]]  # column to an aggregate function and its argument


def _plain(*columns: str) -> dict[str, str]:
    return {column: column for column in columns}


def _exact(value: str, bits: int) -> str:
    """Rounded to a binary fraction, so that a sum is the same in any order."""
    return f"round({value} * {1 << bits}) / {1 << bits}"


_PEPTIDOFORMS = _Aggregate(
    "peptidoform_aggregates",
    "match_evidence",
    _plain("form_key"),
    {
        "peptide_key": ("min", "peptide_key"),
        "shifts": ("min", "shifts"),
        "is_decoy": ("max", "is_decoy"),
        "is_near_miss": ("max", "is_near_miss"),
        "rank_key": ("max", "rank_key"),
        "q_value": ("min", "q_value"),
        "psms": ("sum", "(q_value <= accepted_q())::int"),
        "first_doubly": ("min", "if(q_value <= accepted_q() and charge = 2, psm_id, null)"),
        "first_other": ("min", "if(q_value <= accepted_q() and charge != 2, psm_id, null)"),
    },
)
_SHIFTS = _Aggregate(
    "shift_aggregates",
    "shift_evidence",
    _plain("peptide_key", "mass_key", "residue_number", "residue", "ends", "fixed_mass")
    | _plain("to_residue", "unimod_accession", "is_decoy")
    | {
        "nominal_mass": "round(mass)::int",
        "is_accepted": "q_value <= accepted_q() and not is_decoy",
    },
    {
        "shifts": ("sum", "1"),
        "total_mass": ("sum", _exact("mass", 24)),
        "precision": ("sum", _exact("pow(least(greatest(mass_sd::double, 1e-4), 1), -2)", 4)),
        "rank_key": ("max", "rank_key"),
        "flanks": ("min", "flanks"),
        # A match with no other shift comes before all that have one.
        "first_match": ("min", "psm_id + ((shifts > 1)::bigint << 48)"),
    },
)
_COMBINED = {"sum": "({} + {})", "min": "least({}, {})", "max": "greatest({}, {})"}
_PAIR = "(search_id::bigint << 32) + run_id"


def forget(connection: DuckDBPyConnection) -> None:
    """Empty the aggregates, so that `update` counts every run."""
    for table in ("aggregated_runs", _PEPTIDOFORMS.table, _SHIFTS.table):
        connection.execute(f"delete from {table}")


def update(connection: DuckDBPyConnection) -> None:
    """Bring the aggregates in line with the current searches, which must be summarised."""
    outdated = "from aggregated_runs anti join current_searches using (search_id, run_id) limit 1"
    if connection.execute(outdated).fetchall():
        forget(connection)
    connection.execute(
        """create or replace temp table uncounted_runs as
           from current_searches anti join aggregated_runs using (search_id, run_id)"""
    )
    ((first,),) = connection.execute("select min(search_id) from uncounted_runs").fetchall()
    if first is None:
        return
    # The plain comparison lets DuckDB skip the blocks of earlier searches.
    is_new = f"search_id >= {first} and {_PAIR} in (select {_PAIR} from uncounted_runs)"
    for aggregate in (_PEPTIDOFORMS, _SHIFTS):
        connection.execute(_merge(aggregate, is_new))
    connection.execute("insert into aggregated_runs by name from uncounted_runs order by run_id")


def _merge(aggregate: _Aggregate, is_new: str) -> str:
    columns = [f"{value} as {name}" for name, value in aggregate.keys.items()]
    columns += [f"{total}({value}) as {name}" for name, (total, value) in aggregate.totals.items()]
    is_same = " and ".join(f"old.{key} is not distinct from new.{key}" for key in aggregate.keys)
    combined = ", ".join(
        f"{name} = {_COMBINED[total].format(f'old.{name}', f'new.{name}')}"
        for name, (total, _) in aggregate.totals.items()
    )
    return f"""
        merge into {aggregate.table} as old
        using (
            select {", ".join(columns)} from {aggregate.source} where {is_new} group by all
        ) as new on {is_same}
        when matched then update set {combined}
        when not matched then insert by name
    """
