"""A protein: as a sequence with marks on it, and as a line with peptides along it."""

from collections import defaultdict
from collections.abc import Sequence

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Row, Trace, axis, clickable, plain, points, strokes, words
from ptmdb.reports import wording

PER_LINE = 60
SURE = 0.75  # site probability
_SEEN_AS = {
    "unmodified": ("Unmodified", style.BLUE),
    "shifted": ("Shifted", style.VERMILION),
    "unconfirmed": ("Shifted, unconfirmed", style.ORANGE),
    "unseen": ("Not seen", style.PALE),
}


def _x(position: int) -> float:
    column = (position - 1) % PER_LINE
    return column + 0.8 * (column // 10)


def sequence_map(sequence: str, parts: dict[str, list[Row]], shown: range) -> go.Figure:
    """The residues at the positions `shown`. A click on a mark gives its position."""

    def at(positions: Sequence[int], rise: float = 0) -> tuple[list[float], list[float]]:
        return [_x(p) for p in positions], [(p - 1) // PER_LINE - rise for p in positions]

    covered = {p for row in parts["peptides"] for p in range(row["start"], row["stop"] + 1)}
    notes: dict[int, list[str]] = defaultdict(list)
    for row in parts["sites"]:
        known = ", known" if row["is_known"] else ""
        notes[row["position"]].append(f"{wording.shift_name(row)}: {row['psms']:,} spectra{known}")
    for row in parts["substitutions"]:
        sure = "confident" if row["is_confident"] else "not confident"
        notes[row["position"]].append(f"to {row['to_residue']}, {sure} {row['dbsnp_id'] or ''}")
    for row in parts["known"]:
        notes[row["position"]].append(f"Annotated: {row['description']}")
    changes = [row for row in parts["substitutions"] if row["is_confident"]]
    known_at = {row["position"] for row in parts["sites"] if row["is_known"]}
    known_changes = {row["position"] for row in changes if row["variant_id"] or row["dbsnp_id"]}
    changed = {row["position"] for row in changes}
    shifted = {row["position"] for row in parts["sites"]} - changed
    placed = {row["position"] for row in parts["sites"] if (row["site_probability"] or 0) >= SURE}
    marks = (
        ("Covered", covered, "square", "#CFE8F7", 15, 0),
        (
            "Shift, site unsure",
            shifted - placed - known_at,
            "triangle-down-open",
            style.VERMILION,
            8,
            0.4,
        ),
        ("Shift", (shifted & placed) - known_at, "triangle-down", style.VERMILION, 9, 0.4),
        ("Known site", known_at - changed, "star", style.BLUE, 11, 0.4),
        ("Confident substitution", changed - known_changes, "diamond", "#A8487F", 9, 0.4),
        ("Known variant", known_changes, "hexagram", style.GREEN, 11, 0.4),
        ("Annotated", {r["position"] for r in parts["known"]}, "square", style.GREY, 4, -0.33),
    )
    traces = []
    for name, positions, symbol, colour, size, rise in marks:
        own = sorted(p for p in positions if p in shown)
        hovers = ["<br>".join([f"{sequence[p - 1]}{p}", *map(plain, notes[p][:8])]) for p in own]
        marker = {"symbol": symbol, "color": colour, "size": size}
        traces.append(points(*at(own, rise), name=name, marker=marker, **clickable(own, hovers)))
    font = {"family": "monospace", "size": 14}
    font |= {"color": [style.INK if p in covered else "#7A808A" for p in shown]}
    traces.append(words(*at(shown), [plain(sequence[p - 1]) for p in shown], textfont=font))
    starts = shown[::PER_LINE]
    lines = [(p - 1) // PER_LINE for p in starts]
    return style.figure(
        traces,
        60 + 36 * len(lines),
        showlegend=True,
        dragmode=False,
        xaxis={"visible": False, "range": [-1, _x(PER_LINE) + 1]},
        yaxis=axis("", showline=False, ticks="", range=[lines[-1] + 0.55, lines[0] - 0.75])
        | {"tickvals": lines, "ticktext": [str(p) for p in starts]},
    )


def digests(
    sequence: str,
    enzymes: dict[int, str],
    peptides: Sequence[Row],
    shifts: Sequence[Row],
    span: tuple[int, int],
) -> go.Figure:
    """Each digest's peptides in lanes under the protein, and a band for each shift's place."""
    bars: dict[str, list[tuple[Row, int]]] = defaultdict(list)
    ticks, level = {0.0: "Protein"}, 2
    for digest, enzyme in enzymes.items():
        ends: list[int] = []
        for row in sorted(peptides, key=lambda row: (row["start"], row["stop"])):
            if row["digest"] == digest and row["stop"] >= span[0] and row["start"] <= span[1]:
                lane = next((n for n, end in enumerate(ends) if end < row["start"]), len(ends))
                ends[lane : lane + 1] = [row["stop"]]
                bars[row["kind"]].append((row, level + lane))
        ticks[level + max(len(ends) - 1, 0) / 2] = plain(enzyme)
        level += max(len(ends), 1) + 1
    traces = [_peptide_bars(bars[kind], *_SEEN_AS[kind]) for kind in _SEEN_AS if bars[kind]]
    if span[1] - span[0] <= 110:
        shown = range(span[0], span[1] + 1)
        letters = [plain(sequence[p - 1]) for p in shown]
        traces.append(words(shown, [0] * len(shown), letters, textfont={"family": "monospace"}))
    else:
        traces.append(strokes([(0.5, 0, len(sequence) + 0.5, 0)], style.INK, 6))
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    band |= {"fillcolor": "#FBE3B0", "opacity": 0.6, "line": {"width": 0}}
    names = [f"{row['mass']:+.2f}" for row in shifts]
    middles = [(row["start"] + row["stop"]) / 2 for row in shifts]
    traces.append(words(middles, [-1] * len(shifts), names))
    return style.figure(
        traces,
        130 + 18 * level,
        showlegend=True,
        barmode="overlay",
        shapes=[band | {"x0": row["start"] - 0.5, "x1": row["stop"] + 0.5} for row in shifts],
        xaxis=axis("Position in the protein (residues)", range=[span[0] - 1, span[1] + 1]),
        yaxis=axis("", range=[level - 1, -1.8], showline=False, ticks="", fixedrange=True)
        | {"tickvals": list(ticks), "ticktext": list(ticks.values())},
    )


def _peptide_bars(bars: Sequence[tuple[Row, int]], name: str, colour: str) -> Trace:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "base": [row["start"] - 0.4 for row, _ in bars],
        "x": [row["stop"] - row["start"] + 0.8 for row, _ in bars],
        "y": [lane for _, lane in bars],
        "width": 0.7,
        "marker": {"color": colour},
        "hoverinfo": "text",
        "hovertext": [
            f"{plain(row['sequence'])}<br>{row['start']} to {row['stop']}, MH+ {row['mz']:.3f}"
            + (f"<br>shift {row['shift']:+.3f} Da" if row.get("shift") else "")
            for row, _ in bars
        ],
    }
