"""How much of one thing each sample has."""

from collections.abc import Sequence
from itertools import chain

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Row, axis, clickable, plain

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.VERMILION)
_MOST_NAMES = 40  # under the axis


def amounts(rows: Sequence[Row]) -> go.Figure:
    """A bar for each row of `Found.seen`, by intensity if every sample has one, or else by spectra.

    A transferred intensity is hatched. A click gives the number of the row.
    """
    mixtures = {row["experiment"] for row in rows if row["channel"]}
    measured = {n: r for n, r in enumerate(rows) if r["channel"] or r["experiment"] not in mixtures}
    column = "intensity" if all(row["intensity"] for row in measured.values()) else "psms"
    shown = measured if column == "intensity" else {n: r for n, r in enumerate(rows) if r["psms"]}
    place = {number: x for x, number in enumerate(shown)}
    groups: dict[str, list[int]] = {}
    for number, row in shown.items():
        name = ", ".join(filter(None, (row["experiment"], row["condition"])))
        groups.setdefault(name, []).append(number)
    has_legend = len(groups) <= len(_COLOURS)
    if not has_legend:  # hundreds of traces are slow to draw, so those of one colour are merged
        lists, colours = list(groups.values()), len(_COLOURS)
        groups = {str(k): [*chain.from_iterable(lists[k::colours])] for k in range(colours)}
    traces = [
        {
            "type": "bar",
            "name": plain(name),
            "x": [place[n] for n in own],
            "y": [rows[n][column] for n in own],
            "width": 0.7,
            "marker": {
                "color": _COLOURS[index],
                "pattern": {"shape": ["/" if rows[n]["is_transferred"] else "" for n in own]},
            },
            **clickable(own, [_hover(rows[n]) for n in own]),
        }
        for index, (name, own) in enumerate(groups.items())
    ]
    names = [plain(row["sample"]) for row in shown.values()][: _MOST_NAMES + 1]
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    ticks = ticks if len(names) <= _MOST_NAMES else {"tickvals": []}
    return style.figure(
        traces,
        300,
        showlegend=has_legend,
        xaxis=axis(f"Samples with {plain(rows[0]['label'])}", **ticks)
        | {"range": [-0.6, max(len(shown), 4) - 0.4]},
        yaxis=axis("Spectra" if column == "psms" else "Intensity", exponentformat="e"),
    )


def _hover(row: Row) -> str:
    lines = [plain(row["sample"])]
    if row["psms"] is not None:
        lines.append(f"Spectra: {row['psms']:,}")
    if row["intensity"]:
        lines.append(f"Intensity: {row['intensity']:.3g}{', transferred' * row['is_transferred']}")
    return "<br>".join(lines)
