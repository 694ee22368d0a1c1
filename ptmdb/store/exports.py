"""Reading chosen matches out of a store, a bounded number at a time."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.exports.matches import Match, Place, RunInfo, Search, Selection, Shift
from ptmdb.formats.exports.mgf import Peaks
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.store import columns, queries, rows

CHUNK_MATCHES = 50_000
_CHUNK_ROWS = 2_000  # as Python objects, or with their peaks
_CHOOSING_SECONDS = 3600.0

_CHOSEN = """
    select psm_id, run_id, is_decoy
    from psms
    where (q_value <= $q_value or $q_value >= 1)
        and not is_entrapment
        and ($decoys or not is_decoy)
        and (len($experiments::text[]) = 0 or list_contains($experiments, experiment))
        and (len($samples::text[]) = 0 or list_contains($samples, sample))
        and (
{where}
        )
    order by search_id, run_id, psm_id
"""
_RUNS = """
    select
        runs.run_id, runs.name, path, format, has_scans, fragment_tolerance, fragment_unit,
        search_id, method, ptmdb_version, searches.database_id, protein_databases.name,
        enzyme, missed_cleavages,
        (select list((site, mass) order by site, mass) from fixed_modifications as own
            where own.search_id = searches.search_id)
    from runs
    semi join incoming using (run_id)
    join current_searches using (run_id)
    join search_runs using (run_id, search_id)
    join searches using (search_id)
    join protein_databases using (database_id)
    left join digests using (digest_id)
    join (select run_id, count(scan) = count(*) as has_scans from spectra group by all)
        using (run_id)
    order by search_id, runs.run_id
"""
# The range lets DuckDB skip the rest of each table.
_MATCHES = """
    with chosen as materialized (from incoming),
    shifts as (
        select
            psm_id,
            list(
                struct_pack(position, residue, mass, site_probability, name, unimod_accession)
                order by shift
            ) as shifts
        from psm_shifts semi join chosen using (psm_id)
        where psm_id between {first} and {last}
        group by psm_id
    ),
    places as (
        select
            psm_id,
            list(
                struct_pack(
                    accession,
                    protein_id,
                    start,
                    before := if(start = 1, '-', proteins.sequence[start - 1]),
                    after := coalesce(nullif(proteins.sequence[start + len(m.sequence)], ''), '-')
                )
                order by accession, start
            ) as places
        from match_proteins
        semi join chosen using (psm_id)
        join matches as m using (psm_id)
        join proteins using (protein_id)
        where psm_id between {first} and {last} and not is_decoy
        group by psm_id
    )
    select psms.*, coalesce(shifts, []) as shifts, spectra.position as _position, places as _places
    from psms
    join chosen using (psm_id)
    join spectra using (spectrum_id)
    left join shifts using (psm_id)
    left join places using (psm_id)
    where psm_id between {first} and {last}
    order by chosen.turn
"""
_INPUTS = """
    select path as name, false as is_only_a_name from runs
    union select file, false from imports
    union select name, true from protein_databases
"""
_PEAKS = """
    select mz, intensity from incoming join spectra using (spectrum_id)
    where spectrum_id between {first} and {last} order by turn
"""


class Choice(NamedTuple):
    """Which matches to write. An empty list is no restriction."""

    experiments: Sequence[str]
    samples: Sequence[str]
    q_value: float | None
    where: str | None
    decoys: bool


class Chosen(NamedTuple):
    """The matches that a choice comes to, in the order in which they are written."""

    psm_ids: NDArray[np.int64]
    run_ids: list[int]
    decoys: int


def choose(path: Path, choice: Choice) -> Chosen:
    """Apply a choice to the current searches. Its condition runs as any user's query does."""
    for kind, names in (("experiment", choice.experiments), ("sample", choice.samples)):
        if names:
            _check_names(path, kind, names)
    parameters = choice._asdict()
    query = _CHOSEN.format(where=parameters.pop("where") or "true")
    table = queries.select(path, query, parameters, _CHOOSING_SECONDS)
    ids = table["psm_id"].to_numpy().astype(np.int64)
    return Chosen(
        ids, table["run_id"].unique().to_pylist(), int(table["is_decoy"].to_numpy().sum())
    )


