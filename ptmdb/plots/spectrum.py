"""An annotated spectrum under its sequence ladder, with its mass errors below."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import plotly.graph_objects as go

from ptmdb.plots import ion_styles, ladder, peak_labels, style
from ptmdb.plots.ion_styles import Look
from ptmdb.plots.peak_labels import Frame, Wanted
from ptmdb.plots.style import Trace, axis, clickable, plain, points, strokes, words

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum

USUAL_IONS = ("immonium", "diagnostic", "reporter")  # internal fragments would crowd the figure
_FAINT = 3  # %: below it, a minor ion is named only when pointed at
_TALL = 20  # %: above it, a minor ion is named as early as a plain one
_TOP = 120.0  # % of the highest peak, with room for its label
_PEAKS_DOMAIN = 0.18, 0.8
_MARGINS = {"l": 64, "r": 10, "t": 34, "b": 84}  # fixed, so that labels can be placed in pixels
_LONGEST_TITLE = 60  # characters of each of its parts


class Mirror(NamedTuple):
    """The unshifted peptide. Without a spectrum of its own, its ions are only calculated."""

    spectrum: Spectrum | None
    interpretation: Interpretation


class _Named(NamedTuple):
    """A peak that an ion explains."""

    look: Look
    hover: str
    label: str  # empty if it gets none
    rank: int  # lower ones are labelled first


def mirror_of(spectrum: Spectrum, interpretation: Interpretation) -> Mirror | None:
    """An accepted spectrum of the unshifted peptide, or else its calculated ions.

    None for a peptide with an X, which has no mass of its own.
    """
    if "X" in interpretation.sequence:
        return None
    if interpretation.sequence == spectrum.match["sequence"] and (other := spectrum.unshifted()):
        return Mirror(other, other.read())
    unshifted = spectrum.spell(interpretation.sequence)
    return Mirror(None, spectrum.read(unshifted, interpretation.charge))


def whole_span(*spectra: Spectrum | None) -> tuple[float, float]:
    """The m/z range of all their peaks, with room for the labels of the outermost."""
    mz = [one for spectrum in spectra if spectrum for one in spectrum.peaks.mz.tolist()]
    low, high = min(mz, default=100.0), max(mz, default=1000.0)
    room = max(0.04 * (high - low), 20)
    return max(low - room, 0), high + room


def annotated(
    spectrum: Spectrum,
    interpretation: Interpretation,
    span: tuple[float, float] | None = None,
    *,
    mirror: Mirror | None = None,
    with_tags: bool = False,
    picked: Sequence[int] = (),
    other_ions: Collection[str] = USUAL_IONS,
    width: int = 950,
) -> go.Figure:
    """The spectrum with the ions of one interpretation. A click gives the index of a peak.

    `other_ions` are some of immonium, internal, diagnostic and reporter. No labels collide while
    the figure is at least `width` pixels wide.
    """
    span = span or whole_span(spectrum, mirror.spectrum if mirror else None)
    height = 760 if mirror else 620
    heights = _heights(spectrum, span)
    top, bottom, tags = _TOP, -_TOP if mirror else 0.0, list[Trace]()
    if with_tags:
        tags, top = ladder.tags(spectrum, interpretation, heights, top, 15 if mirror else 9)
    pixels = (height - _MARGINS["t"] - _MARGINS["b"]) * (_PEAKS_DOMAIN[1] - _PEAKS_DOMAIN[0])
    across = width - _MARGINS["l"] - _MARGINS["r"]
    frame = Frame(span, _TOP, across, pixels * _TOP / (top - bottom))
    traces = _peaks(spectrum, _named(interpretation, heights, other_ions, frame), heights, frame, 1)
    traces += ladder.ladder(interpretation) + tags
    if mirror:
        listed = {trace.get("name") for trace in traces}
        traces += [
            trace | {"showlegend": False} if trace.get("name") in listed else trace
            for trace in _mirrored(mirror, other_ions, frame)
        ]
    ring = {"symbol": "circle-open", "size": 15, "color": style.INK, "line": {"width": 2}}
    peaks = spectrum.peaks
    traces += [
        points([peaks.mz[i] for i in picked], [heights[i] for i in picked], marker=ring)
        | {"showlegend": False, "hoverinfo": "skip"},
        _errors(spectrum, interpretation),
    ]
    ticks = range(-100 if mirror else 0, 101, 50 if mirror else 25)
    length = len(interpretation.sequence)
    middle, slots = (length + 1) / 2, ladder.slots(length)
    return style.figure(
        traces,
        height,
        showlegend=True,
        title={"text": _title(spectrum, interpretation, mirror), "font": {"size": 13}}
        | {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 12}},
        margin=_MARGINS | {"autoexpand": False},
        legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.095, "yanchor": "top"}
        | {"font": {"size": 12}, "itemclick": False, "itemdoubleclick": False},
        xaxis=axis("m/z", range=list(span), anchor="y3"),
        yaxis=axis(
            "Intensity (% of highest)",
            domain=list(_PEAKS_DOMAIN),
            range=[bottom, top],
            tickvals=list(ticks),
            ticktext=[str(abs(tick)) for tick in ticks],
            zeroline=True,
            zerolinecolor=style.GREY,
        ),
        xaxis2={"visible": False, "fixedrange": True, "anchor": "y2"}
        | {"range": [middle - slots / 2, middle + slots / 2]},
        yaxis2={"visible": False, "fixedrange": True, "domain": [0.8, 1], "range": [-1.4, 2.5]},
        yaxis3=axis(
            f"Error ({peaks.unit})",
            domain=[0, 0.14],
            range=[peaks.offset - 1.15 * peaks.tolerance, peaks.offset + 1.15 * peaks.tolerance],
            fixedrange=True,
            zeroline=True,
            zerolinecolor=style.PALE,
            tickvals=[-peaks.tolerance / 2, 0, peaks.tolerance / 2],
        ),
    )


def _title(spectrum: Spectrum, interpretation: Interpretation, mirror: Mirror | None) -> str:
    """Where the peaks come from, so that a saved figure can be traced."""

    def source(spectrum: Spectrum, charge: int) -> str:
        text, half = spectrum.source, _LONGEST_TITLE // 2
        short = text if len(text) <= _LONGEST_TITLE else f"{text[: half - 1]}…{text[-half:]}"
        return f"{plain(short)}, charge {charge}+"

    own = source(spectrum, interpretation.charge)
    if not mirror:
        return own
    if not mirror.spectrum:
        return f"Above: {own}. Below: the calculated ions without shifts."
    return (
        f"Above: {own}. Below, unshifted: {source(mirror.spectrum, mirror.interpretation.charge)}."
    )


def _heights(spectrum: Spectrum, span: tuple[float, float]) -> list[float]:
    """The peaks' intensities, as percentages of the highest peak in view."""
    mz, intensity = spectrum.peaks.mz, spectrum.peaks.intensity
    highest = intensity[(mz >= span[0]) & (mz <= span[1])].max(initial=0) or 1
    return [round(height, 2) for height in (100 * intensity / highest).tolist()]


