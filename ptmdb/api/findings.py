"""Reports on the matches of a store."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.api.base import Names, StoreBase, listed, scope_of
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.api.comparison import Comparison
    from ptmdb.api.results import ShiftPeak
    from ptmdb.reports.comparisons import result
    from ptmdb.reports.scope import Scope


class Findings(StoreBase):
    """The methods of `Store` for reports.

    Each call counts the target matches of the current searches up to `q_value` (at most 0.1), in
    the given experiments and samples, or in all. Shift peaks, protein groups and their keys are
    those of the whole store, so they are the same under every filter.
    """

    def accepted_q_value(self) -> float:
        """The q-value of the store's findings, and of a call that gives none.

        It is 0.01, or the lowest that can be claimed in a store that is too small to show that.
        """
        from ptmdb.findings.thresholds import accepted_q
        from ptmdb.store.connection import reading

        with reading(self.path) as connection:
            return accepted_q(connection)

    def report(
        self,
        name: str,
        *,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
        by_sample: bool = False,
        by: str | None = None,
        brief: bool = False,
    ) -> pa.Table:
        """One of shifts, matrix, sites, substitutions, proteins, quantities and methods.

        `by_sample` keeps the samples apart in the first two. quantities has a column of normalised
        intensities for each sample, and a row for each site, or `by` peptidoform, protein, shift or
        substitution. `brief` gives the few columns that the command prints, which may change.
        """
        from ptmdb.reports import tables

        scope = scope_of(experiment, sample, q_value)
        if name == "quantities":
            from ptmdb.reports.quantities.matrix import matrix

            return matrix(self.path, by or "site", scope, brief)
        if by is not None:
            raise PtmdbError(f"Only the report quantities takes `by`, not {name}.")
        return tables.report(self.path, name, scope, by_sample, brief)

    def peak(
        self,
        peak_id: int,
        *,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
    ) -> ShiftPeak:
        """The evidence on one shift peak, as tables.

        They are peak, explanations, formulas, residues, ions, losses, family and samples.
        """
        from ptmdb.api.results import ShiftPeak
        from ptmdb.reports import tables

        return ShiftPeak(tables.peak(self.path, peak_id, scope_of(experiment, sample, q_value)))

    def compare(
        self,
        a: Names,
        b: Names,
        *,
        by: str = "shift",
        measure: str = "spectra",
        paired: bool = False,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
        brief: bool = False,
    ) -> pa.Table:
        """Group b against group a, each one or more conditions, samples or experiments.

        `by` is shift, site or substitution. `measure` is spectra, for the modified share of those
        that cover it; intensity, which can also be by protein, and `paired` by replicate; or auto,
        for intensity where both groups have it. A row with no test `is_descriptive`, and its
        `remark` says why.
        """
        from ptmdb.reports.comparisons.summary import summary

        scope = scope_of(experiment, sample, q_value)
        found = _compare(self.path, a, b, by, measure, paired, scope)
        return summary(found) if brief else found.table

    def compare_in_full(
        self,
        a: Names,
        b: Names,
        *,
        by: str = "shift",
        measure: str = "spectra",
        paired: bool = False,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
    ) -> Comparison:
        """The `table` of `compare`, with a `summary` in words, `notes` on the design and plots."""
        from ptmdb.api.comparison import Comparison
        from ptmdb.api.results import values

        scope = scope_of(experiment, sample, q_value)
        return Comparison(**values(_compare(self.path, a, b, by, measure, paired, scope)))


def _compare(
    path: Path, a: Names, b: Names, by: str, measure: str, paired: bool, scope: Scope
) -> result.Comparison:
    from ptmdb.reports.comparisons.choosing import Question, compare_groups

    asked = None if measure == "auto" else measure
    return compare_groups(path, Question(listed(a), listed(b), by, asked, paired), scope)
