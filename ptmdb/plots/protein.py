"""A protein: as a sequence with marks on it, and as a line with peptides along it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Row, Trace, axis, clickable, plain, points, strokes, words
from ptmdb.reports import wording
from ptmdb.search.chemistry.masses import RESIDUE_MASSES

PER_LINE = 60
SURE = 0.75  # site probability
_COLOURS = (
    *(style.VERMILION, style.BLUE, style.GREEN, style.ORANGE),
    *(style.PURPLE, style.SKY, "#5B2FB3", "#7A5C45"),
)
_STACKED = 3  # marks over one residue; pointing at it lists the rest
_SHAPES = {
    "Placed": "circle",
    "Site unsure": "circle-open",
    "Known site": "star",
    "Confident substitution": "diamond",
    "Known variant": "hexagram",
}
_SEEN_AS = {
    "unmodified": ("Unmodified", style.BLUE),
    "shifted": ("Shifted", style.VERMILION),
    "unconfirmed": ("Shifted, unconfirmed", style.ORANGE),
    "unseen": ("Not seen", style.PALE),
}


def _x(position: int) -> float:
    column = (position - 1) % PER_LINE
    return column + 0.8 * (column // 10)


def _marks(parts: dict[str, list[Row]]) -> dict[int, list[tuple[str, str]]]:
    """The legend entry and the kind of shape of each position's marks, the lowest first."""
    marks: dict[int, list[tuple[str, str]]] = defaultdict(list)
    changes = [row for row in parts["substitutions"] if row["is_confident"]]
    for row in changes:
        kind = "Known variant" if row["variant_id"] or row["dbsnp_id"] else "Confident substitution"
        marks[row["position"]].append((kind, kind))
    changed = {(row["position"], _added_mass(row)) for row in changes}
    for row in sorted(parts["sites"], key=lambda row: -row["psms"]):
        if (row["position"], round(row["mass"])) not in changed:
            is_sure = (row["site_probability"] or 0) >= SURE
            shape = "Site unsure" if not is_sure else "Known site" if row["is_known"] else "Placed"
            marks[row["position"]].append((_modification(row), shape))
    return {position: own[:_STACKED] for position, own in marks.items()}


def _added_mass(substitution: Row) -> int:
    old, new = (RESIDUE_MASSES.get(substitution[end], 0) for end in ("from_residue", "to_residue"))
    return round(new - old)


def _modification(site: Row) -> str:
    return str(site["name"] or f"{site['mass']:+.3f}")


def sequence_map(
    sequence: str, parts: dict[str, list[Row]], shown: range, chosen: int | None = None
) -> go.Figure:
    """The residues at the positions `shown`, with a mark over each for each of its modifications.

    The most frequent ones have a colour each. A click on a mark or a residue gives its position.
    """

    def at(
        positions: Sequence[int], rises: Sequence[float] = ()
    ) -> tuple[list[float], list[float]]:
        heights = zip(positions, rises or [0] * len(positions), strict=True)
        return [_x(p) for p in positions], [(p - 1) // PER_LINE - rise for p, rise in heights]

    covered = {p for row in parts["peptides"] for p in range(row["start"], row["stop"] + 1)}
    notes: dict[int, list[str]] = defaultdict(list)
    spectra: Counter[str] = Counter()
    for row in parts["sites"]:
        count = wording.counted(row["psms"], "spectrum", "spectra")
        known = ", known" if row["is_known"] else ""
        notes[row["position"]].append(f"{wording.shift_name(row)}: {count}{known}")
        spectra[_modification(row)] += row["psms"]
    for row in parts["substitutions"]:
        sure = "confident" if row["is_confident"] else "not confident"
        notes[row["position"]].append(f"to {row['to_residue']}, {sure} {row['dbsnp_id'] or ''}")
    for row in parts["known"]:
        notes[row["position"]].append(f"Annotated: {row['description']}")

    def layer(
        name: str, positions: Sequence[int], rises: Sequence[float], **marker: object
    ) -> Trace:
        hovers = [
            "<br>".join([f"{sequence[p - 1]}{p}", *map(plain, notes[p][:8])]) for p in positions
        ]
        return points(
            *at(positions, rises), name=plain(name), marker=marker, **clickable(positions, hovers)
        )

    marks = [
        (position, 0.3 + 0.17 * level, name, shape)
        for position, own in sorted(_marks(parts).items())
        for level, (name, shape) in enumerate(own)
        if position in shown
    ]
    drawn = {name for _, _, name, _ in marks}
    frequent = [name for name, _ in spectra.most_common() if name in drawn]
    colours = dict(zip(frequent, _COLOURS, strict=False)) | {"Other shifts": style.GREY}
    colours |= {"Confident substitution": style.INK, "Known variant": style.INK}
    traces = [
        layer("Covered", sorted(covered & {*shown}), (), symbol="square", color="#DCEEF9", size=15)
    ]
    if chosen is not None and chosen in shown:
        traces.append(layer("Chosen", [chosen], (), symbol="square", color="#FBD584", size=19))
    for name, colour in colours.items():
        if own := [m for m in marks if (m[2] if m[2] in colours else "Other shifts") == name]:
            symbols = [_SHAPES[shape] for _, _, _, shape in own]
            positions, rises = [m[0] for m in own], [m[1] for m in own]
            traces.append(
                layer(name, positions, rises, symbol=symbols, color=colour, size=9)
                | {"legendgroup": name, "showlegend": False}
            )
            traces.append(_key(name, colour, _SHAPES.get(name, "circle")))
    used = {shape for _, _, _, shape in marks}
    traces += [_key(s, style.INK, _SHAPES[s]) for s in ("Site unsure", "Known site") if s in used]
    if known_at := sorted({row["position"] for row in parts["known"]} & {*shown}):
        below = [-0.21] * len(known_at)
        traces.append(
            layer("Annotated", known_at, below, symbol="square", color=style.GREY, size=4)
        )
    font = {"family": "monospace", "size": 14}
    font |= {"color": [style.INK if p in covered else "#7A808A" for p in shown]}
    traces.append(words(*at(shown), [plain(sequence[p - 1]) for p in shown], textfont=font))
    starts = shown[::PER_LINE]
    lines = [(p - 1) // PER_LINE for p in starts]
    return style.figure(
        traces,
        80 + 52 * len(lines),
        showlegend=True,
        dragmode=False,
        xaxis={"visible": False, "range": [-1, _x(PER_LINE) + 1]},
        yaxis=axis("", showline=False, ticks="", range=[lines[-1] + 0.35, lines[0] - 0.8])
        | {"tickvals": lines, "ticktext": [str(p) for p in starts]},
    )


def _key(name: str, colour: str, symbol: str) -> Trace:
    """An entry of the legend alone: a trace of mixed shapes would show that of its first point."""
    marker = {"color": colour, "symbol": symbol, "size": 9}
    return points([None], [None], name=plain(name), legendgroup=name, marker=marker)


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
