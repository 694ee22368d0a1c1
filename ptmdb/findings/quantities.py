"""MS1 quantities, made again from the stored features for each experiment that has changed."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings.thresholds import accepted_q
from ptmdb.search.kernels.records import Array, Record, records
from ptmdb.search.quantification.experiment import quantify
from ptmdb.search.quantification.features import Feature
from ptmdb.search.quantification.links import Match
from ptmdb.store import overlap, rows

# Each run adds its own false matches, which transfers would spread over all runs. So only the
# peptidoforms within this FDR over the whole experiment are transferred.
DONOR_FDR = 0.05

# In order of content, so that quantities do not depend on the order in which runs were added.
_RUNS = """
    select experiment_id, state, run_id, search_id
    from runs
    join samples using (sample_id)
    join current_searches using (run_id)
    left join quantified_runs using (run_id)
    order by content_hash
"""
_FEATURE_IDS = """
    select run_id, min(feature_id), max(feature_id) from features
    where run_id in ({run_ids}) group by run_id
"""
_ACCEPTED = """
    create or replace temp table to_quantify as
    with accepted as (
        select psm_id, run_id, spectrum_id, charge, rank = 2 as is_second, score,
            peptide_mass + delta_mass as mass, is_decoy or is_near_miss as is_false,
            key_of_peptide(sequence, is_decoy) as peptide, coalesce(pep, 2 * q_value) as pep
        from matches semi join current_searches using (search_id, run_id)
        where run_id in ({run_ids}) and q_value <= accepted_q() and not is_entrapment
    ),
    shifts as (
        -- An unplaced shift has the least say in naming a peak.
        select psm_id, product(coalesce(site_probability, if(position is null, 0.01, 0.5))) as sure,
            sum(hash(position, round(mass)::int) >> 8)::bigint as placed
        from match_shifts semi join accepted using (psm_id) group by psm_id
    ),
    species as (
        select peptide, round(mass) as nominal, min(pep) as pep, bool_and(is_false) as is_false
        from accepted group by all
    ),
    rates as (
        select pep, avg(is_false::int) over best as share, share / greatest(1 - share, 1e-9) as fdr
        from species window best as (order by pep)
    )
    select run_id, peptide, xor(peptide, coalesce(placed, 0)) as form, mass, charge,
        retention_time as time, faims_voltage, ion_mobility,
        greatest((1 - pep) * coalesce(sure, 1), 1e-6) as weight,
        first(psm_id) over same as psm_id, first(is_second) over same as is_second,
        pep <= (select coalesce(max(pep), 0) from rates where fdr <= {donor_fdr}) as may_transfer
    from accepted
    join (from spectra where run_id in ({run_ids})) using (spectrum_id, run_id)
    left join shifts using (psm_id)
    where not is_false and retention_time is not null and charge > 0 and mass > 0
    window same as (
        partition by form, round(mass, 2) order by accepted.is_second, weight desc, accepted.psm_id
    )
    order by run_id, spectrum_id, mass
"""


class _Run(NamedTuple):
    run_id: int
    first_feature: int
    last_feature: int


def refresh(connection: DuckDBPyConnection) -> None:
    """Quantify the experiments whose runs, features or current searches have changed."""
    for run_ids, state in outdated(connection):
        ids = _feature_ids(connection, run_ids)
        _quantify(connection, [_Run(run_id, *ids[run_id]) for run_id in run_ids], state)


def outdated(connection: DuckDBPyConnection) -> Iterator[tuple[list[int], str]]:
    """For each such experiment, its runs that have features, and the state that it is now in."""
    runs = connection.execute(_RUNS).fetchall()
    # A run's features never change, so those of a quantified run need not be read to tell.
    new = _feature_ids(connection, [run_id for _, state, run_id, _ in runs if state is None])
    searches: dict[int, dict[int, int]] = defaultdict(dict)
    states: dict[int, set[str | None]] = defaultdict(set)
    for experiment_id, state, run_id, search_id in runs:
        if state is not None or run_id in new:
            searches[experiment_id][run_id] = search_id
            states[experiment_id].add(state)
    q_value = accepted_q(connection)
    for experiment_id, own in searches.items():
        state = hashlib.sha256(repr((own, q_value)).encode()).hexdigest()[:16]
        if states[experiment_id] != {state}:
            yield list(own), state


def _feature_ids(connection: DuckDBPyConnection, run_ids: list[int]) -> dict[int, list[int]]:
    """The first and last feature of each of these runs that has any."""
    if not run_ids:
        return {}
    found = connection.execute(_FEATURE_IDS.format(run_ids=", ".join(map(str, run_ids))))
    return {run_id: ends for run_id, *ends in found.fetchall()}


def _quantify(connection: DuckDBPyConnection, runs: list[_Run], state: str) -> None:
    run_ids = ", ".join(str(run.run_id) for run in runs)
    for table in ("quantified_features", "quantified_runs"):
        connection.execute(f"delete from {table} where run_id in ({run_ids})")
    connection.execute(_ACCEPTED.format(run_ids=run_ids, donor_fdr=DONOR_FDR))

    def matches_of(run: int) -> Array:
        query = f"select * exclude (run_id) from to_quantify where run_id = {runs[run].run_id}"
        return _records(connection, f"{query} order by rowid", Match)

    def features_of(run: int) -> Array:
        query = f"""select * exclude (feature_id, run_id, profile), len(profile) as points
                    from features
                    where feature_id between {runs[run].first_feature} and {runs[run].last_feature}
                    order by feature_id"""
        return _records(connection, query, Feature)

    found = quantify(len(runs), matches_of, features_of, overlap.threads(connection))
    connection.execute("drop table to_quantify")
    ids, first_feature, _ = np.array(runs).T
    described = {"state": [state] * len(runs), "donors": found.donors, "time_sd": found.time_sd}
    rows.insert(connection, "quantified_runs", {"run_id": ids, **described})
    feature_id = first_feature[found.run] + found.feature
    quantified = {
        "feature_id": feature_id,
        "run_id": ids[found.run],
        "psm_id": found.psm_id,
        "intensity": found.intensity,
        "transfer_q_value": found.q_value,
    }
    order = np.argsort(feature_id)  # which compresses best
    rows.insert(connection, "quantified_features", {k: v[order] for k, v in quantified.items()})


def _records(connection: DuckDBPyConnection, query: str, layout: type[Record]) -> Array:
    """A query's rows as records with those fields. NULL becomes NaN."""
    found = connection.execute(query).fetchnumpy()
    result = records(len(next(iter(found.values()))), layout)
    for name, values in found.items():
        result[name] = np.ma.filled(values, np.nan) if np.ma.is_masked(values) else values
    return result
