"""A comparison with its figures. It has a module of its own, as it is slow to import."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ptmdb.api.results import chosen
from ptmdb.reports.comparisons import result

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Comparison(result.Comparison):
    """Group b against group a: the `table`, a `summary` in words, and `notes` on the design."""

    def plot(self, name: str | None = None) -> go.Figure:
        """The `volcano` plot or, of intensities, the `heat map` or the `PCA`."""
        from ptmdb.plots.comparison import figures

        drawn = figures(self)
        return chosen({one: partial(drawn.get, one) for one in drawn}, name)
