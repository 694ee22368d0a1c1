"""The dashboard's figures as they first appear, for notebooks and the HTML report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import plotly.graph_objects as go

from ptmdb.errors import PtmdbError
from ptmdb.plots import protein as protein_plots
from ptmdb.plots import shifts as shift_plots
from ptmdb.plots import spectrum as spectrum_plots

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.reports.spectrum import Spectrum

BIN_WIDTH = 0.1  # Da, for the whole range of shifts


def shifts(bins: pa.Table, peaks: pa.Table) -> go.Figure:
    """The histogram of all shifts, from `shift_histogram` and the report of shifts."""
    rows = bins.to_pylist()
    if not rows:
        raise PtmdbError("There is nothing to plot, as no accepted match has a mass shift.")
    named = [peak for peak in peaks.to_pylist() if peak["peak_id"] and peak["shifts"]]
    rows = [row | {"mass": float(row["mass"])} for row in rows]
    return shift_plots.histogram(rows, named, shift_plots.usual_span(rows, named), True)


def spectrum(
    shown: Spectrum, peptidoform: str | None = None, with_mirror: bool = False
) -> go.Figure:
    """All the peaks, over an accepted spectrum of the unshifted peptide or its calculated ions."""
    if not len(shown.peaks.mz):
        raise PtmdbError("This spectrum has no peaks in the store. Import it with its run.")
    read = shown.read(peptidoform)
    mirror = spectrum_plots.mirror_of(shown, read) if with_mirror else None
    return spectrum_plots.annotated(shown, read, mirror=mirror)


def protein(parts: Mapping[str, pa.Table]) -> go.Figure:
    """The whole sequence with its marks, from the tables of `Store.protein`."""
    rows = {name: table.to_pylist() for name, table in parts.items()}
    sequence = rows["protein"][0]["sequence"]
    return protein_plots.sequence_map(sequence, rows, range(1, len(sequence) + 1))
