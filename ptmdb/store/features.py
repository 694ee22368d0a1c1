"""Storing a run's MS1 features, and what they say about its spectra."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.features import PROFILE_POINTS
from ptmdb.store import columns, rows
from ptmdb.store.connection import reading

_SPECTRA = """
    update spectra set precursor_purity = incoming.purity, faims_voltage = incoming.voltage,
        ion_mobility = incoming.mobility
    from incoming where spectra.spectrum_id = incoming.spectrum_id
"""


class RunFeatures(NamedTuple):
    """The last three arrays have an element for each spectrum, which is NaN where unknown."""

    content_hash: str  # of the run
    features: Array  # `Feature` records, in order of m/z
    purity: Array
    voltage: Array
    mobility: Array


def lacks_features(store: Path, content_hash: str) -> bool:
    """Whether the store holds this run, but no features of it."""
    with reading(store) as connection:
        return _bare_run(connection, content_hash) is not None


def _bare_run(connection: DuckDBPyConnection, content_hash: str) -> int | None:
    run_id = rows.find_id(connection, "runs", "run_id", {"content_hash": content_hash})
    query = f"select 1 from features where run_id = {run_id} limit 1"
    return None if run_id is None or connection.execute(query).fetchall() else run_id


def add_features(connection: DuckDBPyConnection, found: RunFeatures) -> None:
    """Give a stored run its features. One that has some keeps them."""
    if (run_id := _bare_run(connection, found.content_hash)) is None:
        return
    features, first = found.features, rows.next_id(connection, "features", "feature_id")
    is_point = np.arange(PROFILE_POINTS) < features["points"][:, None]
    offsets = np.append(0, np.cumsum(is_point.sum(1)))
    described = {
        name: features[name]
        for name in features.dtype.names or ()
        if name not in ("points", "profile", "padding")
    }
    described["feature_id"] = first + np.arange(len(features))
    described["run_id"] = np.full(len(features), run_id)
    described["profile"] = columns.lists(offsets, features["profile"][is_point])
    rows.insert(connection, "features", described)
    query = f"select min(spectrum_id) from spectra where run_id = {run_id}"
    ids = connection.execute(query).fetchall()[0][0] + np.arange(len(found.purity))
    spectra = {name: getattr(found, name) for name in ("purity", "voltage", "mobility")}
    rows.consume(connection, _SPECTRA, {"spectrum_id": ids, **spectra})
