"""Finding anything by name, and where it was seen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ptmdb.api.base import Names, StoreBase, scope_of
from ptmdb.errors import PtmdbError
from ptmdb.reports.wording import counted

if TYPE_CHECKING:
    import plotly.graph_objects as go
    import pyarrow as pa

DEFAULT_LIMIT = 20
_HITS_IN_REPR = 5


@dataclass(frozen=True, repr=False)
class Found:
    """What `Store.find` found. The column `hit` joins its three tables.

    `hits` has a row for each thing that the text names, with its counts and any `remark` that
    qualifies them. `seen` has a row for each hit in each sample, whose `intensity` is the sum of
    its `quantities`, not normalised. `spectra` has the best five of each hit.
    """

    text: str
    hits: pa.Table
    seen: pa.Table
    spectra: pa.Table
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        """One line on the first hit."""
        if not self.hits.num_rows:
            return f"Nothing was found for {self.text}."
        return self._lines(1)[0]

    def plot(self, hit: int | None = None) -> go.Figure:
        """One hit in each sample, by default the first: its intensity, or else its spectra."""
        from ptmdb.plots.samples import amounts

        rows = self.seen.to_pylist()
        rows = [row for row in rows if row["hit"] == (hit or rows[0]["hit"])]
        if not rows:
            raise PtmdbError(f"There is nothing to plot, as no sample shows {hit or self.text}.")
        return amounts(rows)

    def __repr__(self) -> str:
        lines = self._lines(_HITS_IN_REPR) or [self.summary]
        if (more := self.hits.num_rows - _HITS_IN_REPR) > 0:
            lines.append(f"And {more:,} more in .hits.")
        return "\n".join([*lines, *self.notes])

    def _lines(self, most: int) -> list[str]:
        return [
            f"{hit['label']}: {_counts(hit)}. {hit['remark'] or ''}".strip()
            for hit in self.hits.slice(0, most).to_pylist()
        ]


def _counts(hit: dict[str, int]) -> str:
    if not hit["psms"]:
        return "no accepted spectrum"
    return (
        f"{counted(hit['psms'], 'spectrum', 'spectra')} in {counted(hit['samples'], 'sample')} of "
        f"{counted(hit['experiments'], 'experiment')}"
    )


class Lookups(StoreBase):
    """The method of `Store` for finding things."""

    def find(
        self,
        text: str | float,
        *,
        limit: int = DEFAULT_LIMIT,
        experiment: Names = (),
        sample: Names = (),
        q_value: float | None = None,
    ) -> Found:
        """Where something was seen: its experiments, samples, spectra and intensities.

        The text is a gene, an accession or words of a protein's name; all or part of a peptide,
        or one in ProForma; a site (`GAPDH C152`), a protein's modified sites (`GAPDH Oxidation`) or
        a variant (`GSTP1 I105V`, `rs1695`); a modification (`Phospho`, `Phospho@Y`, `novel`) or a
        mass, which is as exact as its decimals. A protein has all the peptides that it holds,
        shared or not. `limit` is the most hits of each kind.
        """
        from ptmdb.reports.lookup.answer import find

        scope = scope_of(experiment, sample, q_value)
        tables, notes = find(self.path, str(text), scope, limit)
        return Found(str(text).strip(), notes=tuple(notes), **tables)
