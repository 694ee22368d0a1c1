"""The spectra that shift peaks are checked on, kept together in a table of their own.

DuckDB unpacks some two thousand spectra to read one. So a sample that is scattered over a large
store is gathered once, and a later refresh fetches only the few spectra that are new to it.
"""

from collections.abc import Iterable, Set
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.search.kernels.records import Array

_COLUMNS = "spectrum_id, precursor_mz, activation, mz, intensity"
_GAP = 4096  # spectra between two that are wanted, from which a second query costs less
_WIDE = 1_000_000  # a range of ids in which constants repay their parsing by the blocks they skip


class StoredSpectrum(NamedTuple):
    precursor_mz: float
    activation: str | None
    mz: Array
    intensity: Array


def among(column: str, ids: Iterable[int | None]) -> str:
    """A condition by which DuckDB can skip the blocks that hold none of these ids."""
    listed = sorted({number for number in ids if number}) or [0]
    values = f"select unnest('{listed}'::bigint[])"
    if listed[-1] - listed[0] > _WIDE:
        values = ", ".join(map(str, listed))
    return f"{column} between {listed[0]} and {listed[-1]} and {column} in ({values})"


def keep(connection: DuckDBPyConnection, wanted: Set[int]) -> dict[int, StoredSpectrum]:
    """Make `sampled_spectra` hold just these spectra, and return them by `spectrum_id`."""
    held = {
        row[0] for row in connection.execute("select spectrum_id from sampled_spectra").fetchall()
    }
    if unwanted := held - wanted:
        connection.execute(f"delete from sampled_spectra where {among('spectrum_id', unwanted)}")
    if missing := sorted(wanted - held):
        for stretch in np.split(missing, np.flatnonzero(np.diff(missing) > _GAP) + 1):
            connection.execute(
                f"""insert into sampled_spectra by name
                    select {_COLUMNS} from spectra where {among("spectrum_id", stretch.tolist())}"""
            )
    table = connection.execute(f"select {_COLUMNS} from sampled_spectra").to_arrow_table()
    scalars = (column.to_pylist() for column in table.columns[:3])
    peaks = _lists(table["mz"], np.float64), _lists(table["intensity"], np.float32)
    return {key: StoredSpectrum(*row) for key, *row in zip(*scalars, *peaks, strict=True)}


def _lists(column: pa.ChunkedArray, kind: type[np.float32 | np.float64]) -> list[Array]:
    """Each row's values. Arrow's own conversion would first import pandas."""
    found = []
    for chunk in column.chunks:
        values = np.frombuffer(chunk.values.buffers()[1] or b"", kind)[chunk.values.offset :]
        found += [values[start:stop] for start, stop in pairwise(chunk.offsets.to_pylist())]
    return found
