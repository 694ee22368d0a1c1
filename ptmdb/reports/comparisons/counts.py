"""Comparing two groups of samples by shift, site or substitution, from counts of spectra.

This module counts the modified and covering spectra; `ptmdb.search.inference.comparison` has the
stratified test (Mantel and Haenszel 1959, J Natl Cancer Inst 22, 719).
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.reports import groups
from ptmdb.reports.comparisons import remarks
from ptmdb.reports.groups import Source
from ptmdb.reports.scope import Scope
from ptmdb.reports.shift_labels import shift_labels
from ptmdb.search.inference import comparison
from ptmdb.store import columns, rows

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
    left join (select protein_id, gene from protein_names) using (protein_id)
"""
_LABELS = {
    "shift": shift_labels("hits join features using (feature)", "number"),
    "site": f"""select number, feature as site_id, proteins.accession, position,
                    sequence[position] as residue,
                    coalesce(peaks.mass, own_mass) as mass,
                    if(peak_id = 0, shift_name(shift_names.name, entry_mass, own_mass,
                        sequence[position], fixed_mass), own.name) as name, gene
                from {_PLACES} left join peaks using (peak_id)
                left join peak_names as own using (peak_id, place_key)
                left join shift_names using (unimod_accession)""",
    "substitution": f"""select number, feature as substitution_id, accession, position,
                            sequence[position] as from_residue, to_residue, gene
                        from {_PLACES}""",
}
_RESULT = """
    select
        labels.* exclude (number{gene}),
        psms_a, covering_a, round(psms_a / nullif(covering_a, 0), 4) as share_a,
        psms_b, covering_b, round(psms_b / nullif(covering_b, 0), 4) as share_b,
        log2_ratio, low, high, p_value, adjusted_p_value, replicates_a, replicates_b,
        p_value is null as is_descriptive, remark{gene}
    from results join ({labels}) as labels using (number)
    order by p_value nulls last, abs(log2_ratio) desc nulls last, number
"""
_FEWEST_PSMS = 3  # in both groups together: fewer could never be significant


def compare(
    connection: DuckDBPyConnection,
    sides: Sequence[Sequence[Sequence[Source]]],
    by: str,
    scope: Scope,
) -> pa.Table:
    """The comparison of two groups, each of which is the runs of its biological replicates."""
    units = [(side, unit) for side, own in enumerate(sides) for unit in own]
    found = [(run.run_id, side, n) for n, (side, unit) in enumerate(units) for run in unit]
    rows.stage(
        connection, "units", dict(zip(("run_id", "side", "unit"), np.array(found).T, strict=True))
    )
    arguments = groups.narrowed([run for _, unit in units for run in unit], scope).arguments
    if by == "shift":
        connection.execute(_BY_PEPTIDE.format(scope=arguments))
    else:
        key = "site_key(protein_id, position, peak_id, stray_mass)"
        where = "is_site(peak_id, mass, fixed_mass)"
        if by == "substitution":
            key = "substitution_key(protein_id, position, to_residue)"
            where = "to_residue is not null"
        connection.execute(_BY_POSITION.format(scope=arguments, key=key, where=where))
    query = _COUNTS.format(scope=arguments, fewest=_FEWEST_PSMS)
    result = comparison.compare(comparison.Counts(*connection.execute(query).fetchnumpy().values()))
    rows.stage(connection, "results", _columns(result, [len(own) for own in sides]))
    query = _RESULT.format(labels=_LABELS[by], gene=", gene" * (by != "shift"))
    return connection.execute(query).to_arrow_table()


def _columns(result: comparison.Comparison, sizes: Sequence[int]) -> pa.Table:
    paired = {"psms": result.modified, "covering": result.covering, "replicates": result.replicates}
    return columns.table(
        {
            "number": np.arange(len(result.p_value)),
            **{
                f"{name}_{side}": both[:, i]
                for name, both in paired.items()
                for i, side in enumerate("ab")
            },
            **{name: getattr(result, name) for name in result._fields[4:]},
            "remark": remarks.of_counts(result, sizes),
        }
    )


def members(
    connection: DuckDBPyConnection, first: Sequence[str], second: Sequence[str], scope: Scope
) -> list[list[Source]]:
    """The whole runs of two groups."""
    runs = groups.runs(connection, scope)
    check_unmixed(connection, runs, [*first, *second])
    a, b = groups.members(runs, first), groups.members(runs, second)
    for run in [run for run in a if run in b][:1]:
        query = f"select mass from fixed_modifications where search_id = {run.search_id}"
        masses = [mass for (mass,) in connection.execute(query).fetchall()]
        if any(abs(mass - tag) < 0.01 for mass in masses for tag in _ISOBARIC):
            raise _multiplexed(connection, run)
    groups.check_apart(a, b)
    return [a, b]


def check_unmixed(
    connection: DuckDBPyConnection, sources: Sequence[Source], names: Sequence[str]
) -> None:
    """Refuse a name that stands for only a part of a run that is to be taken whole."""
    query = """select run_id, sample, condition, null from run_channels
               union select run_id, sample, condition, channel from channels"""
    channels = connection.execute(query).fetchall()
    for name in names:
        holders = {run_id for run_id, *labels in channels if name in labels}
        found = groups.named(sources, name)
        for run in sources:
            if run.run_id in holders and not run.channel and run not in found:
                raise _multiplexed(connection, run)


def _multiplexed(connection: DuckDBPyConnection, run: Source) -> PtmdbError:
    query = f"from reporter_channels where run_id = {run.run_id}"
    advice = (
        "Compare its reporter ions, with --measure intensity."
        if connection.execute(query).fetchall()
        else "Its spectra show no reporter ions, so only whole runs can be compared."
    )
    return PtmdbError(
        f"The run {run.run!r} mixes several samples as labelled channels. Each of its spectra "
        f"comes from all of them, so counts of spectra cannot tell them apart. {advice}"
    )
