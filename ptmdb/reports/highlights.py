"""What was found, in brief: counts, and the leading modifications, novel shifts and variants."""

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from ptmdb.reports.scope import Scope

_LEADING = 8  # rows of each kind
_COUNTS = """
    with peptides as materialized (from peptides_in({scope}))
    select count(*), count(distinct protein_id) filter (protein_id in (
        select protein_id from inferred_groups
        where not is_decoy and coalesce(q_value <= {max_q}, true)
    )), count(distinct protein_id)
    from peptides
"""


def highlights(connection: DuckDBPyConnection, scope: Scope) -> dict[str, pa.Table]:
    """The one row of counts `found`, and the first `modifications`, `novel_shifts` and `variants`.

    `confident_proteins` are the groups that pass the q-value as proteins too.
    """
    query = _COUNTS.format(scope=scope.arguments, max_q=scope.max_q)
    ((peptides, confident, proteins),) = connection.execute(query).fetchall()
    query = f"from shift_peaks_in({scope.arguments}) where peak_id > 0 and psms > 0"
    peaks = connection.execute(query).to_arrow_table()
    query = f"from substitutions_in({scope.arguments}) where is_confident"
    lists = {
        "modifications": peaks.filter(pc.equal(peaks["kind"], "modification")),
        "novel_shifts": peaks.filter(peaks["is_novel"]).sort_by([("peptides", "descending")]),
        "variants": connection.execute(query).to_arrow_table(),
    }
    counts = {"peptides": peptides, "proteins": proteins, "confident_proteins": confident}
    counts |= {name: rows.num_rows for name, rows in lists.items()}
    first = {name: rows.slice(0, _LEADING) for name, rows in lists.items()}
    return {"found": pa.Table.from_pylist([counts]), **first}
