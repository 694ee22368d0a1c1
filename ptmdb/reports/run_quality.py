"""What each run's accepted matches say about its sample preparation and its instrument."""

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.reports.scope import Scope

_QUALITY = """
    select runs.name as run, experiments.name as experiment, enzyme, spectra,
        run_summaries.psms::bigint as psms, run_measures.* exclude (search_id, run_id), run_id
    from runs_in({lists}) join runs using (run_id, sample_id) join samples using (sample_id)
    join experiments using (experiment_id) join searches using (search_id)
    join run_summaries using (search_id, run_id) join run_measures using (search_id, run_id)
    left join digests using (digest_id)
    order by run_id
"""


def run_quality(connection: DuckDBPyConnection, scope: Scope) -> pa.Table:
    """A row for each run, at the store's own q-value. What could not be measured is NULL."""
    return connection.execute(_QUALITY.format(lists=scope.lists)).to_arrow_table()
