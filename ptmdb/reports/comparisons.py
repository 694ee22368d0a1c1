"""Comparing two groups of samples by shift, site or substitution, from counts of spectra.

This module counts the modified and covering spectra; `ptmdb.search.inference.comparison` has the
stratified test (Mantel and Haenszel 1959, J Natl Cancer Inst 22, 719).
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.reports.scope import Scope
from ptmdb.reports.summaries import summary_query
from ptmdb.search.inference.comparison import Comparison, Counts, compare
from ptmdb.store import columns, rows
from ptmdb.store.connection import reading
from ptmdb.store.samples import folded

_RUNS = """
    select run_id, search_id, runs.name, experiments.name, samples.name, condition, replicate
    from runs_in({lists}) join runs using (run_id, sample_id)
    join samples using (sample_id) join experiments using (experiment_id) order by run_id
"""
# The masses of the iTRAQ, TMT and related tags, in Da.
_ISOBARIC = (144.1021, 145.1200, 224.1525, 225.1558, 229.1629, 295.1896, 304.2054, 304.2071)
# For each kind: `hits` (feature, stratum, run_id, psm_id, shifts), and `spans` (which peptides
# cover each stratum). A shift is compared peptide by peptide, and under each of its names apart.
_BY_PEPTIDE = """
    create temp table hits as
    select concat(peak_id, ':', name) as feature, peptide_key as stratum, run_id, psm_id, shifts,
        peak_id, name, residue
    from (select *, place_key(residue, ends, fixed_mass) as place_key from shifts_in({scope}))
    join peak_names using (peak_id, place_key) semi join units using (run_id);
    create temp table spans as select distinct feature, stratum, stratum as peptide_key from hits
"""
_BY_POSITION = """
    create temp table hits as
    select {key} as feature, 0 as stratum, run_id, psm_id, shifts, protein_id, position, peak_id,
        to_residue, mass, fixed_mass, unimod_accession,
        place_key(residue, ends, fixed_mass) as place_key
    from placed_shifts_in({scope}) semi join units using (run_id) where {where};
    create temp table spans as
    select feature, stratum, peptide_key
    from (select distinct feature, stratum, protein_id, position from hits) as spot
    join peptide_leads as p
        on p.protein_id = spot.protein_id and position between start and start + length - 1
"""
_COUNTS = """
    create temp table features as
    select feature, row_number() over (order by feature) - 1 as number
    from hits group by feature having count_psms(psm_id, shifts) >= {fewest};
    with covering as (
        select number, stratum, unit, side, sum(psms)::bigint as covering
        from (
            select peptide_key, unit, side, count(*) as psms
            from matches_in({scope}) join units using (run_id) group by all
        )
        join spans using (peptide_key) join features using (feature) group by all
    ),
    modified as (
        select number, stratum, unit, count_psms(psm_id, shifts) as modified
        from hits join units using (run_id) join features using (feature)
        group by number, stratum, unit
    )
    select number, dense_rank() over (order by number, stratum) - 1 as layer, unit, side,
        coalesce(modified, 0) as modified, covering
    from covering left join modified using (number, stratum, unit) order by layer, unit
"""
_PLACES = """
    (select feature, min(protein_id) as protein_id, min(position) as position,
        min(peak_id) as peak_id, min(to_residue) as to_residue, round(avg(mass), 6) as own_mass,
        list_mode(list_sort(list(place_key))) as place_key,
        min(unimod_accession) as unimod_accession, min(fixed_mass) as fixed_mass
     from hits group by feature)
    join features using (feature) join proteins using (protein_id)
"""
_LABELS = {
    "shift": """select number, peak_id, mass, own.residue, own.name
                from (
                    select feature, peak_id, name, arg_max(residue, (shifts, residue)) as residue
                    from (select feature, peak_id, name, residue, count(*) as shifts
                          from hits group by all)
                    group by all
                ) as own
                join features using (feature) join peaks using (peak_id)""",
    "site": f"""select number, feature as site_id, proteins.accession, position,
                    sequence[position] as residue,
                    coalesce(peaks.mass, own_mass) as mass,
                    if(peak_id = 0, shift_name(shift_names.name, entry_mass, own_mass,
                        sequence[position], fixed_mass), own.name) as name
                from {_PLACES} left join peaks using (peak_id)
                left join peak_names as own using (peak_id, place_key)
                left join shift_names using (unimod_accession)""",
    "substitution": f"""select number, feature as substitution_id, accession, position,
                            sequence[position] as from_residue, to_residue from {_PLACES}""",
}
_RESULT = """
    select
        labels.* exclude (number),
        psms_a, covering_a, round(psms_a / nullif(covering_a, 0), 4) as share_a,
        psms_b, covering_b, round(psms_b / nullif(covering_b, 0), 4) as share_b,
        log2_ratio, low, high, p_value, adjusted_p_value, replicates_a, replicates_b,
        p_value is null as is_descriptive
    from results join ({labels}) as labels using (number)
    order by p_value nulls last, abs(log2_ratio) desc nulls last, number
