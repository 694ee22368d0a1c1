"""Two groups of samples. A click gives the number of the row that was drawn."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.labels import Label, placed
from ptmdb.plots.style import Row, axis, clickable, plain

_LABELS, _TRIED = 8, 60


def volcano(rows: Sequence[Row], names: Sequence[str]) -> go.Figure:
    """A volcano plot of rows that have a ratio and a p-value, the most significant first."""
    heights = [-math.log10(max(row["p_value"], 1e-300)) for row in rows]
    traces = []
    for is_clear, name, colour, symbol in (
        (False, "Could be chance", style.GREY, "circle"),
        (True, "Adjusted p ≤ 0.05", style.VERMILION, "diamond"),
    ):
        own = [n for n, row in enumerate(rows) if (row["adjusted_p_value"] <= 0.05) == is_clear]
        traces.append(
            style.points(
                [rows[n]["log2_ratio"] for n in own],
                [heights[n] for n in own],
                name=name,
                cliponaxis=False,
                marker={"color": colour, "size": 9, "symbol": symbol},
                **clickable(own, [_effect(names[n], rows[n]) for n in own]),
            )
        )
    reach = 1.25 * max(1, *(abs(row["log2_ratio"]) for row in rows))
    across, up = [-reach, reach], [0, 1.1 * max(2, *heights)]
    labels = [
        Label(row["log2_ratio"], height, name if row["p_value"] <= 0.05 else "")
        for row, height, name in zip(rows[:_TRIED], heights, names, strict=False)
    ]
    return style.figure(
        traces,
        400,
        showlegend=True,
        annotations=placed(labels, across, up, _LABELS),
        xaxis=axis("log2 ratio, B to A", zeroline=True, zerolinecolor=style.PALE, range=across),
        yaxis=axis("-log10 p", range=up),
    )


def shares(rows: Sequence[Row], names: Sequence[str]) -> go.Figure:
    """One group's modified share against the other's, where nothing can be tested."""
    a, b = ([100 * row[share] for row in rows] for share in ("share_a", "share_b"))
    dots = style.points(
        a,
        b,
        marker={"color": style.BLUE, "size": 9},
        cliponaxis=False,
        **clickable(range(len(rows)), [*map(_effect, names, rows)]),
    )
    top = min(1.15 * max(1, *a, *b), 100)
    span = [-0.02 * top, 1.02 * top]
    return style.figure(
        [style.strokes([(0, 0, top, top)], style.PALE), dots],
        400,
        showlegend=False,
        annotations=placed([*map(Label, a, b, names[:_TRIED])], span, span, _LABELS),
        xaxis=axis("Modified in A (% of covering spectra)", range=span),
        yaxis=axis("Modified in B (% of covering spectra)", range=span),
    )


def _effect(name: str, row: Row) -> str:
    return (
        f"{plain(name)}<br>A: {row['psms_a']:,} of {row['covering_a']:,}"
        f"<br>B: {row['psms_b']:,} of {row['covering_b']:,}"
    )
