"""What a search's quantities came to, for its summary."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ptmdb.store.connection import reading

_RUNS = "select run_id from search_runs where search_id in ({})"
_COUNTS = """
    select count(distinct psm_id), avg(is_transferred::int) from precursor_quantities
    where run_id in ({})
"""
_PLEXES = """
    select plex, ms_level, count(distinct run_id) from reporter_channels
    where run_id in ({}) group by all order by all
"""


def quantified_notes(store: Path, search_ids: Sequence[int]) -> Iterator[str]:
    """A sentence on each kind of quantity that the runs of these searches have."""
    with reading(store) as connection:
        runs = connection.execute(_RUNS.format(", ".join(map(str, search_ids)))).fetchall()
        # Only constants keep the view from summing every run of the store.
        run_ids = ", ".join(str(run_id) for (run_id,) in runs)
        ((count, transferred),) = connection.execute(_COUNTS.format(run_ids)).fetchall()
        plexes = connection.execute(_PLEXES.format(run_ids)).fetchall()
    if count:
        share = f"; {transferred:.0%} of the values are transferred between runs"
        yield (
            "Peptidoforms with MS1 intensities in the view `quantities`: "
            f"{count:,}{share if transferred else ''}."
        )
    for plex, level, own in plexes:
        where = f" of {own:,} of the runs" if own < len(runs) else ""
        yield f"{plex} reporter ions were read from the MS{level} scans{where}."
