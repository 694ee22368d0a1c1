"""The replicates of a comparison by intensity. Missing values are left out, and never filled in."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Row, axis, clickable, plain
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.normalisation import row_means

_COLOURS, _SYMBOLS = (style.BLUE, style.ORANGE), ("circle", "square")
_DIVERGING = [[0, style.BLUE], [0.5, "#F7F7F7"], [1, style.VERMILION]]
_HEAT_ROWS, _MOST_NAMED, _LONGEST = 25, 24, 30
_SIDES = "top center", "middle left", "bottom center", "middle right"
_NAME_SIZE = 0.5, 0.12  # across and up, as shares of the distance to the furthest point
_HEIGHT, _SMALL = 520, 320


def heat_map(found: Comparison, values: Array, ranked: Sequence[int]) -> go.Figure | None:
    """The first of the `ranked` rows about their means, by group. A click gives a row's number."""
    if not ranked:
        return None
    is_b = np.array([replicate.group for replicate in found.replicates], bool)
    rise = row_means(values[:, is_b]) - row_means(values[:, ~is_b])
    numbers = sorted(ranked[:_HEAT_ROWS], key=lambda number: -rise[number])
    centred = values[numbers] - row_means(values[numbers])[:, None]
    names, samples = [*map(found.name, found.rows(numbers))], [r.name for r in found.replicates]
    reach = max(float(np.nanmax(np.abs(centred))), 1)
    colours = {
        "type": "heatmap",
        "z": centred.tolist(),
        "zmin": -reach,
        "zmax": reach,
        "colorscale": _DIVERGING,
        "colorbar": {
            "title": {"text": "log2, less the row's mean", "side": "right"},
            "thickness": 12,
        },
        "xgap": 1,
        "ygap": 1,
        "hoverinfo": "skip",
    }
    # A heat map takes no clicks, so each cell has a point, which shows only if it has no value.
    ys, xs = (own.ravel().tolist() for own in np.indices(centred.shape))
    texts = ["not measured" if np.isnan(value) else f"{value:+.2f}" for value in centred.ravel()]
    hovers = [
        f"{plain(names[y])}<br>{plain(samples[x])}: {text}"
        for x, y, text in zip(xs, ys, texts, strict=True)
    ]
    inks = [style.GREY if np.isnan(value) else "rgba(0,0,0,0)" for value in centred.ravel()]
    targets = style.points(
        xs,
        ys,
        marker={"symbol": "x", "size": 7, "color": inks},
        **clickable([numbers[y] for y in ys], hovers),
    )
    edge = int((~is_b).sum()) - 0.5
    titles = [
        {"x": x, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
        | {"text": _short(name), "font": {"color": colour}}
        for x, name, colour in zip(
            ((edge - 0.5) / 2, (edge + len(is_b) - 0.5) / 2), found.groups, _COLOURS, strict=True
        )
    ]
    return style.figure(
        [colours, style.strokes([(edge, -0.5, edge, len(names) - 0.5)], style.INK, 2), targets],
        min(160 + 24 * len(names), _HEIGHT),
        showlegend=False,
        annotations=titles,
        xaxis=axis("", range=[-0.5, len(samples) - 0.5], **_ticks(samples)),
        yaxis=axis("", range=[len(names) - 0.5, -0.5], tickfont={"size": 11}, **_ticks(names)),
    )


def components(found: Comparison, values: Array) -> go.Figure | None:
    """The first two principal components of the replicates, from the rows that all have."""
    complete = values[np.isfinite(values).all(axis=1)]
    if min(complete.shape) < 3:
        return None
    centred = complete - complete.mean(axis=1, keepdims=True)
    variances, vectors = (own[..., ::-1] for own in np.linalg.eigh(centred.T @ centred))
    if variances[0] <= 0:
        return None
    scores = vectors[:, :2] * np.sqrt(np.abs(variances[:2]))
    scores *= np.where(scores[0] > 0, -1, 1)  # the signs are arbitrary
    spots, traces = (
        scores / np.maximum(np.abs(scores).max(axis=0), 1e-9),
        _by_group(found, *scores.T),
    )
    if len(scores) <= _MOST_NAMED:
        # Neighbours put their names on different sides, and a fifth goes by its hover alone.
        is_near = (np.abs(spots[:, None] - spots) < _NAME_SIZE).all(axis=2)
        for group, trace in enumerate(traces):
            own = [one.group == group for one in found.replicates]
            turns = np.tril(is_near, -1).sum(axis=1)[own].tolist()
            trace["text"] = [
                name * (turn < len(_SIDES))
                for name, turn in zip(trace["hovertext"], turns, strict=True)
            ]
            trace |= {
                "mode": "markers+text",
                "textposition": [_SIDES[turn % len(_SIDES)] for turn in turns],
            }
    across, up = (
        axis(
            f"PC{n + 1} ({variances[n] / variances.sum():.0%} of the variance)",
            range=[-reach, reach],
        )
        for n, reach in enumerate(1.3 * np.abs(scores).max(axis=0))
    )
    return style.figure(traces, _HEIGHT, showlegend=True, xaxis=across, yaxis=up)


def intensities(found: Comparison, raw: Array, tested: Array) -> go.Figure:
    """One row's normalised intensity in each replicate, and what its protein alone would give."""
    names = [replicate.name for replicate in found.replicates]
    traces = _by_group(found, np.arange(len(raw)), raw)
    if found.has_raw and np.isfinite(tested).any():
        is_a = np.array([not replicate.group for replicate in found.replicates])
        is_known = np.isfinite(tested)
        level = tested[is_known & is_a if (is_known & is_a).any() else is_known].mean()
        own = np.flatnonzero(is_known)
        marker = {"symbol": "line-ew", "size": 16, "line": {"color": style.GREY, "width": 2}}
        expected = (raw - tested + level)[own].tolist()
        traces.append(
            style.points(
                own.tolist(),
                expected,
                name="If it followed its protein",
                marker=marker,
                hoverinfo="skip",
            )
        )
    across = axis("", range=[-0.5, len(names) - 0.5], **_ticks(names))
    return style.figure(traces, _SMALL, showlegend=True, xaxis=across, yaxis=axis("log2 intensity"))


def elution_profiles(found: Comparison, points: Sequence[Row]) -> go.Figure:
    """A line for each feature, in the colour of its group. A transferred one is dotted."""
    groups = {run_id: one.group for one in found.replicates for run_id in one.run_ids}
    traces = []
    for _, own in groupby(points, lambda point: point["feature_id"]):
        first, *_ = line = list(own)
        dash = "dot" if first["is_transferred"] else "solid"
        traces.append(
            style.points(
                [point["retention_time"] for point in line],
                [point["intensity"] for point in line],
                mode="lines",
                line={"color": _COLOURS[groups[first["run_id"]]], "dash": dash},
                hovertext=plain(first["run"]) + " (transferred)" * first["is_transferred"],
                hoverinfo="text",
            )
        )
    up = axis("Intensity, as measured", rangemode="tozero", exponentformat="power")
    return style.figure(
        traces, _SMALL, showlegend=False, xaxis=axis("Retention time (s)"), yaxis=up
    )


def _by_group(found: Comparison, x: Array, y: Array) -> list[style.Trace]:
    traces = []
    for group, name in enumerate(found.groups):
        own = [
            n for n, one in enumerate(found.replicates) if one.group == group and np.isfinite(y[n])
        ]
        traces.append(
            style.points(
                x[own].tolist(),
                y[own].tolist(),
                name=_short(name),
                hovertext=[_short(found.replicates[n].name) for n in own],
                hoverinfo="text",
                marker={"color": _COLOURS[group], "symbol": _SYMBOLS[group], "size": 11},
                cliponaxis=False,
            )
        )
    return traces


def _short(name: str) -> str:
    return plain(name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…")


def _ticks(names: Sequence[str]) -> dict[str, object]:
    return {"tickvals": list(range(len(names))), "ticktext": [*map(_short, names)]}
