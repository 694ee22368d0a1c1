"""The report `quantities`: findings by sample."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports import groups
from ptmdb.reports.groups import Source
from ptmdb.reports.quantities import findings, peptidoforms, plexes
from ptmdb.reports.scope import Scope
from ptmdb.store import columns
from ptmdb.store.connection import reading
from ptmdb.store.overlap import beside
from ptmdb.store.samples import names_for

NO_QUANTITIES = (
    "Intensities take survey (MS1) scans or reporter ions. An MGF file has no MS1: search the "
    "mzML, mzXML or Bruker run."
)
_BRIEF = "accession gene position residue from_residue to_residue mass name peptidoform"


def matrix(path: Path, by: str, scope: Scope, is_summary: bool) -> pa.Table:
    """A row for each finding, and a column of normalised intensities for each sample."""
    if by not in findings.KINDS:
        raise PtmdbError(f"Cannot quantify by {by!r}. Choose from: {', '.join(findings.KINDS)}.")
    with reading(path) as connection:
        scope.check(connection)
        sources = groups.runs_or_channels(connection, scope)
        if not (sources := peptidoforms.with_quantities(connection, sources)):
            raise PtmdbError(f"These runs have no quantities. {NO_QUANTITIES}")
        units = [
            *groups.by_key(sources, lambda s: (s.experiment, s.sample, not s.channel)).values()
        ]
        compute = peptidoforms.intensities(connection, units, plexes.plexes(sources), scope)
        values, found = beside(
            connection, compute, lambda: findings.findings(connection, by, scope)
        )
    table, amounts = found.labels, np.exp2(found.amounts(values))
    if is_summary:
        table = table.select([name for name in table.column_names if name in _BRIEF.split()])
    for name, own in zip(unit_names(units), amounts.T, strict=True):
        name = next(free for free in names_for(name) if free not in table.column_names)
        if is_summary:
            own = [f"{value:.2e}" if value > 0 else None for value in own.tolist()]
        table = table.append_column(name, columns.column(own))
    return table


def unit_names(units: Sequence[Sequence[Source]]) -> list[str]:
    """Each is named after its first sample, and its experiment where that is not enough."""
    firsts = [unit[0] for unit in units]
    uses = Counter(sample for sample, _ in {(one.sample, one.experiment) for one in firsts})
    return [s.sample if uses[s.sample] == 1 else f"{s.experiment}: {s.sample}" for s in firsts]
