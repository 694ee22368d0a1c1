"""Running totals over the current searches, which the store-wide findings start from.

Each column is a sum, a list, a least or a greatest value, so a new run is added without reading the
others. That cannot be undone: once a counted run goes, or has another search or sample, its
peptides are counted anew.
"""

from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection


class _Aggregate(NamedTuple):
    table: str
    source: str  # SQL for the rows to add, from the views `added_matches` and `added_shifts`
    keys: Mapping[str, str]  # column to SQL
    totals: Mapping[str, tuple[str, str]]  # column to an aggregate function and its argument


def _plain(*columns: str) -> dict[str, str]:
    return {column: column for column in columns}


def _each(total: str, *columns: str) -> dict[str, tuple[str, str]]:
    return {column: (total, column) for column in columns}


def _at_each_q(macro: str) -> str:
    """The macro's rows at each q-value that `aggregated_q` can give."""
    strict, usual = (
        f"select {q} as up_to_q, * from {macro}(null, null, -1, {q}, 'added_shifts')"
        for q in ("aggregated_q(null, null, 0.001)", "accepted_q()")
    )
    return f"({strict} union all {usual})"


def _exact(value: str, bits: int) -> str:
    """Rounded to a binary fraction, so that a sum is the same in any order."""
    return f"round({value} * {1 << bits}) / {1 << bits}"


_PEPTIDOFORMS = _Aggregate(
    "peptidoform_aggregates",
    "added_matches",
    _plain("form_key", "peptide_key"),
    {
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
    "added_shifts",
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
    _at_each_q("count_sites"),
    _plain("up_to_q", "peptide_key", "residue_number", "mass_key", "neighbour_key", "is_ordinary")
    | _plain("fixed_mass", "nominal_mass", "is_step", "sample_word", "experiment_word"),
    _each("bit_or", "sample_bits", "experiment_bits", "ends")
    | _each("sum", "psms", "masses", "total_mass", "votes")
    | _each("max", "best", "rank_key")
    | _each("min", "pep", "place_key", "unimod_accession"),
)
_SUBSTITUTIONS = _Aggregate(
    "substitution_aggregates",
    _at_each_q("count_substitutions"),
    _plain("up_to_q", "peptide_key", "residue_number", "to_residue", "mass_key", "neighbour_key")
    | _plain("rival", "changes", "is_clear", "sample_word", "experiment_word"),
    _each("bit_or", "sample_bits", "experiment_bits")
    | _each("sum", "psms", "votes")
    | _each("max", "best", "rank_key", "confidence", "cleavage")
    | _each("min", "mass", "fixed_mass")
    | _each("joined_lists", "rt_offsets", "expected_rt_offsets"),
)
_AGGREGATES = (_PEPTIDOFORMS, _SHIFTS, _SITES, _SUBSTITUTIONS)
_RUNS = """(
    select run_id, search_id, sample_id, experiment_id from runs_in() join samples using (sample_id)
)"""
_WITHOUT_EVIDENCE = "from aggregated_runs anti join run_summaries using (search_id, run_id) limit 1"
_LEAST_LIVE = 2 / 3  # of the rows that a table stores
_PAIR = "(search_id::bigint << 32) + run_id"


def forget(connection: DuckDBPyConnection) -> None:
    """Empty the aggregates, so that `update` counts every run."""
    for table in ("aggregated_runs", *(aggregate.table for aggregate in _AGGREGATES)):
        connection.execute(f"delete from {table}")


def withdraw(connection: DuckDBPyConnection, runs: str) -> None:
    """Take out the `search_id, run_id` pairs of a query, while they still have their evidence."""
    connection.execute(
        f"""create or replace temp table withdrawn as
            from aggregated_runs semi join ({runs}) using (search_id, run_id)"""
    )
    if not (is_withdrawn := _is_of(connection, "withdrawn")):
        return
    connection.execute(
        f"""delete from aggregated_runs where run_id in (select run_id from withdrawn);
            create or replace temp table recounted as
            select distinct peptide_key from match_evidence where {is_withdrawn}"""
    )
    is_recounted = "peptide_key in (from recounted)"
    for aggregate in _AGGREGATES:
        connection.execute(f"delete from {aggregate.table} where {is_recounted}")
    if is_counted := _is_of(connection, "aggregated_runs"):
        _add(connection, f"{is_recounted} and {is_counted}")


def update(connection: DuckDBPyConnection) -> None:
    """Bring the aggregates in line with the current searches, which must be summarised."""
    if connection.execute(_WITHOUT_EVIDENCE).fetchall():
        forget(connection)
    withdraw(connection, f"from aggregated_runs except from {_RUNS}")
    connection.execute(
        f"create or replace temp table uncounted_runs as from {_RUNS} except from aggregated_runs"
    )
    if is_new := _is_of(connection, "uncounted_runs"):
        _add(connection, is_new)
        connection.execute("insert into aggregated_runs by name from uncounted_runs")


def _is_of(connection: DuckDBPyConnection, runs: str) -> str | None:
    """A condition for the evidence of a table's searched runs, if it has any."""
    ((first, last),) = connection.execute(
        f"select min(search_id), max(search_id) from {runs}"
    ).fetchall()
    # The plain comparison lets DuckDB skip the blocks of other searches.
    is_near = f"search_id between {first} and {last}"
    return first and f"{is_near} and {_PAIR} in (select {_PAIR} from {runs})"


def _add(connection: DuckDBPyConnection, condition: str) -> None:
    """Add the evidence that meets a condition, by replacing the rows of its peptides.

    DuckDB is ten times as slow to update scattered rows as to delete them and append others.
    """
    for view, table in (("added_matches", "match_evidence"), ("added_shifts", "shift_evidence")):
        connection.execute(f"create or replace temp view {view} as from {table} where {condition}")
    for table, source, keys, totals in _AGGREGATES:
        new = [f"{value} as {name}" for name, value in keys.items()]
        new += [f"{total}({value}) as {name}" for name, (total, value) in totals.items()]
        both = [f"{total}({name}) as {name}" for name, (total, _) in totals.items()]
        connection.execute(
            f"""create or replace temp table summed as
                with new as materialized (select {", ".join(new)} from {source} group by all)
                select {", ".join([*keys, *both])} from (
                    from {table} semi join new using (peptide_key) union all by name from new
                ) group by all;
                delete from {table} where peptide_key in (select peptide_key from summed);
                insert into {table} by name from summed"""
        )
        _close_gaps(connection, table)


def _close_gaps(connection: DuckDBPyConnection, table: str) -> None:
    """Write a table again once many of its rows are deleted ones, which a scan still reads."""
    stored = f"""select estimated_size from duckdb_tables()
                 where database_name = current_database() and table_name = '{table}'"""
    query = f"select count(*) < {_LEAST_LIVE} * ({stored}) from {table}"
    if connection.execute(query).fetchall()[0][0]:
        connection.execute(
            f"""create or replace temp table summed as from {table};
                delete from {table}; insert into {table} from summed"""
        )
