"""Reports on the matches of a store."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ptmdb.api.base import Names, StoreBase, listed

if TYPE_CHECKING:
    import pyarrow as pa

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
        brief: bool = False,
    ) -> pa.Table:
        """One of shifts, matrix, sites, substitutions, proteins and methods.

        `by_sample` keeps the samples apart in the first two. `brief` gives the few columns that
        the command prints, which are for reading and may change.
        """
        from ptmdb.reports import tables

        return tables.report(self.path, name, _scope(experiment, sample, q_value), by_sample, brief)

    def peak(
        self,
        peak_id: int,
        *,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
    ) -> dict[str, pa.Table]:
        """The evidence on one shift peak, as tables.

        They are peak, explanations, formulas, residues, ions, losses, family and samples.
        """
        from ptmdb.reports import tables

        return tables.peak(self.path, peak_id, _scope(experiment, sample, q_value))

    def compare(
        self,
        a: Names,
        b: Names,
        *,
        by: str = "shift",
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
        brief: bool = False,
    ) -> pa.Table:
        """The modified share of covering spectra in group b against a.

        A group is one or more conditions, samples or experiments. `by` is shift, site or
        substitution. A row without two replicates in each group `is_descriptive`, and untested.
        """
        from ptmdb.reports.comparisons import compare_groups

        scope = _scope(experiment, sample, q_value)
        return compare_groups(self.path, listed(a), listed(b), by, scope, brief)


def _scope(experiment: Names, sample: Names, q_value: float | None) -> Scope:
    from ptmdb.reports.scope import Scope

    return Scope(listed(experiment), listed(sample), q_value)
