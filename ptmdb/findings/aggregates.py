"""Running totals over the current searches, which the store-wide findings start from.

Each column is a sum, a least or a greatest value, so a new run is added without reading the
others. That cannot be undone: once a counted run goes, or has another search or sample, all are
counted anew.
"""

from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection


class _Aggregate(NamedTuple):
    table: str
    source: str  # SQL for the rows of new runs, with the fields `is_new` and `first`
    keys: Mapping[str, str]  # column to SQL
    totals: Mapping[str, tuple[str, str]]  # column to an aggregate function and its argument


def _plain(*columns: str) -> dict[str, str]:
    return {column: column for column in columns}


def _exact(value: str, bits: int) -> str:
    """Rounded to a binary fraction, so that a sum is the same in any order."""
    return f"round({value} * {1 << bits}) / {1 << bits}"


_PEPTIDOFORMS = _Aggregate(
    "peptidoform_aggregates",
    "match_evidence where {is_new}",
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
    "shift_evidence where {is_new}",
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
_SITES = _Aggregate(
    "site_aggregates",
    "count_sites(new_from := {first})",
    _plain("peptide_key", "residue_number", "mass_key", "neighbour_key", "is_ordinary")
    | _plain("fixed_mass", "nominal_mass", "is_step", "sample_word", "experiment_word"),
    {
        name: (total, name)
        for total, names in {
            "bit_or": ("sample_bits", "experiment_bits", "ends"),
            "sum": ("psms", "masses", "total_mass", "votes"),
            "max": ("best", "rank_key"),
            "min": ("pep", "place_key", "unimod_accession"),
        }.items()
        for name in names
    },
)
_AGGREGATES = (_PEPTIDOFORMS, _SHIFTS, _SITES)
_RUNS = """(
    select run_id, search_id, sample_id, experiment_id from runs_in() join samples using (sample_id)
)"""
_PAIR = "(search_id::bigint << 32) + run_id"


def forget(connection: DuckDBPyConnection) -> None:
    """Empty the aggregates, so that `update` counts every run."""
    for table in ("aggregated_runs", *(aggregate.table for aggregate in _AGGREGATES)):
        connection.execute(f"delete from {table}")


def update(connection: DuckDBPyConnection) -> None:
    """Bring the aggregates in line with the current searches, which must be summarised."""
    if connection.execute(f"from aggregated_runs except from {_RUNS} limit 1").fetchall():
        forget(connection)
    connection.execute(
        f"create or replace temp table uncounted_runs as from {_RUNS} except from aggregated_runs"
    )
    ((first,),) = connection.execute("select min(search_id) from uncounted_runs").fetchall()
    if first is None:
        return
    # The plain comparison lets DuckDB skip the blocks of earlier searches.
    is_new = f"search_id >= {first} and {_PAIR} in (select {_PAIR} from uncounted_runs)"
    for aggregate in _AGGREGATES:
        connection.execute(_add(aggregate, aggregate.source.format(is_new=is_new, first=first)))
    connection.execute("insert into aggregated_runs by name from uncounted_runs order by run_id")


def _add(aggregate: _Aggregate, source: str) -> str:
    """SQL that writes the table again. DuckDB is ten times as slow to update scattered rows."""
    new = [f"{value} as {name}" for name, value in aggregate.keys.items()]
    new += [f"{total}({value}) as {name}" for name, (total, value) in aggregate.totals.items()]
    both = [f"{total}({name}) as {name}" for name, (total, _) in aggregate.totals.items()]
    return f"""
        create or replace temp table summed as
        select {", ".join([*aggregate.keys, *both])} from (
            from {aggregate.table} union all by name
            select {", ".join(new)} from {source} group by all
        ) group by all;
        delete from {aggregate.table};
        insert into {aggregate.table} by name from summed
    """
