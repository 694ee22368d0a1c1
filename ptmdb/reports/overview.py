"""A store at a glance: what was found, what is wrong, its runs, and their histograms."""

from pathlib import Path

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports.highlights import highlights
from ptmdb.reports.quality_checks import Check, checks
from ptmdb.reports.run_quality import run_quality
from ptmdb.reports.scope import Scope
from ptmdb.store.connection import reading

_ENOUGH_SPECTRA = 300_000  # more would not change the shape of a histogram
_BINS = 40
# Three counts of the whole store read just these matches, which this shadow picks out once.
_CHANGED = """
    create temp table match_evidence as
    select search_id, run_id, peptide_key, q_value, is_decoy, shifts
    from changed_matches_in({scope})
"""
_RUNS = """
    select runs.name as run, experiments.name as experiment, samples.name as sample, spectra,
        psms, psms / nullif(spectra, 0) as identified, shifted_psms, method,
        printf('%g %s', precursor_tolerance, precursor_unit) as precursor_tolerance,
        printf('%g %s', fragment_tolerance, fragment_unit)
            || coalesce(printf(', %g Da', ion_trap_tolerance), '') as fragment_tolerance,
        run_id
    from run_counts_in({scope}) join runs using (run_id, sample_id) join samples using (sample_id)
    join experiments using (experiment_id) join searches using (search_id)
    join search_runs using (search_id, run_id)
    order by run_id
"""
_DRAWN = """
    create or replace temp table drawn as
    select method, psm_class, is_decoy, score, precursor_error_ppm, fragment_error_ppm,
        coalesce(not is_decoy and q_value <= {max_q}, false) as is_accepted
    from matches semi join current_searches using (run_id, search_id)
    join searches using (search_id) where run_id in ({run_ids}) and rank = 1
"""
# The lowest 1% of scores are left out unless accepted, as a few lie far below the rest.
_SCORES = f"""
    with spans as (
        select method, psm_class,
            least(quantile_disc(score, 0.01), min(score) filter (is_accepted)) as origin,
            greatest(max(score) - origin, 1e-6) * 1.0001 / {_BINS} as width
        from drawn where isfinite(score) group by method, psm_class
    )
    select method, psm_class, is_decoy, origin + floor((score - origin) / width) * width as low,
        low + width as high, count(*) as psms, count(*) filter (is_accepted) as accepted
    from drawn join spans using (method, psm_class) where isfinite(score) and score >= origin
    group by method, psm_class, is_decoy, low, width order by all
"""
# The most extreme 1% of errors are left out, or they would squeeze the rest into a few bins.
_ERRORS = f"""
    with errors as (
        select 'precursor' as kind, precursor_error_ppm as error from drawn where is_accepted
        union all select 'fragment', fragment_error_ppm from drawn where is_accepted
    ),
    spans as (
        select kind, quantile_disc(error, 0.005) as origin, quantile_disc(error, 0.995) as top,
            greatest(top - origin, 0.01) * 1.0001 / {_BINS} as width
        from errors where isfinite(error) group by kind
    )
    select kind, origin + floor((error - origin) / width) * width as low, low + width as high,
        count(*) as psms
    from errors join spans using (kind) where error >= origin and error < origin + {_BINS} * width
    group by kind, low, width order by all
"""
_SHIFTS = """
    select bin * {width!r} as mass, shifts from (
        select round(mass / {width!r})::bigint as bin, count(*) as shifts
        from shifts_in({scope}) group by bin
    ) order by bin
"""


def overview(path: Path, scope: Scope) -> dict[str, pa.Table]:
    with reading(path) as connection:
        scope.check(connection)
        if not (scope.experiments or scope.samples):
            connection.execute(_CHANGED.format(scope=scope.arguments))
        runs = connection.execute(_RUNS.format(scope=scope.arguments)).to_arrow_table()
        ids = runs["run_id"].to_pylist()
        drawn = ids[:: max(sum(runs["spectra"].to_pylist()) // _ENOUGH_SPECTRA, 1)]
        run_ids = ", ".join(map(str, drawn)) or "null"
        connection.execute(_DRAWN.format(max_q=scope.max_q, run_ids=run_ids))
        quality = run_quality(connection, scope)
        found = checks(quality.to_pylist())
        return {
            **highlights(connection, scope),
            "checks": pa.table({name: [getattr(c, name) for c in found] for name in Check._fields}),
            "quality": quality,
            "runs": runs.append_column("is_drawn", pa.array([i in drawn for i in ids], pa.bool_())),
            "scores": connection.execute(_SCORES).to_arrow_table(),
            "errors": connection.execute(_ERRORS).to_arrow_table(),
        }


def shift_histogram(path: Path, scope: Scope, width: float) -> pa.Table:
    if not 1e-4 <= width <= 100:
        raise PtmdbError(f"A bin must be 0.0001 to 100 Da wide, not {width:g}.")
    with reading(path) as connection:
        scope.check(connection)
        query = _SHIFTS.format(scope=scope.arguments, width=float(width))
        return connection.execute(query).to_arrow_table()