def _named(
    interpretation: Interpretation, heights: Sequence[float], kinds: Collection[str], frame: Frame
) -> dict[int, _Named]:
    """By peak. Diagnostic ions are labelled first, then plain backbone ions, then the rest."""
    named = {}
    for ion in interpretation.ions:
        if ion.peak is not None:
            is_tall = heights[ion.peak] >= _TALL
            rank = 1 if is_tall else 1 + 2 * (ion.charge > 1) + 3 * bool(ion.loss)
            label = ion_styles.label(ion) if rank == 1 or heights[ion.peak] >= _FAINT else ""
            named[ion.peak] = _Named(ion_styles.look(ion), ion.label, label, rank)
    others = [ion for ion in interpretation.other_ions if ion.kind in kinds]
    for kind, text, _, peak in others:
        rank = {"diagnostic": 0, "reporter": 0, "immonium": 2, "internal": 4}[kind]
        label = ion_styles.typeset(text)
        named[peak] = _Named(ion_styles.OTHERS[kind], f"{text} ({kind})", label, rank)
    channels = [ion for ion in others if ion.kind == "reporter"]
    per_dalton = frame.width / (frame.span[1] - frame.span[0])
    if len(channels) > 1 and 2 * per_dalton < peak_labels.text_width("127N"):
        tallest = max(channels, key=lambda ion: heights[ion.peak])
        for one in channels:  # one label for all, until a narrower range parts them
            label = f"{channels[0].label[:3]}-{channels[-1].label[:3]}" if one is tallest else ""
            named[one.peak] = named[one.peak]._replace(label=label)
    return named


