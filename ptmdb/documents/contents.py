"""What both kinds of document say, read from the store once."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.findings.thresholds import accepted_q
from ptmdb.reports import groups, methods_section, overview, tables
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.reports.scope import Scope
from ptmdb.reports.wording import counted
from ptmdb.store.connection import reading
from ptmdb.summaries import raised_rate_note

Row = dict[str, Any]

_NAMES_IN_TITLE = 3


@dataclass(frozen=True)
class Contents:
    path: Path
    scope: Scope
    q_value: float
    samples: int  # each channel of a multiplexed run is one
    overview: dict[str, pa.Table]
    reports: dict[str, pa.Table]
    methods: methods_section.Methods
    comparison: Comparison | None

    @property
    def title(self) -> str:
        names = list(dict.fromkeys(self.overview["runs"]["experiment"].to_pylist()))
        if len(names) > _NAMES_IN_TITLE:
            return f"Modifications in {len(names):,} experiments"
        return f"Modifications in {self.path.stem if names == ['default'] else ', '.join(names)}"

    @property
    def spectra(self) -> int:
        """Those that are accepted."""
        return sum(self.overview["runs"]["psms"].to_pylist())

    @property
    def lead(self) -> list[str]:
        """The sentences that say what the document covers."""
        runs = self.overview["runs"].to_pylist()
        total = sum(run["spectra"] for run in runs)
        sentences = [
            f"{self.spectra:,} of {counted(total, 'spectrum', 'spectra')} "
            f"({self.spectra / max(total, 1):.0%}) are identified at {100 * self.q_value:.3g}% "
            f"FDR, in {counted(len(runs), 'run')} of {counted(self.samples, 'sample')}.",
            raised_rate_note(self.q_value) if self.scope.q_value is None else None,
            "Counts are of these samples alone. Whether a shift is novel, and every q-value, is "
            "judged on the whole store." * bool(self.scope.experiments or self.scope.samples),
        ]
        return [sentence for sentence in sentences if sentence]

    @property
    def counts(self) -> dict[str, int]:
        (found,) = self.overview["found"].to_pylist()
        return {
            "Spectra": self.spectra,
            "Peptides": found["peptides"],
            "Protein groups": found["proteins"],
            "Known modifications": found["modifications"],
            "Novel shifts": found["novel_shifts"],
            "Confident variants": found["variants"],
        }


def gather(path: Path, scope: Scope, comparison: Comparison | None, is_paired: bool) -> Contents:
    parts = overview.overview(path, scope)
    if not parts["runs"].num_rows:
        raise PtmdbError(f"{path} has no searched run to report on. `ptmdb search` adds some.")
    with reading(path) as connection:
        q_value = accepted_q(connection) if scope.q_value is None else scope.q_value
        samples = {(s.experiment, s.sample) for s in groups.runs_or_channels(connection, scope)}
    names = ("shifts", "sites", "substitutions", "proteins")
    reports = {name: tables.report(path, name, scope, False, False) for name in names}
    reports["shifts"] = where(
        reports["shifts"], [n > 0 for n in reports["shifts"]["psms"].to_pylist()]
    )
    methods = methods_section.methods(path, scope, comparison, is_paired)
    return Contents(path, scope, q_value, len(samples), parts, reports, methods, comparison)


def where(table: pa.Table, is_kept: list[bool]) -> pa.Table:
    return table.filter(pa.array(is_kept, pa.bool_()))
