"""The elution profiles behind one row of a comparison."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ptmdb.store.connection import reading

_FEATURES = """
    select feature_id, run_id, psm_id, transfer_q_value is not null as is_transferred
    from quantified_features where psm_id in ({psm_ids}) and run_id in ({run_ids})
"""
_PROFILES = """
    with points as (
        select * from elution_profiles where feature_id in ({feature_ids})
    )
    select peptidoform, charge, run_id, runs.name as run, feature_id, is_transferred,
        retention_time, intensity
    from points join own using (feature_id, run_id) join runs using (run_id)
    join (select psm_id, peptidoform from matches where psm_id in ({psm_ids})) using (psm_id)
    where charge = (
        select charge from points group by charge order by sum(intensity) desc, charge limit 1
    )
    order by run_id, feature_id, retention_time
"""


def elution_profiles(path: Path, psm_ids: Sequence[int], run_ids: Sequence[int]) -> pa.Table:
    """The points of the most intense charge of the peptidoform that these matches stand for."""
    with reading(path) as connection:
        query = _FEATURES.format(psm_ids=_listed(psm_ids), run_ids=_listed(run_ids))
        connection.execute(f"create temp table own as {query}")
        feature_ids = [
            one for (one,) in connection.execute("select feature_id from own").fetchall()
        ]
        query = _PROFILES.format(psm_ids=_listed(psm_ids), feature_ids=_listed(feature_ids))
        return connection.execute(query).to_arrow_table()


def _listed(ids: Sequence[int]) -> str:
    return ", ".join(map(str, ids or [-1]))
