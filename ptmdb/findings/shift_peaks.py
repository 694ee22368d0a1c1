"""Finding the store's shift peaks, the masses that recur among its accepted matches."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry
from ptmdb.findings.observed_shifts import Background, observe
from ptmdb.findings.peak_descriptions import describe
from ptmdb.findings.profiles import Row
from ptmdb.findings.sampled_spectra import among
from ptmdb.search.inference.shift_peaks import Cells, Peak, assign, find_peaks
from ptmdb.store import rows
from ptmdb.store.overlap import beside

_TABLES = (
    *("peaks", "peak_names", "peak_residues", "peak_explanations"),
    *("peak_formulas", "peak_ions", "peak_losses"),
)
_CELLS = """
    select mass_key, round(sum(total_mass) / sum(shifts), 6) as mass, sum(shifts)::bigint as shifts
    from shift_aggregates where is_accepted group by mass_key
"""
# The three other shifts that share most protein positions with each.
_SAME_SITES = """
    update peaks set same_site_shifts = shared.masses from (
        with spots as (
            select distinct peak_id, protein_id, start + residue_number as position
            from placed join peptide_leads using (peptide_key) where residue_number is not null
        ),
        pairs as (
            select one.peak_id, other.peak_id as other_id, count(*) as sites
            from spots as one join spots as other using (protein_id, position)
            where one.peak_id != other.peak_id group by all
        )
        select pairs.peak_id,
            array_to_string(arg_max(printf('%+.3f', mass), (sites, mass), 3), ' ') as masses
        from pairs join peaks on peaks.peak_id = other_id group by pairs.peak_id
    ) as shared
    where peaks.peak_id = shared.peak_id
"""


def refresh(
    connection: DuckDBPyConnection,
    catalogue: Sequence[Entry],
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Find the shift peaks among `shift_aggregates`; describe and count them.

    `meanwhile` has the connection, with `peak_keys` complete, while their spectra are examined.
    """
    for table in ("peak_keys", "peak_counts", *_TABLES):
        connection.execute(f"delete from {table}")
    found = _find(connection)
    observed, background = observe(connection, found) if found else ([], Background({}, {}))
    described = describe(connection, catalogue, observed, background) if observed else iter(())
    kept = among("peak_id", (peak.peak_id for peak in observed))

    def count() -> None:
        connection.execute(f"delete from peak_keys where not ({kept})")
        connection.execute("insert into peak_counts by name from count_peaks() order by peak_id")
        meanwhile()

    tables: dict[str, list[Row]] = {name: [] for name in _TABLES}
    for peak, new in beside(connection, lambda: list(described), count)[0]:
        for name, own in new.items():
            tables[name] += [{"peak_id": peak.peak_id, **row} for row in own]
    for name, records in tables.items():
        rows.insert_records(connection, name, records)
    connection.execute(_SAME_SITES if observed else "delete from sampled_spectra")


def _find(connection: DuckDBPyConnection) -> dict[int, Peak]:
    """The clusters of mass by their ids, whose cells are written to `peak_keys`."""
    found = find_peaks(Cells(*connection.execute(_CELLS).fetchnumpy().values()))
    if not found:
        return {}
    ids = _number(connection, found)
    query = "select mass_key & 15 from shift_aggregates union select mass_key & 15 from null_shifts"
    levels = sorted(level for (level,) in connection.execute(query).fetchall())
    keys, owners = assign(found, np.array(levels))
    rows.insert(connection, "peak_keys", {"mass_key": keys, "peak_id": np.array(ids)[owners]})
    return dict(zip(ids, found, strict=True))


def _number(connection: DuckDBPyConnection, found: Sequence[Peak]) -> list[int]:
    """An id for each shift peak: the one that its mass had before, or else a new one."""
    earlier = connection.execute("select mass, peak_id from peak_numbers order by mass").fetchall()
    masses = [mass for mass, _ in earlier]
    pairs = sorted(
        (abs(masses[old] - peak.mass), index, earlier[old][1])
        for index, peak in enumerate(found)
        for place in [bisect_left(masses, peak.mass)]
        for old in range(max(place - 1, 0), min(place + 1, len(masses)))
        if abs(masses[old] - peak.mass) <= peak.width
    )
    ids: dict[int, int] = {}
    taken = set()
    for _, index, peak_id in pairs:
        if index not in ids and peak_id not in taken:
            ids[index] = peak_id
            taken.add(peak_id)
    new = [index for index in range(len(found)) if index not in ids]
    new.sort(key=lambda index: -found[index].shifts)
    ids |= {index: len(earlier) + number for number, index in enumerate(new, 1)}
    latest = {peak_id: mass for mass, peak_id in earlier} | {ids[i]: found[i].mass for i in ids}
    connection.execute("delete from peak_numbers")
    rows.insert(connection, "peak_numbers", {"peak_id": list(latest), "mass": [*latest.values()]})
    return [ids[index] for index in range(len(found))]
