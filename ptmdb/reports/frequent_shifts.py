"""The most frequent shifts of new searches, under the names that the store gives them."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ptmdb.reports.wording import hedged_name
from ptmdb.store.connection import reading
from ptmdb.summaries import ShiftSummary

_SHOWN = 10
_LEAST_SITE_SHARE = 0.15  # of a shift, for a site to be listed
_MOST_SITES = 3
_FIRST = "select coalesce(min(psm_id), 0) from shift_evidence where search_id in ({search_ids})"
_REMARK = "(select remark from peaks where peaks.peak_id = shifts.peak_id)"
# A search that is not current has no shift peaks of its own, so its other shifts go by mass.
_SHIFTS = """
    select median(e.mass), count(distinct psm_id) as psms, count(distinct peptide_key),
        list(coalesce(terminus, e.residue, 'unplaced') order by psm_id, shift),
        {name}
    from shift_evidence as e
    join (from all_psm_shifts where psm_id >= {first}) as shifts using (psm_id, shift)
    where search_id in ({search_ids}) and q_value <= {q_value!r} and not is_decoy
    group by peak_id, if(peak_id = 0, round(e.mass, 2), 0), name
    order by psms desc, 1 limit {shown}
"""


def frequent_shifts(
    path: Path, search_ids: Sequence[int], q_value: float
) -> tuple[ShiftSummary, ...]:
    """One mass with two names, such as pyro-Glu and a loss of water, is two shifts."""
    ids = ", ".join(str(int(search_id)) for search_id in search_ids)
    with reading(path) as connection:
        ((first,),) = connection.execute(_FIRST.format(search_ids=ids)).fetchall()
        query = _SHIFTS.format(
            search_ids=ids,
            first=first,
            q_value=float(q_value),
            shown=_SHOWN,
            name=hedged_name(_REMARK),
        )
        found = connection.execute(query).fetchall()
    return tuple(
        ShiftSummary(mass, psms, peptides, _main_sites(sites), name)
        for mass, psms, peptides, sites, name in found
    )


def _main_sites(sites: Sequence[str]) -> tuple[str, ...]:
    counts = Counter(sites).most_common(_MOST_SITES)
    return tuple(site for site, count in counts if count >= _LEAST_SITE_SHARE * len(sites))
