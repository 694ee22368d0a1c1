"""The histogram of mass shifts, with its shift peaks named."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.labels import Label, placed
from ptmdb.plots.style import Row, axis, clickable, plain
from ptmdb.reports import wording

_HEIGHT = 430
_LABELS, _TALLEST = 16, 6
_STRAY = 0.002  # the share of shifts that may be out of view at each end


def usual_span(bins: Sequence[Row], peaks: Sequence[Row]) -> tuple[float, float]:
    """A range with every shift peak and nearly every shift. A stray one may lie 1,000 Da away."""
    totals = list(accumulate(row["shifts"] for row in bins))
    ends = [bins[bisect_left(totals, share * totals[-1])] for share in (_STRAY, 1 - _STRAY)]
    masses = [float(row["mass"]) for row in (*ends, *peaks)]
    return min(masses) - 10, max(masses) + 10


def histogram(
    bins: Sequence[Row], peaks: Sequence[Row], span: tuple[float, float], is_log: bool
) -> go.Figure:
    """The histogram, with a mark at each shift peak's total count. A click gives a peak_id."""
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
            f"{plain(wording.shift_name(peak))}<br>{peak['psms']:,} spectra, "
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
        annotations=placed(_labels(peaks, is_log), span, (low, high), _LABELS),
        xaxis=axis("Mass shift (Da)", range=list(span)),
        yaxis=axis("Shifts in spectra", range=[low, high], **(scale if is_log else {})),
    )


def _kind(peak: Row) -> str:
    if peak["is_novel"]:
        return "Novel"
    return "Unexplained or artefact" if peak["kind"] in ("unexplained", "artefact") else "Known"


def _labels(peaks: Sequence[Row], is_log: bool) -> list[Label]:
    """The tallest few first, then the novel ones, then the rest."""
    tallest = sorted(peaks, key=lambda peak: -peak["shifts"])
    ordered = tallest[:_TALLEST] + sorted(tallest[_TALLEST:], key=lambda peak: not peak["is_novel"])
    return [
        Label(
            peak["mass"],
            math.log10(peak["shifts"]) if is_log else peak["shifts"],
            wording.shift_name(peak),
            style.VERMILION if peak["is_novel"] else style.INK,
        )
        for peak in ordered[:60]
    ]
