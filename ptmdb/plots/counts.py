"""Histograms, bars and heat maps. A click gives the number of the row that was drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Row, axis, clickable, plain


class Cell(NamedTuple):
    column: int
    row: int
    value: float
    text: str
    hover: str


def histogram(bins: Sequence[Row], title: str) -> go.Figure:
    """Bins from `low` to `high`. Decoys, if there are any, lie over the targets."""
    traces = []
    for is_decoy, name, colour in ((False, "Targets", style.BLUE), (True, "Decoys", style.ORANGE)):
        own = {n: row for n, row in enumerate(bins) if row.get("is_decoy", False) == is_decoy}
        hovers = [f"{r['psms']:,} from {r['low']:.2f} to {r['high']:.2f}" for r in own.values()]
        traces.append(
            {
                "type": "bar",
                "name": name,
                "x": [(row["low"] + row["high"]) / 2 for row in own.values()],
                "y": [row["psms"] for row in own.values()],
                "width": [(row["high"] - row["low"]) * (0.9 - 0.35 * is_decoy) for row in bins[:1]]
                * len(own),
                "marker": {"color": colour},
                **clickable(list(own), hovers),
            }
        )
    has_decoys = any("is_decoy" in row for row in bins)
    return style.figure(
        traces,
        230,
        barmode="overlay",
        showlegend=has_decoys,
        xaxis=axis(title),
        yaxis=axis("Spectra"),
    )


def rates(runs: Sequence[Row]) -> go.Figure:
    """Each run's identified share of spectra, without and with a shift."""
    hovers = [
        f"{plain(run['run'])}<br>{run['psms']:,} of {run['spectra']:,} identified, "
        f"{run['shifted_psms']:,} with a shift"
        for run in runs
    ]
    parts = {
        "Unshifted": ([run["psms"] - run["shifted_psms"] for run in runs], style.BLUE),
        "With a shift": ([run["shifted_psms"] for run in runs], style.SKY),
    }
    traces = [
        {
            "type": "bar",
            "name": name,
            "y": [100 * n / max(run["spectra"], 1) for n, run in zip(counts, runs, strict=True)],
            "marker": {"color": colour, "line": {"width": 0}},
            **clickable(range(len(runs)), hovers),
        }
        for name, (counts, colour) in parts.items()
    ]
    names = _ticks([run["run"] for run in runs]) if len(runs) <= 30 else {}
    names["ticklabeloverflow"] = "allow"  # or a slanted last name is dropped
    yaxis = axis("Identified (%)", range=[0, 100])
    return style.figure(traces, 230, barmode="stack", xaxis=axis("Run", **names), yaxis=yaxis)


def residue_shares(rows: Sequence[Row]) -> go.Figure:
    """Where a shift sits, beside how common each residue is."""
    names = [row["residue"] for row in rows]
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": names,
            "y": [100 * row[column] for row in rows],
            "marker": {"color": colour},
            **clickable(range(len(rows)), [f"{row[column]:.1%}" for row in rows]),
        }
        for name, column, colour in (
            ("This shift", "share", style.VERMILION),
            ("All identified peptides", "background", style.GREY),
        )
    ]
    return style.figure(
        traces,
        250,
        xaxis=axis("Residue", range=[-0.6, max(len(rows), 4) - 0.4]),
        yaxis=axis("Share (%)"),
    )


def site_probabilities(sequence: str, shifts: Sequence[Row], sites: Sequence[Row]) -> go.Figure:
    colours = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.GREY)
    traces = [
        {
            "type": "bar",
            "name": plain(f"{shift['mass']:+.3f} {shift['name'] or ''}"),
            "x": [site["position"] for site in sites if site["shift"] == shift["shift"]],
            "y": [site["probability"] for site in sites if site["shift"] == shift["shift"]],
            "width": 0.7,
            "marker": {"color": colours[number % len(colours)]},
            "hovertemplate": "%{y:.3f}<extra></extra>",
        }
        for number, shift in enumerate(shifts)
    ]
    ticks = {"tickvals": list(range(len(sequence) + 2)), "ticktext": ["n", *sequence, "c"]}
    return style.figure(
        traces,
        220,
        showlegend=True,
        barmode="stack",
        xaxis=axis("Position (n, c: termini)", range=[-0.6, len(sequence) + 1.6], **ticks),
        yaxis=axis("Site probability", range=[0, 1.02]),
    )


def heat_map(
    cells: Sequence[Cell], columns: Sequence[str], rows: Sequence[str], titles: Sequence[str]
) -> go.Figure:
    """`titles` are those of the columns, the rows and the colour."""
    grid: list[list[float | None]] = [[None] * len(columns) for _ in rows]
    for cell in cells:
        grid[cell.row][cell.column] = cell.value
    top = max((cell.value for cell in cells), default=1) or 1
    colours = {
        "type": "heatmap",
        "z": grid,
        "zmin": 0,
        "zmax": top,
        "colorscale": style.BLUES,
        "colorbar": {"title": {"text": titles[2], "side": "right"}, "thickness": 12},
        "xgap": 1,
        "ygap": 1,
        "hoverinfo": "skip",
    }
    # A heat map takes no clicks, so each cell has an unseen point.
    targets = style.points(
        [cell.column for cell in cells],
        [cell.row for cell in cells],
        mode="markers+text" if len(columns) <= 30 else "markers",
        text=[cell.text for cell in cells],
        textfont={
            "size": 11,
            "color": ["white" if c.value > 0.65 * top else style.INK for c in cells],
        },
        marker={"symbol": "square", "size": 18, "color": "rgba(0,0,0,0)"},
        **clickable(range(len(cells)), [cell.hover for cell in cells]),
    )
    guides = {"showgrid": True, "gridcolor": "#EEF0F3"}
    longest = min(max(map(len, columns), default=0), 30)
    return style.figure(
        [colours, targets],
        max(90 + 21 * len(rows) + 4 * longest, 240),
        showlegend=False,
        xaxis=axis(titles[0], range=[-0.5, len(columns) - 0.5], **_ticks(columns)) | guides,
        yaxis=axis(titles[1], range=[len(rows) - 0.5, -0.5], **_ticks(rows, 48)) | guides,
    )


def _ticks(names: Sequence[str], longest: int = 30) -> dict[str, object]:
    half = longest // 2
    short = [plain(n if len(n) <= longest else f"{n[: half - 1]}…{n[-half:]}") for n in names]
    return {"tickvals": list(range(len(names))), "ticktext": short}
