"""Okabe and Ito's colours, which suit colour-blind readers, and what all figures share."""

from collections.abc import Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

from ptmdb.formats.text import cells

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PURPLE, GREY, PALE, INK = "#56B4E9", "#CC79A7", "#9AA0A8", "#E6E8EC", "#22262E"
BLUES = [[0, "#EAF3FA"], [0.5, SKY], [1, "#023858"]]
RESIDUES = "ACDEFGHKLMNPQRSTVWY"

Row = dict[str, Any]  # of a table that the API gives
Trace = dict[str, Any]
_AXIS = {"automargin": True, "linecolor": GREY, "ticks": "outside", "tickcolor": GREY}


def plain(text: object) -> str:
    """Users' text, escaped because Plotly reads HTML tags and entities in any text."""
    return escape(cells.one_line(str(text)), quote=False)


def axis(title: str, **more: Any) -> dict[str, Any]:
    text = {"text": title, "standoff": 8, "font": {"size": 14}}
    return {**_AXIS, "title": text, "showgrid": False, "zeroline": False, "showline": True, **more}


def figure(traces: Sequence[Trace], height: int, **layout: Any) -> go.Figure:
    steady = {"unselected": {"marker": {"opacity": 1}}}  # a click must not fade the other points
    return go.Figure(
        [(steady if "customdata" in trace else {}) | trace for trace in traces],
        {
            "template": {},
            "height": height,
            "font": {"family": "Source Sans, Arial, sans-serif", "size": 13, "color": INK},
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
            "dragmode": "zoom",
            **layout,
        },
    )


def clickable(keys: Sequence[object], hovers: Sequence[str]) -> Trace:
    """What makes a trace's points tell their key when clicked. Hovers must be `plain`."""
    return {"customdata": [[key] for key in keys], "hovertext": list(hovers), "hoverinfo": "text"}


def strokes(lines: Sequence[Sequence[float]], colour: str, width: float = 1, **more: Any) -> Trace:
    """Many lines, each (x0, y0, x1, y1), as one trace."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [x for line in lines for x in (line[0], line[2], None)],
        "y": [y for line in lines for y in (line[1], line[3], None)],
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
        "showlegend": False,
        **more,
    }


def points(x: Sequence[Any], y: Sequence[Any], **more: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "x": list(x), "y": list(y), **more}


def words(x: Sequence[Any], y: Sequence[Any], text: Sequence[str], **more: Any) -> Trace:
    quiet = {"mode": "text", "hoverinfo": "skip", "showlegend": False}
    return points(x, y, text=list(text), **quiet | more)
