"""An annotated spectrum under its sequence ladder, with its mass errors below."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import plotly.graph_objects as go

from ptmdb.plots import style
from ptmdb.plots.style import Trace, axis, clickable, points, strokes, words

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum

_PREFIX = "abc"
_KINDS = {  # by whether an ion is a prefix, and whether it is shifted
    (True, False): ("N-terminal ions", style.BLUE, "circle"),
    (True, True): ("N-terminal, shifted*", style.GREEN, "diamond"),
    (False, False): ("C-terminal ions", style.VERMILION, "circle"),
    (False, True): ("C-terminal, shifted*", "#A8487F", "diamond"),
}
_PRECURSOR = ("Precursor", style.INK, "square")
_LADDER = {"xaxis": "x2", "yaxis": "y2"}
_FAINT = 3  # %: below it, a minor ion is named only when pointed at


class Mirror(NamedTuple):
    """The unshifted peptide. Without a spectrum of its own, its ions are only calculated."""

    spectrum: Spectrum | None
    interpretation: Interpretation


def annotated(
    spectrum: Spectrum,
    interpretation: Interpretation,
    span: tuple[float, float],
    *,
    mirror: Mirror | None = None,
    with_tags: bool = False,
    picked: Sequence[int] = (),
) -> go.Figure:
    """The spectrum with the ions of one interpretation. A click gives the index of a peak."""
    heights = _heights(spectrum, span)
    line = 11 if mirror else 7  # the height of a line of text, in % of the highest peak
    traces = _peaks(spectrum, interpretation, heights, span, line) + _ladder(interpretation)
    top, bottom = 118.0, 0.0
    if with_tags:
        tags, top = _tags(spectrum, interpretation, heights, top, 1.3 * line)
        traces += tags
    if mirror:
        traces += _mirrored(mirror, span, line)
        bottom = -118
    ring = {"symbol": "circle-open", "size": 15, "color": style.INK, "line": {"width": 2}}
    mz = spectrum.peaks.mz
    traces += [
        points([mz[i] for i in picked], [heights[i] for i in picked], marker=ring, hoverinfo="skip")
        | {"showlegend": False},
        *_errors(spectrum, interpretation),
    ]
    ticks = range(-100 if mirror else 0, 101, 50 if mirror else 25)
    peaks, slots = spectrum.peaks, max(len(interpretation.sequence) + 1, 26)
    middle = (len(interpretation.sequence) + 1) / 2
    return style.figure(
        traces,
        720 if mirror else 580,
        showlegend=True,
        margin={"l": 60, "r": 10, "t": 10, "b": 10},
        legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.09, "yanchor": "top"},
        xaxis=axis("m/z", range=list(span), anchor="y3"),
        yaxis=axis(
            "Intensity (% of highest)",
            domain=[0.19, 0.8],
            range=[bottom, top],
            tickvals=list(ticks),
            ticktext=[str(abs(tick)) for tick in ticks],
            zeroline=True,
            zerolinecolor=style.GREY,
        ),
        xaxis2={"visible": False, "fixedrange": True, "anchor": "y2"}
        | {"range": [middle - slots / 2, middle + slots / 2]},
        yaxis2={"visible": False, "fixedrange": True, "domain": [0.81, 1], "range": [-1.5, 2.4]},
        yaxis3=axis(
            f"Error ({peaks.unit})",
            domain=[0, 0.15],
            range=[peaks.offset - 1.15 * peaks.tolerance, peaks.offset + 1.15 * peaks.tolerance],
            fixedrange=True,
            zeroline=True,
            zerolinecolor=style.PALE,
            tickvals=[-peaks.tolerance / 2, 0, peaks.tolerance / 2],
        ),
    )


def _heights(spectrum: Spectrum, span: tuple[float, float]) -> list[float]:
    """The peaks' intensities, as percentages of the highest peak in view."""
    mz, intensity = spectrum.peaks.mz, spectrum.peaks.intensity
    highest = intensity[(mz >= span[0]) & (mz <= span[1])].max(initial=0) or 1
    return [round(height, 2) for height in (100 * intensity / highest).tolist()]


def _kind(ion: Any) -> tuple[str, str, str]:
    return _PRECURSOR if ion.series == "M" else _KINDS[ion.series in _PREFIX, ion.is_shifted]


