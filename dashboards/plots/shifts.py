"""The histogram of mass shifts, with names on its peaks."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from ptmdb.dashboards.frame import markup
from ptmdb.dashboards.frame.data import Row
from ptmdb.dashboards.plots import style
from ptmdb.dashboards.plots.style import axis, clickable, plain

_HEIGHT = 430
_PLOT_PIXELS = 1000, 340  # about: labels are placed before the browser has a say
_LABELS = 16


def histogram(
    bins: Sequence[Row], peaks: Sequence[Row], span: tuple[float, float], is_log: bool
) -> go.Figure:
    """A click gives a peak_id. A peak's mark stands at its whole count, over all of its bins."""
    floor = 0.7 if is_log else 0
    bars = [(row["mass"], floor, row["mass"], row["shifts"]) for row in bins]
    stems = [(row["mass"], floor, row["mass"], row["shifts"]) for row in peaks]
    traces = [style.strokes(stems, style.PALE), style.strokes(bars, style.GREY, 1.5)]
    for name, colour, symbol in (
        ("Known", style.BLUE, "circle"),
        ("Novel", style.VERMILION, "diamond"),
        ("Unexplained or artefact", style.GREY, "circle-open"),
    ):
        own = [peak for peak in peaks if _kind(peak) == name]
        hovers = [
            f"{plain(markup.shift_name(peak))}<br>{peak['psms']:,} spectra, "
            f"{peak['peptides']:,} peptides"
            for peak in own
        ]
        traces.append(
            style.points(
                [peak["mass"] for peak in own],
                [peak["shifts"] for peak in own],
                name=name,
                marker={"color": colour, "symbol": symbol, "size": 9},
                **clickable([peak["peak_id"] for peak in own], hovers),
            )
        )
    tallest = max((row["shifts"] for row in (*bins, *peaks)), default=1)
    low, high = (
        (math.log10(floor), 1.15 * math.log10(tallest + 1)) if is_log else (0, 1.15 * tallest)
    )
    scale = {"type": "log", "dtick": "D2" if tallest < 2000 else 1, "minorloglabels": "complete"}
    return style.figure(
        traces,
        _HEIGHT,
        showlegend=True,
        annotations=_labels(peaks, span, (low, high), is_log),
        xaxis=axis("Mass shift (Da)", range=list(span)),
        yaxis=axis("Shifts in spectra", range=[low, high], **(scale if is_log else {})),
    )


def _kind(peak: Row) -> str:
    if peak["is_novel"]:
        return "Novel"
    return "Unexplained or artefact" if peak["kind"] in ("unexplained", "artefact") else "Known"


def _labels(
    peaks: Sequence[Row], span: tuple[float, float], heights: tuple[float, float], is_log: bool
) -> list[dict[str, object]]:
    """The tallest peaks' names, each on a side where it covers no other name or named peak."""
    tallest = sorted(peaks, key=lambda peak: -peak["shifts"])[:60]
    levels = [math.log10(peak["shifts"]) if is_log else peak["shifts"] for peak in tallest]
    spots = [
        (
            (peak["mass"] - span[0]) / (span[1] - span[0]) * _PLOT_PIXELS[0],
            (level - heights[0]) / (heights[1] - heights[0]) * _PLOT_PIXELS[1],
        )
        for peak, level in zip(tallest, levels, strict=True)
    ]
    taken = [(x - 4, x + 4, y - 4, y + 4) for x, y in spots]
    labels: list[dict[str, object]] = []
    for peak, level, (x, y) in zip(tallest, levels, spots, strict=True):
        text = markup.shift_name(peak)[:32]
        width = 6.2 * len(text)
        for anchor, left, dx, dy in (
            ("left", x + 6, 5, 0),
            ("right", x - 6 - width, -5, 0),
            ("center", x - width / 2, 0, 13),
        ):
            box = left, left + width, y + dy - 7, y + dy + 7
            is_free = not any(
                box[0] < b[1] and b[0] < box[1] and box[2] < b[3] and b[2] < box[3] for b in taken
            )
            if is_free and box[0] > 0 and box[1] < _PLOT_PIXELS[0] and len(labels) < _LABELS:
                taken.append(box)
                colour = style.VERMILION if peak["is_novel"] else style.INK
                labels.append(
                    {"x": peak["mass"], "y": level, "text": plain(text), "showarrow": False}
                    | {"xanchor": anchor, "xshift": dx, "yshift": dy, "borderpad": 0}
                    | {"font": {"size": 12, "color": colour}, "bgcolor": "rgba(255,255,255,0.8)"}
                )
                break
    return labels
