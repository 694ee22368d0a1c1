"""Reading chosen matches out of a store, a bounded number at a time."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.exports.matches import Match, Place, RunInfo, Search, Selection, Shift
from ptmdb.formats.exports.mgf import Peaks
from ptmdb.reports.exports.choices import Chosen
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.store import columns, rows

CHUNK_MATCHES = 50_000
_CHUNK_ROWS = 2_000  # as Python objects, or with their peaks
_RUNS = """
    select
        runs.run_id, runs.name, path, format, has_scans, fragment_tolerance, fragment_unit,
        search_id, method, ptmdb_version, searches.database_id, protein_databases.name,
        rule, missed_cleavages,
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
    tied as (
        select psm_id, shift, list(site.position order by site.position) as positions
        from (
            from shift_sites semi join chosen using (psm_id)
            semi join (from match_shifts where position is null) using (psm_id, shift)
            where psm_id between {first} and {last}
            qualify probability = max(probability) over (partition by psm_id, shift)
        ) as site
        group by all
    ),
    shifts as (
        select
            psm_id,
            list(
                struct_pack(position, residue, mass, site_probability, name, unimod_accession)
                order by shift
            ) as shifts,
            list(positions order by shift) as ties
        from psm_shifts semi join chosen using (psm_id)
        left join tied using (psm_id, shift)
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
    select
        psms.*, coalesce(shifts, []) as shifts,
        spectra.position as _position, places as _places, coalesce(ties, []) as _ties
    from psms
    join chosen using (psm_id)
    join spectra using (spectrum_id)
    left join shifts using (psm_id)
    left join places using (psm_id)
    where psm_id between {first} and {last}
    order by chosen.turn
"""
_PEAKS = """
    select mz, intensity from incoming join spectra using (spectrum_id)
    where spectrum_id between {first} and {last} order by turn
"""


def selection(connection: DuckDBPyConnection, chosen: Chosen, q_value: float) -> Selection:
    """The chosen matches, which are read as they are used."""
    runs = {}
    for *run, number, method, version, base, name, enzyme, missed, fixed in rows.consume(
        connection, _RUNS, {"run_id": chosen.run_ids}
    ):
        on_sites = FixedModifications(tuple(fixed or ()))
        search = Search(number, method, version, base, name, enzyme, missed, on_sites)
        runs[run[0]] = RunInfo._make([*run, search])

    matches = (
        _match(row, runs[row["run_id"]])
        for table in _chunks(connection, chosen)
        for batch in table.to_batches(_CHUNK_ROWS)
        for row in batch.to_pylist()
    )
    return Selection(list(runs.values()), matches, partial(sequences, connection), q_value)


def sequences(connection: DuckDBPyConnection, protein_ids: Collection[int]) -> dict[int, str]:
    """Proteins' sequences by id."""
    query = "select protein_id, sequence from proteins semi join incoming using (protein_id)"
    asked = {"protein_id": np.array(sorted(protein_ids), np.int64)}
    return dict(rows.consume(connection, query, asked))


def count_unplaced(connection: DuckDBPyConnection, chosen: Chosen) -> int:
    """How many of the chosen matches have a shift without a position."""
    query = """select count(distinct psm_id) from match_shifts semi join incoming using (psm_id)
        where position is null"""
    return int(rows.consume(connection, query, {"psm_id": chosen.psm_ids})[0][0])


def tables(connection: DuckDBPyConnection, chosen: Chosen) -> Iterator[pa.Table]:
    """The chosen rows of `psms`, each with a list of its shifts."""
    return (
        table.drop_columns(["_position", "_places", "_ties"])
        for table in _chunks(connection, chosen)
    )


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
    shifts = []
    for shift, tied in zip(row.pop("shifts"), row.pop("_ties"), strict=True):
        shift["ambiguous_sites"] = tuple(tied) if len(tied or ()) > 1 else ()
        shifts.append(Shift(*(shift[name] for name in Shift._fields)))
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
