"""Results for a notebook: each has a short repr, and `plot` gives the dashboard's figure of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports import spectrum, wording

if TYPE_CHECKING:
    import plotly.graph_objects as go


def chosen(figures: Mapping[str, Callable[[], go.Figure]], name: str | None) -> go.Figure:
    """The figure with that name, or else the first."""
    if not figures:
        raise PtmdbError("There is nothing to plot.")
    if name is not None and name not in figures:
        raise PtmdbError(f"There is no figure {name!r}. Choose from: {', '.join(figures)}.")
    return figures[name or next(iter(figures))]()


def values(result: Any) -> dict[str, Any]:
    """The fields of a dataclass, to make one of its subclass."""
    return {field.name: getattr(result, field.name) for field in fields(result)}


class _Tables(dict[str, pa.Table]):
    def __repr__(self) -> str:
        return wording.outline(type(self).__name__, self)


class Overview(_Tables):
    """The tables of `Store.overview`, by name."""

    def plot(self, name: str = "runs") -> go.Figure:
        """The identified share of the `runs`, or the `precursor` or `fragment` mass errors."""
        from ptmdb.plots import counts

        def errors(kind: str) -> go.Figure:
            bins = [row for row in self["errors"].to_pylist() if row["kind"] == kind]
            return counts.histogram(bins, f"{kind.capitalize()} error (ppm)")

        figures = {
            "runs": lambda: counts.rates(self["runs"].to_pylist()),
            "precursor": lambda: errors("precursor"),
            "fragment": lambda: errors("fragment"),
        }
        return chosen(figures, name)


class Protein(_Tables):
    """The tables of `Store.protein`, by name."""

    def __repr__(self) -> str:
        (own,) = self["protein"].to_pylist()
        return wording.outline(" ".join(filter(None, (own["gene"], own["accession"]))), self)

    def plot(self) -> go.Figure:
        """The sequence, with its coverage, sites and substitutions."""
        from ptmdb.plots import whole

        return whole.protein(self)


class ShiftPeak(_Tables):
    """The tables of `Store.peak`, by name."""

    def plot(self) -> go.Figure:
        """The residues that carry the shift, beside how common each is."""
        from ptmdb.plots import counts

        return counts.residue_shares(self["residues"].to_pylist()[:8])


class Spectrum(spectrum.Spectrum):
    """A match with its peaks. `match` is its row of `all_psms`."""

    def unshifted(self) -> Spectrum | None:
        """An accepted spectrum of the same peptide without shifts, if the store has one."""
        other = super().unshifted()
        return Spectrum(**values(other)) if other else None

    def plot(self, peptidoform: str | None = None, *, mirror: bool = False) -> go.Figure:
        """The peaks, annotated as by `read`. `mirror` draws the unshifted peptide below them."""
        from ptmdb.plots import whole

        return whole.spectrum(self, peptidoform, mirror)
