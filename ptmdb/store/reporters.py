"""Storing a run's reporter ions, and tying the user's channel labels to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ptmdb.search.chemistry import isobaric
from ptmdb.search.quantification.reporters import Peaks, Reporters, measure, reporter_region
from ptmdb.search.spectra.survey import REPORTER_REGION
from ptmdb.store import columns, rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from ptmdb.formats.spectra.run import Run
    from ptmdb.search.kernels.records import Array

_STORED_PEAKS = """
    select spectrum_id - {first} as spectrum, mz, intensity::double
    from (select spectrum_id, unnest(mz) as mz, unnest(intensity) as intensity
          from spectra where run_id = {run_id})
    where mz between {region[0]} and {region[1]}
"""


def add_reporters(connection: DuckDBPyConnection, run_id: int, run: Run) -> None:
    """Store the reporter ions of a stored run, if it has any: its MS3 scans', or else its own.

    Those that the store holds stay, unless they are from MS2 and the file has them in MS3.
    """
    query = f"select coalesce(max(ms_level), 0) from reporter_channels where run_id = {run_id}"
    ((stored_level,),) = connection.execute(query).fetchall()
    fixed = _fixed_masses(connection, run_id)
    for level, scans in ((3, run.ms3_peaks), (2, run.spectra)):
        if scans is not None and level > stored_level:
            peaks = reporter_region(scans.offsets, scans.mz, scans.intensity)
            if found := measure(peaks, int(np.count_nonzero(np.diff(scans.offsets))), fixed):
                _write(connection, run_id, found, level)
                return


def add_from_stored_spectra(connection: DuckDBPyConnection) -> None:
    """Measure the labelled runs of a store from before reporter ions were kept."""
    query = """select run_id, spectra, run_id in (select run_id from run_channels)
               from runs anti join reporter_channels using (run_id) order by run_id"""
    for run_id, spectra, has_channels in connection.execute(query).fetchall():
        fixed = _fixed_masses(connection, run_id)
        if has_channels or any(map(isobaric.is_isobaric, fixed)):
            first = _first_spectrum(connection, run_id)
            query = _STORED_PEAKS.format(first=first, run_id=run_id, region=REPORTER_REGION)
            peaks = Peaks(*connection.execute(query).fetchnumpy().values())
            if found := measure(peaks, spectra, fixed):
                _write(connection, run_id, found, 2)


def link_labels(connection: DuckDBPyConnection, run_id: int) -> list[str]:
    """Tie a run's rows of `run_channels` to its measured channels. Returns those that fit none."""
    typed, measured = (
        [channel for (channel,) in connection.execute(query).fetchall()]
        for table in ("run_channels", "reporter_channels")
        for query in [f"select channel from {table} where run_id = {run_id} order by channel"]
    )
    if not (typed and measured):
        return []
    matched = isobaric.match_channels(typed, measured)
    rows.consume(
        connection,
        f"""update run_channels set reporter = meant from incoming
            where run_id = {run_id} and channel = typed""",
        {"typed": typed, "meant": [matched.get(text) for text in typed]},
    )
    return [text for text in typed if text not in matched]


def insert_ions(
    connection: DuckDBPyConnection,
    run_id: int,
    spectrum_ids: Array,
    channels: Sequence[str],
    **intensities: Array,
) -> None:
    """Replace a run's rows of `reporter_ions`. Each matrix has spectra by channels."""
    connection.execute(f"delete from reporter_ions where run_id = {run_id}")
    numbers = columns.column(np.tile(np.arange(len(channels)), len(spectrum_ids)))
    rows.insert(
        connection,
        "reporter_ions",
        {
            "spectrum_id": np.repeat(spectrum_ids, len(channels)),
            "channel": pa.DictionaryArray.from_arrays(numbers, columns.column(channels)),
            "run_id": np.full(len(numbers), run_id),
            **{name: matrix.ravel() for name, matrix in intensities.items()},
        },
    )


def _fixed_masses(connection: DuckDBPyConnection, run_id: int) -> list[float]:
    query = f"""select distinct mass from fixed_modifications join search_runs using (search_id)
                where run_id = {run_id}"""
    return [mass for (mass,) in connection.execute(query).fetchall()]


def _first_spectrum(connection: DuckDBPyConnection, run_id: int) -> int:
    query = f"select min(spectrum_id) from spectra where run_id = {run_id}"
    return int(connection.execute(query).fetchall()[0][0])


def _write(connection: DuckDBPyConnection, run_id: int, found: Reporters, level: int) -> None:
    connection.execute(f"delete from reporter_channels where run_id = {run_id}")
    shared = {"run_id": run_id, "plex": found.plex, "tolerance": found.tolerance}
    shared |= {"ms_level": level, "is_corrected": False}
    own = {"channel": found.channels, "mz": found.mz, "is_empty": found.is_empty}
    repeated = {name: [value] * len(found.channels) for name, value in shared.items()}
    rows.insert(connection, "reporter_channels", repeated | own)
    spectrum_ids = _first_spectrum(connection, run_id) + found.spectra
    insert_ions(connection, run_id, spectrum_ids, found.channels, raw_intensity=found.intensity)
    link_labels(connection, run_id)
