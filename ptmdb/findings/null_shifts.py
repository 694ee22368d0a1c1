"""The null for shift peaks: the shifts of decoys and near misses, which compete with them."""

from collections.abc import Collection, Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.search.fdr.shift_peaks import Clusters, expected_by_chance, q_values
from ptmdb.search.inference.shift_peaks import Cells, assign, find_peaks
from ptmdb.search.kernels.records import Array

_CURRENT = """
    create or replace temp table nulls as
    select peptide_key, mass_key, mass, peak_id
    from null_shifts semi join current_searches using (search_id, run_id)
    left join (from peak_keys where peak_id in ({peak_ids})) using (mass_key)
    where q_value <= accepted_q()
"""
# A peptide whose spectra disagree goes to the side with more of them, and in a tie to the null.
_CONTESTS = """
    select peak_id, count(*), count(wins) from (
        select peak_id, peptide_key, count(*) as losses from nulls where peak_id is not null
        group by all
    )
    left join (select peak_id, peptide_key, sum(shifts) as wins from placed group by all)
        using (peak_id, peptide_key)
    where losses >= coalesce(wins, 0) group by peak_id
"""
_OTHER_NULLS = """
    select mass_key, peptide_key, round(avg(mass), 6) as mass from nulls where peak_id is null
    group by all order by all
"""
_STRAYS = """
    select round(min(total_mass / shifts), 6) as mass
    from shift_aggregates anti join (from peak_keys where peak_id in ({peak_ids})) using (mass_key)
    where is_accepted group by peptide_key, round(total_mass / shifts, 1)
"""


class Contest:
    """The shift peaks against the null, by peptides."""

    def __init__(self, connection: DuckDBPyConnection, peaks: Sequence[ObservedShift]) -> None:
        self._ids = [peak.peak_id for peak in peaks]
        peak_ids = ", ".join(map(str, self._ids))
        connection.execute(_CURRENT.format(peak_ids=peak_ids))
        lost = {row[0]: row[1:] for row in connection.execute(_CONTESTS).fetchall()}
        self.nulls: dict[int, int] = {peak_id: nulls for peak_id, (nulls, _) in lost.items()}
        rows = [
            (peak.mass, peak.width, peak.peptides - taken, nulls)
            for peak in peaks
            for nulls, taken in [lost.get(peak.peak_id, (0, 0))]
        ]
        keys, peptides, masses = connection.execute(_OTHER_NULLS).fetchnumpy().values()
        null_rows, self._is_catalogued, is_stray = _null_peaks(keys, peptides, masses)
        strays = connection.execute(_STRAYS.format(peak_ids=peak_ids)).fetchnumpy()["mass"]
        self._clusters = Clusters(*map(np.array, zip(*rows, *null_rows, strict=True)))
        self._expected = expected_by_chance(self._clusters, np.append(strays, masses[is_stray]))

    def q_values(self, explained: Collection[int] = ()) -> dict[int, float]:
        """By `peak_id`. The `explained` are a class apart, so that they shelter no novel ones."""
        classes = np.array([peak_id in explained for peak_id in self._ids] + self._is_catalogued)
        q = q_values(self._clusters, self._expected, classes & bool(explained))
        return {
            peak_id: float(f"{value:.3g}") for peak_id, value in zip(self._ids, q, strict=False)
        }


def _null_peaks(
    keys: Array, peptides: Array, masses: Array
) -> tuple[list[tuple[float, float, int, int]], list[bool], Array]:
    """The null's own peaks as rows of `Clusters`, which are catalogued, and the shifts in none."""
    unique, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
    found = find_peaks(Cells(unique, np.bincount(cell, masses) / counts, counts))
    owner_of = dict(zip(*(a.tolist() for a in assign(found, np.unique(keys % 16))), strict=True))
    owners = np.array([owner_of.get(key, -1) for key in keys.tolist()], np.int64)
    distinct = np.unique(np.stack([owners, peptides]), axis=1)[0]
    sizes = np.bincount(distinct + 1, minlength=len(found) + 1)[1:].tolist()
    rows = [(peak.mass, peak.width, 0, size) for peak, size in zip(found, sizes, strict=True)]
    return rows, [peak.is_catalogued for peak in found], owners < 0