def _label(ion: Any) -> str:
    name = "M" if ion.series == "M" else f"{ion.series}<sub>{ion.number}</sub>"
    loss = ion.loss.replace("H2O", "H₂O").replace("NH3", "NH₃")
    charge = f"<sup>{ion.charge}+</sup>" if ion.charge > 1 else ""
    return f"{name}{'*' * ion.is_shifted}{charge}{loss and '-' + loss}"


def _peaks(
    spectrum: Spectrum,
    interpretation: Interpretation,
    heights: Sequence[float],
    span: tuple[float, float],
    line: float,
) -> list[Trace]:
    """The traces of the peaks and their ion labels, pointing down if `line` is negative."""
    mz, way = spectrum.peaks.mz.tolist(), 1 if line > 0 else -1
    seen = {ion.peak: ion for ion in interpretation.ions if ion.peak is not None}
    labelled = _with_room(seen, mz, heights, (span[1] - span[0]) * 0.0036, abs(line))

    def sticks(indices: Sequence[int], colour: str, width: float, **more: Any) -> list[Trace]:
        hovers = [f"{seen[i].label + '<br>' if i in seen else ''}m/z {mz[i]:.4f}" for i in indices]
        tips = points([mz[i] for i in indices], [way * heights[i] for i in indices], **more)
        tips |= (
            clickable(indices, hovers) if way > 0 else {"hovertext": hovers, "hoverinfo": "text"}
        )
        return [
            strokes([(mz[i], 0, mz[i], way * heights[i]) for i in indices], colour, width),
            tips,
        ]

    others = [i for i in range(len(mz)) if i not in seen]
    unseen = {"size": 6, "color": "rgba(0,0,0,0)"}
    traces = sticks(others, style.GREY, 1, marker=unseen, showlegend=False)
    for kind in (*_KINDS.values(), _PRECURSOR):
        name, colour, symbol = kind
        if own := [i for i, ion in seen.items() if _kind(ion) == kind]:
            traces += sticks(
                own,
                colour,
                1.8,
                name=name,
                showlegend=way > 0,
                mode="markers+text",
                marker={"color": colour, "symbol": symbol, "size": 7 if symbol == "diamond" else 4},
                text=[_label(seen[i]) if i in labelled else "" for i in own],
                textposition="top center" if way > 0 else "bottom center",
                textfont={"color": colour, "size": 14},
            )
    return traces


def _with_room(
    seen: dict[int, Any],
    mz: Sequence[float],
    heights: Sequence[float],
    per_letter: float,
    line: float,
) -> set[int]:
    """The peaks whose labels fit without overlap. Singly charged ions with no loss go first."""
    kept: list[int] = []
    for i in sorted(seen, key=lambda i: (bool(seen[i].loss), seen[i].charge > 1, -heights[i])):
        is_minor = bool(seen[i].loss) or seen[i].charge > 1
        if heights[i] >= _FAINT * is_minor and all(
            abs(mz[i] - mz[j]) > per_letter * (len(seen[i].label) + len(seen[j].label))
            or abs(heights[i] - heights[j]) > line
            for j in kept
        ):
            kept.append(i)
    return set(kept)


def _mirrored(mirror: Mirror, span: tuple[float, float], line: float) -> list[Trace]:
    if mirror.spectrum:
        return _peaks(
            mirror.spectrum, mirror.interpretation, _heights(mirror.spectrum, span), span, -line
        )
    traces = []
    for is_prefix, depth in ((True, -40), (False, -70)):
        own = [
            ion
            for ion in mirror.interpretation.ions
            if ion.charge == 1 and not ion.loss and ion.series in ("bc" if is_prefix else "yz")
        ]
        colour, x = _KINDS[is_prefix, False][1], [ion.mz for ion in own]
        traces += [
            strokes([(mz, 0, mz, depth) for mz in x], colour),
            words(x, [depth - 8] * len(x), [*map(_label, own)], textfont={"color": colour}),
        ]
    return traces


