"""Writing an imported search, and finding the stored runs and proteins that it refers to."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.store import rows, searches
from ptmdb.store.connection import reading
from ptmdb.store.records import SearchRecord

_RUNS_NAMED = r"""
    select
        incoming.name,
        content_hash,
        format,
        list(title order by spectrum_id),
        list(scan order by spectrum_id),
        list(position order by spectrum_id),
        list(precursor_mz order by spectrum_id),
        list(retention_time order by spectrum_id)
    from runs
    join incoming on incoming.name in (runs.name, regexp_replace(runs.name, ' \(\d+\)$', ''))
    join spectra using (run_id)
    group by incoming.name, content_hash, format, run_id
    order by format = 'results', run_id
"""
_PROTEINS = """
    select accession, arg_max(header, protein_id), arg_max(sequence, protein_id)
    from proteins semi join incoming using (accession)
    group by accession
"""
_LABELS = """
    update matches set proteins = labelled.label
    from (
        select runs.run_id, first_id + spectrum as spectrum_id, label
        from incoming
        join runs using (content_hash)
        join (select run_id, min(spectrum_id) as first_id from spectra group by all) using (run_id)
    ) as labelled
    where matches.search_id = {search_id} and matches.spectrum_id = labelled.spectrum_id
"""


class StoredSpectra(NamedTuple):
    """A stored run without its peaks. The lists have one entry per spectrum."""

    content_hash: str
    format: str
    titles: list[str]
    scans: list[int | None]
    positions: list[int]
    precursor_mz: list[float]
    retention_times: list[float | None]


def runs_named(path: Path, names: Collection[str]) -> list[tuple[str, StoredSpectra]]:
    """The stored runs of these names, `name (2)` included; those with peaks come first."""
    if not (names and path.exists()):
        return []
    with reading(path) as connection:
        found = rows.consume(connection, _RUNS_NAMED, {"name": sorted(names)})
    return [(name, StoredSpectra(*rest)) for name, *rest in found]


def stored_proteins(path: Path, accessions: Collection[str]) -> dict[str, tuple[str, str]]:
    """The latest header and sequence of those accessions that the store holds."""
    if not (accessions and path.exists()):
        return {}
    with reading(path) as connection:
        found = rows.consume(connection, _PROTEINS, {"accession": sorted(accessions)})
    return {accession: (header, sequence) for accession, header, sequence in found}


def write_import(
    connection: DuckDBPyConnection, record: SearchRecord, labels: Sequence[str | None]
) -> searches.StoredSearch:
    """Write an imported search. `labels` has each match's proteins as its file names them."""
    stored = searches.write_search(connection, record)
    if stored.is_new:  # the store could name only the proteins whose sequences it has
        hashes = [entry.run.content_hash for entry in record.runs]
        labelled = {
            "content_hash": [hashes[run] for run in record.matches["run"].to_pylist()],
            "spectrum": record.matches["spectrum"].to_pylist(),
            "label": labels,
        }
        rows.consume(connection, _LABELS.format(search_id=stored.search_id), labelled)
    return stored