def _peaks(
    spectrum: Spectrum, named: dict[int, _Named], heights: Sequence[float], frame: Frame, way: int
) -> list[Trace]:
    """The traces of the peaks and their labels, pointing down if `way` is -1."""
    mz = spectrum.peaks.mz.tolist()

    def sticks(indices: Sequence[int], colour: str, width: float, **more: Any) -> list[Trace]:
        hovers = [
            f"{named[i].hover + '<br>' if i in named else ''}m/z {mz[i]:.4f}" for i in indices
        ]
        tips = points([mz[i] for i in indices], [way * heights[i] for i in indices], **more)
        tips |= (
            clickable(indices, hovers) if way > 0 else {"hovertext": hovers, "hoverinfo": "text"}
        )
        return [
            strokes([(mz[i], 0, mz[i], way * heights[i]) for i in indices], colour, width),
            tips,
        ]

    others = [i for i in range(len(mz)) if i not in named]
    unseen = {"size": 6, "color": "rgba(0,0,0,0)"}
    traces = sticks(others, style.GREY, 1, marker=unseen, showlegend=False)
    for look in (*ion_styles.BACKBONE.values(), ion_styles.PRECURSOR, *ion_styles.OTHERS.values()):
        if own := [i for i in named if named[i].look == look]:
            size = 4 if look.symbol in ("circle", "square") else 7
            marker = {"color": look.colour, "symbol": look.symbol, "size": size}
            traces += sticks(own, look.colour, 1.8, name=look.name, marker=marker)
    order = sorted((i for i in named if named[i].label), key=lambda i: (named[i].rank, -heights[i]))
    wanted = [(Wanted(mz[i], heights[i], named[i].label), named[i].look.colour) for i in order]
    return traces + _labels(wanted, frame, [(mz[i], heights[i]) for i in named], way)


def _labels(
    wanted: Sequence[tuple[Wanted, str]],
    frame: Frame,
    peaks: Sequence[tuple[float, float]],
    way: int,
) -> list[Trace]:
    """The labels that find room, each in its colour, and lines to those that were raised."""
    places = peak_labels.places([label for label, _ in wanted], frame, peaks)
    placed = [(*pair, place) for pair, place in zip(wanted, places, strict=True) if place]
    leaders = [
        (label.mz, way * label.height, label.mz, way * place.leader)
        for label, _, place in placed
        if place.leader
    ]
    return [
        strokes(leaders, style.GREY, line={"color": style.GREY, "width": 0.8, "dash": "1px,2px"}),
        words(
            [label.mz for label, _, _ in placed],
            [round(way * place.height, 2) for _, _, place in placed],
            [label.text for label, _, _ in placed],
            textfont={"color": [colour for _, colour, _ in placed], "size": peak_labels.FONT_SIZE},
            textposition=[f"middle {place.side}" for _, _, place in placed],
            name="labels",
        ),
    ]


def _mirrored(mirror: Mirror, other_ions: Collection[str], frame: Frame) -> list[Trace]:
    if mirror.spectrum:
        heights = _heights(mirror.spectrum, frame.span)
        named = _named(mirror.interpretation, heights, other_ions, frame)
        return _peaks(mirror.spectrum, named, heights, frame, -1)
    traces, wanted = [], []
    for is_prefix, depth in ((False, 70), (True, 35)):
        own = [
            ion
            for ion in mirror.interpretation.ions
            if ion.charge == 1 and not ion.loss and ion.series in ("bc" if is_prefix else "yz")
        ]
        colour = ion_styles.BACKBONE[is_prefix, False].colour
        traces.append(strokes([(ion.mz, 0, ion.mz, -depth) for ion in own], colour))
        wanted += [(Wanted(ion.mz, depth, ion_styles.label(ion)), colour) for ion in own]
    return traces + _labels(wanted, frame, (), -1)


def _errors(spectrum: Spectrum, interpretation: Interpretation) -> Trace:
    peaks = spectrum.peaks
    seen = [(ion, peaks.mz[ion.peak]) for ion in interpretation.ions if ion.peak is not None]
    looks = [ion_styles.look(ion) for ion, _ in seen]
    return points(
        [mz for _, mz in seen],
        [(mz - ion.mz) / peaks.in_daltons(1, ion.mz) for ion, mz in seen],
        yaxis="y3",
        showlegend=False,
        marker={"color": [k.colour for k in looks], "symbol": [k.symbol for k in looks], "size": 6},
        hovertext=[ion.label for ion, _ in seen],
        hoverinfo="text+y",
    )
