"""One spectrum, annotated with its match or with any other peptidoform."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import charts, data, markup, url
from ptmdb.dashboards.pages.spectrum import chains, panels, selection
from ptmdb.plots import spectrum as plots
from ptmdb.reports import wording

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum


def show() -> None:
    listing = selection.find()
    psm_id = selection.choose(listing)
    if psm_id is None:
        return
    spectrum: Spectrum = data.ask("spectrum", psm_id)
    _about(spectrum)
    plot = st.container()
    left, right = st.columns([3, 2], gap="large")
    with left:
        interpretation = _edited_interpretation(spectrum)
    if len(mz := spectrum.peaks.mz):
        with right:
            span = url.span("m/z range", "mz", mz[0] - 20, mz[-1] + 20)
        with plot:
            _plot(spectrum, interpretation, span)
    else:
        with plot:
            markup.notice("The store has no peaks for this match: it came without its spectra.")
    panels.show(spectrum, interpretation)
    selection.table(listing)


def _about(spectrum: Spectrum) -> None:
    match = spectrum.match
    names = [wording.shift_name(shift) for shift in spectrum.shifts.to_pylist()]
    markup.heading(f"{match['peptidoform']}/{match['charge']}")
    proteins = (match["proteins"] or "").split(";")
    markup.facts(
        {
            "Shifts (Da)": ", ".join(names) or "none",
            "Protein": "; ".join(proteins[:3])
            + f" and {len(proteins) - 3} more" * (len(proteins) > 3),
            "q-value": wording.number(match["q_value"], ".2g"),
            "PEP": wording.number(match["pep"], ".2g"),
            "Precursor m/z": wording.number(match["precursor_mz"] or None, ".4f"),
            "Retention time": wording.number(match["retention_time"], ".0f", "s"),
            "Method": match["method"],
            "Run": match["run"],
            "Title": match["title"],
        }
    )
    if match["is_decoy"] or match["is_entrapment"]:
        markup.notice("This is a decoy or an entrapment peptide, so the match is false.", "warning")
    elif match["q_value"] is None or match["q_value"] > data.q_value():
        markup.notice(f"This match is not accepted at a q-value of {data.q_value():g}.", "warning")
    if match["is_coisolated"]:
        markup.remark(
            "The peptide was isolated together with the precursor, so their masses differ."
        )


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
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        with_tags = url.flag("Tags", "tags", help="The residues that consecutive ions spell.")
        with_mirror = url.flag("Mirror the unshifted peptide", "mirror")
        st.space("stretch")
        charts.export_buttons("spectrum", f"spectrum-{int(match['psm_id'])}")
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
        spectrum, drawn, span, mirror=mirror, with_tags=with_tags, picked=picked
    )
    if (peak := charts.show(figure, "spectrum")) is not None:
        url.change(psm=match["psm_id"], panel="denovo", pick=sorted({*picked} ^ {peak}))
    _fit(spectrum, interpretation)


def _mirror(spectrum: Spectrum, interpretation: Interpretation) -> plots.Mirror | None:
    if "X" in interpretation.sequence:
        markup.remark("A peptide with X has no unshifted peptidoform to mirror.")
        return None
    is_same = interpretation.sequence == spectrum.match["sequence"]
    if is_same and (other := spectrum.unshifted()):
        match = other.match
        markup.remark(
            f"Below: {match['peptidoform']}/{match['charge']}, {match['title']} in {match['run']}."
        )
        return plots.Mirror(other, other.read())
    why = "The store has no other accepted spectrum of it. " * is_same
    markup.remark(f"Below: the calculated ions of the unshifted peptide. {why}")
    return plots.Mirror(
        None, spectrum.read(spectrum.spell(interpretation.sequence), interpretation.charge)
    )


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
