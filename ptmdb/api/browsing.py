"""What the dashboard shows beyond the reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ptmdb.api.base import Names, StoreBase, scope_of
from ptmdb.errors import PtmdbError
from ptmdb.settings import SearchSettings

if TYPE_CHECKING:
    import plotly.graph_objects as go
    import pyarrow as pa

    from ptmdb.api.results import Overview, Protein, Spectrum
    from ptmdb.reports.selections import Selection
    from ptmdb.workflows.search.jobs import Input, Job


class Filters(TypedDict, total=False):
    """The experiments, samples and q-value to count, as for `Store.report`."""

    experiment: Names
    sample: Names
    q_value: float | None


class Browsing(StoreBase):
    """The methods of `Store` for the dashboard."""

    def overview(self, **filters: Unpack[Filters]) -> Overview:
        """What was found and what is wrong, as tables.

        `found` is one row of counts, and `modifications`, `novel_shifts` and `variants` are the
        leading few of each. `checks` has a `text` in plain words for each `topic`, and whether it
        `is_problem`; `quality` has each run's figures behind it, at the store's own q-value.
        Then come the `runs`, and histograms of `scores` and of the accepted matches' mass `errors`.
        In a large store, the histograms are of evenly spaced runs: those with `is_drawn`.
        """
        from ptmdb.api.results import Overview
        from ptmdb.reports import overview

        return Overview(overview.overview(self.path, scope_of(**filters)))

    def plot(self, **filters: Unpack[Filters]) -> go.Figure:
        """The histogram of mass shifts with its shift peaks named, as a Plotly figure."""
        from ptmdb.plots import whole
        from ptmdb.reports import tables

        peaks = tables.report(self.path, "shifts", scope_of(**filters), False, False)
        return whole.shifts(self.shift_histogram(whole.BIN_WIDTH, **filters), peaks)

    def shift_histogram(self, width: float = 0.01, **filters: Unpack[Filters]) -> pa.Table:
        """The accepted `shifts` in each bin of `width` Da that has any, by its central `mass`."""
        from ptmdb.reports import overview

        return overview.shift_histogram(self.path, scope_of(**filters), width)

    def select(
        self,
        criteria: Mapping[str, Any],
        *,
        by: str = "match",
        limit: int = 1000,
        **filters: Unpack[Filters],
    ) -> Selection:
        """The `total` of accepted matches that meet all the criteria, and the best as `rows`.

        Criteria are run_id and group (as in `compare`), with either some of site_id,
        substitution_id, peak_id, name, nominal_mass, mass, site, residue, position, to_residue,
        protein_id, peptide_key and shifted, or some of method, psm_class, score,
        precursor_error_ppm, fragment_error_ppm and text (in a sequence, accession or title).
        A mass, score or error is a pair of bounds. A mass may also be one number, which is as
        exact as its decimals, as in `find`. With is_decoy, any q-value will do.
        `by` peptide or sample, the rows are those, each with its count of the matches.
        """
        from ptmdb.reports import selections

        ways = {
            "match": selections.matches,
            "peptide": selections.peptides,
            "sample": selections.samples,
        }
        if by not in ways:
            raise PtmdbError(f"Cannot select by {by!r}. Choose from: {', '.join(ways)}.")
        return ways[by](self.path, criteria, scope_of(**filters), limit)

    def protein(self, protein_id: int | str, **filters: Unpack[Filters]) -> Protein:
        """One `protein`, its `peptides`, `sites` and `substitutions`, and what is `known` on it.

        Give its accession, gene or id.
        """
        from ptmdb.api.results import Protein
        from ptmdb.reports import coverage
        from ptmdb.reports.lookup.proteins import protein_id_of

        own = protein_id_of(self.path, protein_id)
        return Protein(coverage.protein(self.path, own, scope_of(**filters)))

    def protein_summary(
        self, protein_id: int | str | None = None, **filters: Unpack[Filters]
    ) -> pa.Table:
        """MODi's summary of one protein or of all: a row for each accepted spectrum."""
        from ptmdb.reports import coverage
        from ptmdb.reports.lookup.proteins import protein_id_of

        own = None if protein_id is None else protein_id_of(self.path, protein_id)
        return coverage.summary(self.path, own, scope_of(**filters))

    def spectrum(self, psm_id: int) -> Spectrum:
        """A match with its peaks. Its `read` annotates them with any peptidoform."""
        from ptmdb.api.results import Spectrum, values
        from ptmdb.reports import spectrum

        return Spectrum(**values(spectrum.load(self.path, psm_id)))

    def schema(self) -> pa.Table:
        """Every column of every table and view."""
        from ptmdb.reports.example_queries import SCHEMA

        return self.sql(SCHEMA)

    def sql_preview(self, query: str, *, rows: int = 1000, timeout: float = 30.0) -> pa.Table:
        """The first rows of `sql`, from a process of its own, which no query can outlast."""
        from ptmdb.reports.sql_preview import preview

        return preview(self.path, query, rows, timeout)

    def start_search(
        self,
        spectra: Sequence[Input],
        fasta: Sequence[Input | int],
        *,
        experiment: str = "default",
        sample: str | None = None,
        settings: SearchSettings | None = None,
    ) -> Job:
        """Start `search` on paths or open files, in a process that outlives this one.

        A number among `fasta` is the `database_id` of proteins that the store already has.
        """
        from ptmdb.reports.stored_proteins import as_fasta
        from ptmdb.workflows.search import jobs

        labels = {"experiment": experiment, "sample": sample}
        files = [as_fasta(self.path, one) if isinstance(one, int) else one for one in fasta]
        return jobs.start(self.path, spectra, files, settings or SearchSettings(), labels)

    def start_demo(self) -> Job:
        """Start `demo` in a process that outlives this one."""
        from ptmdb.seeds import demo

        return self.start_search(demo.runs(), [demo.fasta()], experiment="demo")

    def search_jobs(self) -> list[Job]:
        """The state of each search from `start_search` or `start_demo`, the latest first."""
        from ptmdb.workflows.search import jobs

        return jobs.listed(self.path)