def _check_names(path: Path, kind: str, names: Sequence[str]) -> None:
    query = f"select distinct name from {kind}s order by name"
    known = queries.select(path, query, (), _CHOOSING_SECONDS)["name"].to_pylist()
    if unknown := [name for name in names if name not in known]:
        listed = ", ".join(known[:20]) + ", ..." * (len(known) > 20)
        raise PtmdbError(f"{path} has no {kind} {unknown[0]!r}. It has: {listed or 'none'}.")


def is_input(path: Path, file: Path) -> bool:
    """Whether a file may be the user's own spectra, proteins or results, which must not be lost."""
    listed = queries.select(path, _INPUTS, (), _CHOOSING_SECONDS).to_pylist()
    return any(
        file.name in row["name"].split(" + ")
        if row["is_only_a_name"]
        else Path(row["name"]).name == file.name and Path(row["name"]).resolve() == file.resolve()
        for row in listed
    )


def selection(connection: DuckDBPyConnection, chosen: Chosen, q_value: float) -> Selection:
    """The chosen matches, which are read as they are used."""
    runs = {}
    for *run, number, method, version, base, name, enzyme, missed, fixed in rows.consume(
        connection, _RUNS, {"run_id": chosen.run_ids}
    ):
        on_sites = FixedModifications(tuple(fixed or ()))
        search = Search(number, method, version, base, name, enzyme, missed, on_sites)
        runs[run[0]] = RunInfo._make([*run, search])

    def sequences(protein_ids: Collection[int]) -> dict[int, str]:
        query = "select protein_id, sequence from proteins semi join incoming using (protein_id)"
        asked = {"protein_id": np.array(sorted(protein_ids), np.int64)}
        return dict(rows.consume(connection, query, asked))

    matches = (
        _match(row, runs[row["run_id"]])
        for table in _chunks(connection, chosen)
        for batch in table.to_batches(_CHUNK_ROWS)
        for row in batch.to_pylist()
    )
    return Selection(list(runs.values()), matches, sequences, q_value)


def tables(connection: DuckDBPyConnection, chosen: Chosen) -> Iterator[pa.Table]:
    """The chosen rows of `psms`, each with a list of its shifts."""
    return (table.drop_columns(["_position", "_places"]) for table in _chunks(connection, chosen))


def with_peaks(
    connection: DuckDBPyConnection, matches: Iterator[Match]
) -> Iterator[tuple[Match, Peaks]]:
    """Each match with its spectrum's m/z and heights."""
    while some := list(islice(matches, _CHUNK_ROWS)):
        ids = np.array([match.row["spectrum_id"] for match in some], np.int64)
        table = _fetch(connection, _PEAKS, "spectrum_id", ids)
        for match, mz, intensity in zip(some, table["mz"], table["intensity"], strict=True):
            yield match, (mz.values.to_numpy(), intensity.values.to_numpy())


def _chunks(connection: DuckDBPyConnection, chosen: Chosen) -> Iterator[pa.Table]:
    for start in range(0, len(chosen.psm_ids), CHUNK_MATCHES):
        ids = chosen.psm_ids[start : start + CHUNK_MATCHES]
        table = _fetch(connection, _MATCHES, "psm_id", ids)
        if table.num_rows != len(ids):
            raise PtmdbError("The store changed as the export began. Export again.")
        yield table


def _fetch(
    connection: DuckDBPyConnection, query: str, key: str, ids: NDArray[np.int64]
) -> pa.Table:
    asked = columns.table({key: ids, "turn": np.arange(len(ids))})
    connection.register("incoming", asked.__arrow_c_stream__())
    table = connection.execute(query.format(first=ids.min(), last=ids.max())).to_arrow_table()
    connection.unregister("incoming")
    return table


def _match(row: dict[str, Any], run: RunInfo) -> Match:
    shifts = [Shift(*(shift[name] for name in Shift._fields)) for shift in row.pop("shifts")]
    places = [
        Place(accession, protein, start, before.replace("*", "-"), after.replace("*", "-"))
        for accession, protein, start, before, after in map(dict.values, row.pop("_places") or ())
    ]
    # Decoys, and imported proteins without a sequence, have only their names.
    named = row["proteins"] or ""
    placed = {part for place in places for part in place.accession.split(";")}
    places += [
        Place(name)
        for name in named.split(";")
        if name and name.removeprefix("CON__") not in placed and name not in placed
    ]
    return Match(row, run, row.pop("_position"), shifts, places)
