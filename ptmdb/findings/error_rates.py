"""One error rate for the whole store, for peptidoforms, sites and substitutions.

Each counts once, by its best match in any current search. Scores of different searches do not
compare, but their posterior error probabilities do. The store keeps the curve from that
probability to the q-value, (decoys + 1) / targets, and the views look their rows up in it.
"""

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.search.fdr.q_values import from_counts
from ptmdb.store import rows

_HIGHEST_CONFIDENCE = 1000  # confidence is -100 log10(PEP)
_COUNTS = """
    with shifts as materialized (
        select is_decoy, protein_id, start + residue_number - 1 as position, peak_id, to_residue,
            if(peak_id is null, nominal_mass, 0) as stray_mass, max(confidence) as confidence
        from shift_aggregates join peptide_leads using (peptide_key)
        left join peak_keys using (mass_key) where residue_number is not null group by all
    ),
    found as (
        select if(shifts > 0, 'shifted', 'unshifted') as level, is_decoy, confidence
        from peptidoform_aggregates
        union all
        select 'site', is_decoy, max(confidence) from shifts
        group by is_decoy, protein_id, position, peak_id, stray_mass
        union all
        select 'substitution', is_decoy, max(confidence) from shifts where to_residue is not null
        group by is_decoy, protein_id, position, to_residue
    )
    select level, confidence, count_if(is_decoy), count_if(not is_decoy)
    from found where confidence is not null group by all
"""


def refresh(connection: DuckDBPyConnection) -> None:
    """Store each level's q-value at every confidence from its lowest up."""
    counts = connection.execute(_COUNTS).fetchall()
    curves = []
    for level in sorted({row[0] for row in counts}):
        confidence, *found = np.array([row[1:] for row in counts if row[0] == level]).T
        thresholds = np.arange(_HIGHEST_CONFIDENCE, confidence.min() - 1, -1)
        decoys, targets = (
            np.bincount(confidence, number, _HIGHEST_CONFIDENCE + 1)[thresholds].cumsum()
            for number in found
        )
        curve = zip(thresholds.tolist(), from_counts(decoys, targets).tolist(), strict=True)
        curves += [{"level": level, "confidence": at, "q_value": q} for at, q in sorted(curve)]
    connection.execute("delete from error_curves")
    rows.insert_records(connection, "error_curves", curves)
