"""Storing runs with their spectra and labels, each only once."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from ptmdb.search.spectra.batch import MAX_CHARGE, Activation
from ptmdb.store import columns, rows, samples
from ptmdb.store.records import KnownRun

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from ptmdb.formats.spectra.run import Run

_SPECTRA_AT_ONCE = 256  # DuckDB takes long lists about twice as fast in small pieces
_ACTIVATIONS: dict[int, str | None] = {
    **{activation.value: activation.name for activation in Activation},
    Activation.UNKNOWN: None,
    Activation.ETHCD: "EThcD",
}
_KNOWN_RUNS = """
    select runs.content_hash, runs.name, experiments.name, samples.name, max(done.search_id)
    from incoming
    join runs using (content_hash)
    join samples using (sample_id)
    join experiments using (experiment_id)
    left join (
        select run_id, search_id, settings_key from search_runs join searches using (search_id)
    ) as done on done.run_id = runs.run_id and done.settings_key = incoming.settings_key
    group by all
"""


class StoredRun(NamedTuple):
    """Spectrum i of the run has the id first_spectrum_id + i."""

    run_id: int
    first_spectrum_id: int


def find_runs(
    connection: DuckDBPyConnection, content_hashes: Sequence[str], settings_key: str
) -> dict[str, KnownRun]:
    """Those of the runs that the store holds, by content hash."""
    asked = {"content_hash": content_hashes, "settings_key": [settings_key] * len(content_hashes)}
    found = rows.consume(connection, _KNOWN_RUNS, asked)
    return {content_hash: KnownRun(*labels) for content_hash, *labels in found}


def add_run(
    connection: DuckDBPyConnection,
    run: Run,
    experiment: str,
    sample: str | None,
    condition: str | None,
    replicate: str | None,
) -> StoredRun:
    """Store a run and label its sample. One that is already there keeps its spectra and labels."""
    labels = condition, replicate
    if run_id := rows.find_id(connection, "runs", "run_id", {"content_hash": run.content_hash}):
        samples.label_sample(connection, run_id, labels, overwrite=False)
        query = f"select min(spectrum_id) from spectra where run_id = {run_id}"
        return StoredRun(run_id, connection.execute(query).fetchall()[0][0])
    name = _free_name(connection, run.name)
    sample_id = samples.add_sample(
        connection, experiment, sample or name, labels, may_pool=bool(sample)
    )
    run_id = rows.add_row(
        connection,
        "runs",
        "run_id",
        {
            "sample_id": sample_id,
            "name": name,
            "path": str(run.path.absolute()),
            "format": run.format,
            "content_hash": run.content_hash,
            "spectra": run.spectra.size,
            "left_out": json.dumps(run.left_out, sort_keys=True),
        },
    )
    samples.label_sample(connection, run_id, labels, overwrite=False)
    stored = StoredRun(run_id, rows.next_id(connection, "spectra", "spectrum_id"))
    _add_spectra(connection, run, stored)
    return stored


def _free_name(connection: DuckDBPyConnection, name: str) -> str:
    """The name, or `name (2)` and so on where another run has it."""
    names = samples.names_for(name)
    return next(
        free for free in names if not rows.find_id(connection, "runs", "run_id", {"name": free})
    )


def _add_spectra(connection: DuckDBPyConnection, run: Run, stored: StoredRun) -> None:
    spectra = run.spectra
    allowed = (spectra.charges[:, None] >> np.arange(MAX_CHARGE + 1)) & 1
    charge_offsets = np.append(0, np.cumsum(allowed.sum(axis=1)))
    table = columns.table(
        {
            "spectrum_id": stored.first_spectrum_id + np.arange(spectra.size),
            "run_id": np.full(spectra.size, stored.run_id),
            "title": run.titles,
            "scan": run.scans,
            "position": run.positions,
            "precursor_mz": spectra.precursor_mz,
            "charges": columns.lists(charge_offsets, np.nonzero(allowed)[1]),
            "retention_time": spectra.retention_time,
            "activation": [_ACTIVATIONS[code] for code in spectra.activation.tolist()],
            "isolation_only": run.isolation_only,
            "mz": columns.lists(spectra.offsets, spectra.mz),
            "intensity": columns.lists(spectra.offsets, spectra.intensity),
        },
    )
    pieces = pa.Table.from_batches(table.to_batches(_SPECTRA_AT_ONCE), table.schema)
    rows.insert(connection, "spectra", pieces)
