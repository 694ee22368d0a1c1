"""Correcting stored reporter ions for the isotopic impurities of their reagents."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats.annotations.impurities import Reagent, read_impurities
from ptmdb.search.chemistry.isobaric import match_channels
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.reporters import without_impurities
from ptmdb.store import reporters
from ptmdb.workflows.commit import Written, commit
from ptmdb.workflows.manage import run_names

_CHANNELS = """select channel, mz, tolerance, is_empty from reporter_channels
               where run_id = {} order by channel"""
_IONS = """select spectrum_id, raw_intensity from reporter_ions
           where run_id = {} order by spectrum_id, channel"""


def correct(store: Path, path: Path, names: Sequence[str]) -> int:
    """Correct the named runs, or all that have reporter ions. Returns how many."""
    reagents = read_impurities(path)

    def write(connection: DuckDBPyConnection) -> Written[int]:
        runs = run_names.stored_runs(connection)
        runs = run_names.chosen(runs, names) if names else runs
        query = "select distinct run_id from reporter_channels"
        labelled = {run_id for (run_id,) in connection.execute(query).fetchall()}
        if not (runs := [run for run in runs if run.run_id in labelled]):
            whose = "these runs" if names else "the store"
            raise PtmdbError(f"{path} was not used: there are no reporter ions in {whose}.")
        for run in runs:
            try:
                _correct_run(connection, run.run_id, reagents)
            except PtmdbError as error:
                raise PtmdbError(f"{path} does not fit the run {run.name!r}: {error}") from None
        return Written(len(runs))

    return commit(store, write)


def _correct_run(connection: DuckDBPyConnection, run_id: int, reagents: dict[str, Reagent]) -> None:
    found = connection.execute(_CHANNELS.format(run_id)).fetchall()
    channels, mz, tolerances, are_empty = zip(*found, strict=True)
    matched = match_channels(reagents, channels)
    for channel, is_empty in zip(channels, are_empty, strict=True):
        if not is_empty and channel not in matched.values():
            raise PtmdbError(f"it has no row for {channel}. Add one, or name the runs of this kit.")
    shares = np.eye(len(channels))
    for name, channel in matched.items():
        row = channels.index(channel)
        shares[row] = _seen_in(reagents[name], channels, np.array(mz) - mz[row], tolerances[row])
    ids, raw = connection.execute(_IONS.format(run_id)).fetchnumpy().values()
    raw = np.reshape(raw, (-1, len(channels))).astype(float)
    pure = without_impurities(raw, shares)
    ids = np.asarray(ids)[:: len(channels)]
    reporters.insert_ions(
        connection, run_id, ids, channels, raw_intensity=raw, corrected_intensity=pure
    )
    connection.execute(f"update reporter_channels set is_corrected = true where run_id = {run_id}")


def _seen_in(
    reagent: Reagent, channels: Sequence[str], distances: Array, tolerance: float
) -> Array:
    """The share of a reagent in each channel, given their distances from its own in m/z."""
    named = match_channels([p for p in reagent.shares if isinstance(p, str)], channels)
    seen = np.zeros(len(channels))
    for place, share in reagent.shares.items():
        if not isinstance(place, str):
            seen += share * (np.abs(distances - place) <= tolerance)
        elif place in named:
            seen[channels.index(named[place])] += share
    return seen
