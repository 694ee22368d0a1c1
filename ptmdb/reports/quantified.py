"""What a search's MS1 quantities came to, for its summary."""

from collections.abc import Sequence
from pathlib import Path

from ptmdb.store.connection import reading

_RUNS = "select run_id from search_runs where search_id in ({})"
_COUNTS = """
    select count(distinct psm_id), avg(is_transferred::int) from precursor_quantities
    where run_id in ({})
"""


def quantified_note(store: Path, search_ids: Sequence[int]) -> str | None:
    """A sentence on the runs of these searches, if they have quantities."""
    with reading(store) as connection:
        runs = connection.execute(_RUNS.format(", ".join(map(str, search_ids)))).fetchall()
        # Only constants keep the view from summing every run of the store.
        query = _COUNTS.format(", ".join(str(run_id) for (run_id,) in runs))
        ((count, transferred),) = connection.execute(query).fetchall()
    if not count:
        return None
    share = f"; {transferred:.0%} of the values are transferred between runs" if transferred else ""
    return f"Peptidoforms with MS1 intensities in the view `quantities`: {count:,}{share}."