"""
_FEWEST_PSMS = 3  # in both groups together: fewer could never be significant


class _Run(NamedTuple):
    run_id: int
    search_id: int
    name: str
    experiment: str
    sample: str
    condition: str | None
    replicate: str | None


def compare_groups(
    path: Path, first: Sequence[str], second: Sequence[str], by: str, scope: Scope, is_summary: bool
) -> pa.Table:
    """The comparison of `second` (b) against `first` (a)."""
    if by not in _LABELS:
        raise PtmdbError(f"Cannot compare by {by!r}. Choose from: {', '.join(_LABELS)}.")
    with reading(path) as connection:
        scope.check(connection)
        _stage_units(connection, first, second, scope)
        if by == "shift":
            connection.execute(_BY_PEPTIDE.format(scope=scope.arguments))
        else:
            key = "site_key(protein_id, position, peak_id, stray_mass)"
            where = "is_site(peak_id, mass, fixed_mass)"
            if by == "substitution":
                key = "substitution_key(protein_id, position, to_residue)"
                where = "to_residue is not null"
            connection.execute(_BY_POSITION.format(scope=scope.arguments, key=key, where=where))
        query = _COUNTS.format(scope=scope.arguments, fewest=_FEWEST_PSMS)
        counts = Counts(*connection.execute(query).fetchnumpy().values())
        rows.stage(connection, "results", _columns(compare(counts)))
        query = _RESULT.format(labels=_LABELS[by])
        return connection.execute(
            summary_query(by, query) if is_summary else query
        ).to_arrow_table()


def _columns(result: Comparison) -> pa.Table:
    paired = {"psms": result.modified, "covering": result.covering, "replicates": result.replicates}
    return columns.table(
        {
            "number": np.arange(len(result.p_value)),
            **{
                f"{name}_{side}": both[:, i]
                for name, both in paired.items()
                for i, side in enumerate("ab")
            },
            **{name: getattr(result, name) for name in Comparison._fields[3:]},
        }
    )


def _stage_units(
    connection: DuckDBPyConnection, first: Sequence[str], second: Sequence[str], scope: Scope
) -> None:
    """Make the temporary table `units`: each run's group (`side`) and biological replicate."""
    lists = scope.arguments.rpartition(",")[0]
    runs = [_Run(*row) for row in connection.execute(_RUNS.format(lists=lists)).fetchall()]
    channels = connection.execute("select run_id, sample, condition from run_channels").fetchall()
    groups = [_members(runs, names, channels) for names in (first, second)]
    for run in sorted(set(groups[0]) & set(groups[1]))[:1]:
        query = f"select mass from fixed_modifications where search_id = {run.search_id}"
        masses = [mass for (mass,) in connection.execute(query).fetchall()]
        if any(abs(mass - tag) < 0.01 for mass in masses for tag in _ISOBARIC):
            raise _multiplexed(run)
        raise PtmdbError(
            f"The run {run.name!r} is in both groups. Name groups that do not overlap."
        )
    sides = [(side, run) for side, members in enumerate(groups) for run in members]
    keys = [
        (side, r.experiment, *((folded(r.condition), r.replicate) if r.replicate else (r.sample,)))
        for side, r in sides
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    units = {
        "run_id": [run.run_id for _, run in sides],
        "side": [side for side, _ in sides],
        "unit": [numbers[key] for key in keys],
    }
    rows.stage(connection, "units", units)


def _members(
    runs: Sequence[_Run], names: Sequence[str], channels: Sequence[tuple[int, str, str]]
) -> list[_Run]:
    """The runs of the conditions, or else the samples or experiments, of these names."""
    if not names:
        raise PtmdbError("A comparison needs two groups. Name a condition or samples for each.")
    # Older stores may spell one condition in several ways.
    members, conditions = [], {run.condition for run in runs}
    for name in names:
        found = (
            [run for run in runs if name in conditions and folded(run.condition) == folded(name)]
            or [run for run in runs if run.sample == name]
            or [run for run in runs if run.experiment == name]
        )
        holders = {run_id for run_id, *labels in channels if name in labels}
        for run in runs:
            if run.run_id in holders and run not in found:
                raise _multiplexed(run)
        if not found:
            known = [run.condition for run in runs if run.condition] + [run.sample for run in runs]
            error = not_in_store("condition, sample or experiment", name, known)
            raise PtmdbError(f"{error} `ptmdb label` sets conditions.")
        members += found
    return list(dict.fromkeys(members))


def _multiplexed(run: _Run) -> PtmdbError:
    return PtmdbError(
        f"The run {run.name!r} mixes several samples as labelled channels. Each of its spectra "
        "comes from all of them, so counts of spectra cannot tell them apart. Compare whole runs, "
        "or quantify the reporter ions in another program."
    )
