"""Two groups of samples. A click gives the number of a row in the comparison's table."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from ptmdb.plots import replicates, style
from ptmdb.plots.labels import Label, placed
from ptmdb.plots.style import Row, axis, clickable, plain
from ptmdb.reports.comparisons.result import SIGNIFICANT, Comparison

_LABELS, _TRIED = 10, 300
_MOST_POINTS = 3000  # a browser draws more too slowly


def figures(found: Comparison, *, is_raw: bool = False) -> dict[str, go.Figure]:
    """Those of `volcano`, `heat map` and `PCA` that can be drawn.

    With `is_raw` they leave the protein's change in. Where nothing can be tested, the volcano
    plot gives way to one that only describes the groups.
    """
    ranked, drawn = found.ranked(is_raw=is_raw), dict[str, go.Figure | None]()
    if len(ranked):
        head = _MOST_POINTS * 2 // 3
        step = math.ceil(max(len(ranked) - head, 1) / (_MOST_POINTS - head))
        numbers = [*ranked[:head], *ranked[head::step]]
        rows = found.rows(numbers)
        for row in rows if is_raw else ():
            row.update({n: row[f"raw_{n}"] for n in ("log2_ratio", "p_value", "adjusted_p_value")})
        drawn["volcano"] = _volcano(found, rows, numbers)
    elif found.measure == "spectra":
        rows = found.table.slice(0, _MOST_POINTS).to_pylist()
        numbers = [n for n, row in enumerate(rows) if row["covering_a"] and row["covering_b"]]
        drawn["volcano"] = _shares(found, found.rows(numbers), numbers) if numbers else None
    else:
        ratios = found.table[f"{'raw_' * is_raw}log2_ratio"].to_pylist()
        ranked = [n for n, ratio in enumerate(ratios) if ratio is not None][:_MOST_POINTS]
        drawn["volcano"] = _ratios(found, ranked, [ratios[n] for n in ranked]) if ranked else None
    if found.amounts:
        values = found.amounts.raw if is_raw else found.amounts.tested
        drawn["heat map"] = replicates.heat_map(found, values, ranked)
        drawn["PCA"] = replicates.components(found, values)
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _volcano(found: Comparison, rows: Sequence[Row], numbers: Sequence[int]) -> go.Figure:
    names = [*map(found.name, rows)]
    heights = [-math.log10(max(row["p_value"], 1e-300)) for row in rows]
    traces = []
    for is_clear, name, colour, symbol in (
        (False, "Could be chance", style.GREY, "circle"),
        (True, f"Adjusted p ≤ {SIGNIFICANT}", style.VERMILION, "diamond"),
    ):
        own = [
            n for n, row in enumerate(rows) if (row["adjusted_p_value"] <= SIGNIFICANT) == is_clear
        ]
        traces.append(
            style.points(
                [rows[n]["log2_ratio"] for n in own],
                [heights[n] for n in own],
                name=name,
                cliponaxis=False,
                marker={"color": colour, "size": 9 if len(rows) < 500 else 6, "symbol": symbol},
                **clickable([numbers[n] for n in own], [_effect(names[n], rows[n]) for n in own]),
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
        xaxis=_ratio_axis(found, across),
        yaxis=axis("-log10 p", range=up),
    )


def _ratios(found: Comparison, numbers: Sequence[int], ratios: Sequence[float]) -> go.Figure:
    rows = found.rows(numbers)
    names = [*map(found.name, rows)]
    levels = [math.log2(row["intensity_a"] * row["intensity_b"]) / 2 for row in rows]
    hovers = [f"{plain(n)}<br>log2 ratio {r:+.2f}" for n, r in zip(names, ratios, strict=True)]
    marker = {"color": style.BLUE, "size": 9 if len(rows) < 500 else 6}
    reach = 1.25 * max(1, *map(abs, ratios))
    across, up = [-reach, reach], [min(levels) - 1, max(levels) + 1]
    labels = [*map(Label, ratios, levels, names[:_TRIED])]
    return style.figure(
        [style.points(ratios, levels, marker=marker, **clickable(numbers, hovers))],
        400,
        showlegend=False,
        annotations=placed(labels, across, up, _LABELS),
        xaxis=_ratio_axis(found, across),
        yaxis=axis("Mean log2 intensity", range=up),
    )


def _ratio_axis(found: Comparison, across: Sequence[float]) -> dict[str, object]:
    title = plain(f"log2 ratio, {found.groups[1]} to {found.groups[0]}")
    return axis(title, zeroline=True, zerolinecolor=style.PALE, range=across)


def _shares(found: Comparison, rows: Sequence[Row], numbers: Sequence[int]) -> go.Figure:
    names = [*map(found.name, rows)]
    a, b = ([100 * row[share] for row in rows] for share in ("share_a", "share_b"))
    dots = style.points(
        a,
        b,
        marker={"color": style.BLUE, "size": 9},
        cliponaxis=False,
        **clickable(numbers, [*map(_effect, names, rows)]),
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
    if "psms_a" not in row:
        ratio, p_value = row["log2_ratio"], row["adjusted_p_value"]
        return f"{plain(name)}<br>log2 ratio {ratio:+.2f}, adjusted p {p_value:.2g}"
    return (
        f"{plain(name)}<br>A: {row['psms_a']:,} of {row['covering_a']:,}"
        f"<br>B: {row['psms_b']:,} of {row['covering_b']:,}"
    )
