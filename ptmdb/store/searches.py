"""Writing a search: its settings, proteins, runs and matches.

The dataclasses that these functions take are documented in `ptmdb.store.records`.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.formats.spectra.run import Run
from ptmdb.store import matches, proteins, reporters, rows, runs, samples
from ptmdb.store.connection import reading
from ptmdb.store.records import (
    KnownRun,
    SearchRecord,
)
from ptmdb.version import __version__


class StoredSearch(NamedTuple):
    search_id: int
    is_new: bool


def known_runs(path: Path, content_hashes: Iterable[str], settings_key: str) -> dict[str, KnownRun]:
    """Those of the runs that the store holds, by content hash. Empty if there is no store."""
    if not path.exists():
        return {}
    with reading(path) as connection:
        return runs.find_runs(connection, list(content_hashes), settings_key)


def as_stored(path: Path, run: Run) -> Run:
    """A run that the store holds, with the precursors that it was stored with.

    A later reader may find better ones in the same file, but all matches of a spectrum must refer
    to the one precursor that the store has for it.
    """
    query = """select precursor_mz from spectra
               where run_id = (select run_id from runs semi join incoming using (content_hash))
               order by spectrum_id"""
    with reading(path) as connection:
        found = rows.consume(connection, query, {"content_hash": [run.content_hash]})
    if len(found) != run.spectra.size:  # another process has just removed it
        return run
    return replace(run, spectra=run.spectra._replace(precursor_mz=np.array(found).ravel()))


def write_parts(connection: DuckDBPyConnection, parts: Iterable[SearchRecord]) -> StoredSearch:
    """Write records that differ only in their runs and matches as one search, one at a time."""
    stored = StoredSearch(0, is_new=False)
    for record in parts:
        part = write_search(connection, record, stored.search_id if stored.is_new else None)
        stored = max(stored, part, key=lambda search: (search.is_new, search.search_id))
    return stored


def write_search(
    connection: DuckDBPyConnection, record: SearchRecord, search_id: int | None = None
) -> StoredSearch:
    """Write a search's rows in the caller's transaction, or add them to the search `search_id`.

    Runs that the store has already searched with these settings are left out. If that is all of
    them, nothing changes, and the id is that of the latest such search.
    """
    hashes = [entry.run.content_hash for entry in record.runs]
    known = runs.find_runs(connection, hashes, record.settings_key)
    searched = {content: run.search_id for content, run in known.items() if run.search_id}
    # A run that the record holds twice is written once.
    pending = [
        hashes.index(content) for content in dict.fromkeys(hashes) if content not in searched
    ]
    if not pending:
        return StoredSearch(max(searched.values()), is_new=False)
    database_id = proteins.add_database(connection, record.proteins)
    search_id = search_id or _add_search(connection, record, database_id)
    stored = {}
    for index in pending:
        entry = record.runs[index]
        labels = entry.sample, entry.condition, entry.replicate
        stored[index] = runs.add_run(connection, entry.run, record.experiment, *labels)
        ids = {"search_id": search_id, "run_id": stored[index].run_id}
        rows.insert_row(connection, "search_runs", ids | asdict(entry.searched))
        reporters.add_reporters(connection, stored[index].run_id, entry.run)
    samples.unify_conditions(connection, [run.run_id for run in stored.values()])
    matches.add_matches(connection, record, search_id, database_id, stored)
    if record.details:
        record.details(connection, search_id)
    return StoredSearch(search_id, is_new=True)


def _add_search(connection: DuckDBPyConnection, record: SearchRecord, database_id: int) -> int:
    digest_id = (
        proteins.add_digest(connection, database_id, record.digest) if record.digest else None
    )
    search_id = rows.add_row(
        connection,
        "searches",
        "search_id",
        {
            "method": record.method,
            "settings": json.dumps(dict(record.settings), sort_keys=True),
            "settings_key": record.settings_key,
            "ptmdb_version": __version__,
            "database_id": database_id,
            "digest_id": digest_id,
        },
    )
    for site, mass in record.fixed_modifications:
        fixed = {"search_id": search_id, "site": site, "mass": mass}
        rows.insert_row(connection, "fixed_modifications", fixed)
    return search_id