def _ladder(interpretation: Interpretation) -> list[Trace]:
    length = len(interpretation.sequence)
    placed: dict[int, list[str]] = {}
    for at, mass in sorted(
        (at, mass) for at, mass in interpretation.shifts.items() if at is not None
    ):
        end = "N-term " if at == 0 else "C-term " if at > length else ""
        placed.setdefault(min(max(at, 1), length), []).append(f"{end}{mass:+.3f}")
    letters = [
        f"<b>{r}</b>" if at in placed else r for at, r in enumerate(interpretation.sequence, 1)
    ]
    size = 22 if length <= 35 else 15
    levels = [1.55 + 0.55 * (at % 2 == 0 and bool({at - 1, at + 1} & {*placed})) for at in placed]
    traces = [
        points(list(placed), [0] * len(placed), hoverinfo="skip", showlegend=False, **_LADDER)
        | {"marker": {"color": "#FBE3B0", "size": size + 5}},
        words(range(1, length + 1), [0] * length, letters, textfont={"size": size}, **_LADDER),
        words(list(placed), levels, [" ".join(texts) for texts in placed.values()], **_LADDER),
    ]
    if None in interpretation.shifts:
        text = f"{interpretation.shifts[None]:+.3f}, not placed"
        traces.append(words([(length + 1) / 2], [2.1], [text], **_LADDER))
    marks = {
        (ion.series in _PREFIX, ion.number): ion
        for ion in reversed(interpretation.ions)
        if ion.peak is not None and ion.series != "M"
    }
    for (is_prefix, is_shifted), (_, colour, _) in _KINDS.items():
        own = [
            i for (side, _), i in marks.items() if (side, i.is_shifted) == (is_prefix, is_shifted)
        ]
        way = -1 if is_prefix else 1
        x = [0.5 + (ion.number if is_prefix else length - ion.number) for ion in own]
        hooks = [(at, 0.0, at, 0.6 * way) for at in x]
        hooks += [(at, 0.6 * way, at + 0.35 * way, 0.6 * way) for at in x]
        names = [f"{ion.series}{ion.number}" for ion in own]
        font = {"color": colour, "size": 11}
        traces += [
            strokes(hooks, colour, 2, **_LADDER),
            words([at + 0.2 * way for at in x], [way] * len(x), names, textfont=font, **_LADDER),
        ]
    return traces


def _tags(
    spectrum: Spectrum,
    interpretation: Interpretation,
    heights: Sequence[float],
    level: float,
    rise: float,
) -> tuple[list[Trace], float]:
    """A row of sequence tags above the peaks for each ion series, and the height of the top."""
    mz, traces = spectrum.peaks.mz.tolist(), []
    for series, charge in dict.fromkeys((step.series, step.charge) for step in interpretation.tags):
        steps = [
            step for step in interpretation.tags if (step.series, step.charge) == (series, charge)
        ]
        colour = _KINDS[series in _PREFIX, False][1]
        ends = sorted({end for step in steps for end in (step.left, step.right)})
        letters = [
            interpretation.sequence[step.position - 1]
            + (
                f"{interpretation.shifts[step.position]:+.0f}"
                if step.position in interpretation.shifts
                else ""
            )
            for step in steps
        ]
        middles = [(mz[step.left] + mz[step.right]) / 2 for step in steps]
        drops = [(mz[i], heights[i], mz[i], level) for i in ends]
        traces += [
            strokes(
                drops, colour, line={"color": colour, "width": 0.6, "dash": "dot"}, opacity=0.5
            ),
            strokes([(mz[s.left], level, mz[s.right], level) for s in steps], colour, name="tag")
            | {"mode": "lines+markers", "marker": {"size": 4}},
            words(middles, [level] * len(steps), letters, textfont={"color": colour})
            | {"textposition": "top center"},
            words(
                [mz[ends[-1]]],
                [level],
                [f"\N{NO-BREAK SPACE}{series}{'+' * charge if charge > 1 else ''}"],
                textfont={"color": colour},
                textposition="middle right",
            ),
        ]
        level += rise
    return traces, level


def _errors(spectrum: Spectrum, interpretation: Interpretation) -> list[Trace]:
    peaks = spectrum.peaks
    seen = [(ion, peaks.mz[ion.peak]) for ion in interpretation.ions if ion.peak is not None]
    errors = [(mz - ion.mz) / peaks.in_daltons(1, ion.mz) for ion, mz in seen]
    kinds = [_kind(ion) for ion, _ in seen]
    return [
        points(
            [mz for _, mz in seen],
            errors,
            yaxis="y3",
            showlegend=False,
            marker={"color": [k[1] for k in kinds], "symbol": [k[2] for k in kinds], "size": 6},
            hovertext=[ion.label for ion, _ in seen],
            hoverinfo="text+y",
        )
    ]
