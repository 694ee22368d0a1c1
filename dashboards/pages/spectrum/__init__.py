"""One spectrum, annotated with its match or with any other peptidoform."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import charts, data, markup, url
from ptmdb.dashboards.pages.spectrum import chains, heading, panels, selection
from ptmdb.plots import spectrum as plots

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum

_IONS = {name: name.capitalize() for name in ("immonium", "internal", "diagnostic", "reporter")}


def show() -> None:
    listing = selection.find()
    psm_id = selection.choose(listing)
    if psm_id is None:
        return
    spectrum: Spectrum = data.ask("spectrum", psm_id)
    heading.show(spectrum)
    plot = st.container()
    left, right = st.columns([3, 2], gap="large")
    with left:
        interpretation = _edited_interpretation(spectrum)
    if len(spectrum.peaks.mz):
        with right:
            span = url.span("m/z range", "mz", *plots.whole_span(spectrum))
        with plot:
            _plot(spectrum, interpretation, span)
    else:
        with plot:
            markup.notice("The store has no peaks for this match: it came without its spectra.")
    panels.show(spectrum, interpretation)
    selection.table(listing)


def _edited_interpretation(spectrum: Spectrum) -> Interpretation:
    own = spectrum.match["peptidoform"]

    def edited(text: str) -> None:
        url.put(psm=spectrum.match["psm_id"], form=text.strip())

    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = st.text_input(
            "Peptidoform: edit it to try another interpretation",
            **url.showing("form", url.text("form") or own, edited),
            help="ProForma, with every modification: `[Acetyl]-PEM[+15.995]C[+57.021]K`. "
            "End with `/3` for another charge.",
        )
        if st.button("Back to the match", disabled=text == own):
            url.change(form=None)
    try:
        return spectrum.read(text)
    except PtmdbError as error:
        if text == own:
            raise
        markup.notice(f"{error} The plot shows the stored match.", "error")
        return spectrum.read()


def _plot(spectrum: Spectrum, interpretation: Interpretation, span: tuple[float, float]) -> None:
    match = spectrum.match
    with st.container(horizontal=True, vertical_alignment="center"):
        with_tags = url.flag("Tags", "tags", help="The residues that consecutive ions spell.")
        with_mirror = url.flag("Mirror the unshifted peptide", "mirror")
        other_ions = url.toggles("Further ions to label", "ions", _IONS, plots.USUAL_IONS)
        st.space("stretch")
        charts.export_buttons("spectrum", spectrum.source)
    if interpretation.peptidoform != match["peptidoform"]:
        markup.notice(
            f"Showing {interpretation.peptidoform}. The q-value above is not for this peptidoform.",
            "warning",
        )
    mirror = _mirror(spectrum, interpretation) if with_mirror else None
    picked = panels.picked(spectrum)
    drawn = interpretation
    if chains.of(spectrum) and url.text("panel", "chains") == "chains" and not with_tags:
        drawn, with_tags = chains.with_own_tags(spectrum, interpretation), True
    figure = plots.annotated(
        spectrum,
        drawn,
        span,
        mirror=mirror,
        with_tags=with_tags,
        picked=picked,
        other_ions=other_ions,
    )
    if (peak := charts.show(figure, "spectrum", spectrum.source)) is not None:
        url.change(psm=match["psm_id"], panel="denovo", pick=sorted({*picked} ^ {peak}))
    _fit(spectrum, interpretation)


def _mirror(spectrum: Spectrum, interpretation: Interpretation) -> plots.Mirror | None:
    mirror = plots.mirror_of(spectrum, interpretation)
    if not mirror:
        markup.remark("A peptide with X has no unshifted peptidoform to mirror.")
    elif not mirror.spectrum and interpretation.sequence == spectrum.match["sequence"]:
        markup.remark("The store has no other accepted spectrum of this peptide without shifts.")
    return mirror


def _fit(spectrum: Spectrum, interpretation: Interpretation) -> None:
    error, peaks = interpretation.precursor_error, spectrum.peaks
    ppm = (
        f" ({1e6 * error / interpretation.mass:+.1f} ppm)"
        if abs(error) < 0.5 < interpretation.mass
        else ""
    )
    matched = sum(ion.peak is not None for ion in interpretation.ions)
    is_own = interpretation.peptidoform == spectrum.match["peptidoform"]
    markup.facts(
        {
            "Matched peaks": f"{matched} of {len(peaks.mz)}",
            "Intensity explained": f"{interpretation.explained_intensity:.0%}",
            "Bonds seen": f"{len(interpretation.bonds)} of {len(interpretation.sequence) - 1}",
            "Precursor less peptide, uncalibrated": f"{error:+.4f} Da{ppm}",
            "Isotope error": (is_own and spectrum.match["isotope_error"]) or None,
            "Fragment tolerance": f"{peaks.tolerance:g} {peaks.unit}"
            + ("" if spectrum.is_tolerance_known else ", assumed"),
        }
    )
