"""Shifts that the catalogue cannot explain, and naming them."""

import re

import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import charts, data, markup, positions, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import counts
from ptmdb.plots import spectrum as plots
from ptmdb.reports import page_queries, wording

_CANDIDATES, _OFFERED = 60, 10  # its best spectra, and the peptides among them to choose from


def show() -> None:
    _last_change()
    report = positions.with_places(data.filtered("report", "shifts").to_pylist())
    peaks = {row["peak_id"]: row for row in report}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Recurring shifts that no known modification explains, by their peptides.")
        with_weak = url.flag("Include unexplained shifts that may be chance", "weak")
    rows = [
        row
        for row in peaks.values()
        if row["psms"]
        and (row["is_novel"] or (with_weak and row["kind"] in ("unexplained", "doubtful")))
    ]
    rows.sort(key=lambda row: (not row["is_novel"], -row["peptides"], -row["psms"]))
    if rows:
        tables.show(
            [{"rank": rank} | row for rank, row in enumerate(rows, 1)],
            "novel",
            "rank mass" + " kind" * with_weak + " q_value peptides psms samples place "
            "formula adduct_mass",
            actions={
                "Spectra": lambda row: url.go("spectrum", peak_id=row["peak_id"]),
                "Evidence": _weigh,
            },
            labels={"formula": ("Possible formula", None)},
            lines=4,
        )
    else:
        markup.notice("No novel modification under these filters.")
    asked = url.whole("peak_id")
    if asked and asked not in peaks:
        markup.notice("The shift of this link is not seen under these filters.", "warning")
    elif asked or rows:
        with st.container(border=True, key="detail"):
            _evidence(peaks[asked] if asked else rows[0], peaks)


def _weigh(row: Row) -> None:
    url.reveal("verdict", peak_id=row["peak_id"], psm=None)


def _evidence(peak: Row, peaks: dict[int, Row]) -> None:
    peak_id = peak["peak_id"]
    parts = data.about_peak(peak_id)
    with st.container(key="verdict"):
        _verdict(peak)
    _mirrored_spectrum(peak_id)
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Diagnostic ions and losses", anchor=False)
        shares = "share_with share_without spectra"
        tables.show(
            parts["ions"], "ions", f"mz {shares}", lines=5, empty="No diagnostic ion was found."
        )
        tables.show(
            parts["losses"],
            "losses",
            f"loss lost_from {shares}",
            lines=5,
            empty="No neutral loss was found.",
        )
    with right:
        st.subheader("Family", anchor=False)
        head = peak["parent_id"] or peak_id
        tables.show(
            [
                row | {"relation": "parent" if row["peak_id"] == peak["parent_id"] else "derived"}
                for row in peaks.values()
                if row is not peak and {row["peak_id"], row["parent_id"]} & {head, peak_id}
            ],
            "family",
            "mass relation name psms peptides",
            actions={"Evidence": _weigh},
            lines=5,
            empty="No other shift derives from it.",
        )
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Residues", anchor=False)
        rows = parts["residues"].to_pylist()[:8]
        if (clicked := charts.show(counts.residue_shares(rows), "residues")) is not None:
            url.go("spectrum", peak_id=peak_id, residue=rows[clicked]["residue"])
    with right:
        st.subheader("Formulas that fit", anchor=False)
        shown = "formula adduct_mass mass_error replaced_mass"
        tables.show(
            parts["formulas"], "formulas", shown, lines=6, empty="None is proposed for this mass."
        )
    st.subheader("Samples", anchor=False)
    tables.show(
        data.filtered("select", {"peak_id": peak_id}, by="sample", limit=10**6).rows,
        "samples",
        "experiment sample psms sample_psms",
        actions={
            "Spectra": lambda row: url.go(
                "spectrum", peak_id=peak_id, experiment=row["experiment"], sample=row["sample"]
            )
        },
        lines=6,
    )
    if not data.is_writable():
        st.caption("This dashboard is read-only, so shifts cannot be named here.")
    elif not peak["name"] or peak["kind"] == "doubtful":
        _naming_form(peak_id)


def _verdict(peak: Row) -> None:
    markup.heading(f"{peak['mass']:+.4f} ± {peak['tolerance']:.4f} Da")
    if not peak["is_novel"]:
        why = f"it is {peak['name']} ({peak['kind']})" if peak["name"] else f"it is {peak['kind']}"
        markup.notice(f"This shift does not count as novel: {why}.", "warning")
    if cases := re.fullmatch(r"For: (.+) Against: (.+)", peak["verdict"] or ""):
        left, right = st.columns(2)
        with left:
            markup.html("<div class='notice'><b>For:</b> {}</div>", cases[1])
        with right:
            markup.html("<div class='notice warning'><b>Against:</b> {}</div>", cases[2])
    elif peak["verdict"]:
        markup.notice(peak["verdict"])
    markup.facts(
        {
            "q-value": f"{peak['q_value']:.2g}",
            "Peptides": f"{peak['peptides']:,}",
            "Spectra": f"{peak['psms']:,}",
            "Favoured site": peak["place"],
            "Retention time, from the unshifted peptide": (
                wording.number(peak["rt_offset"], "+.0f", "s") or "none to compare with"
            ),
            "Similarity to its spectrum": wording.number(peak["similarity"], ".2f"),
            "Motif": peak["motif"],
            "Neutral loss": wording.number(peak["neutral_loss"], ".3f", "Da"),
            "Other shifts on its sites (Da)": peak["same_site_shifts"],
            "Remark": None if peak["verdict"] else peak["remark"],
        }
    )
    markup.remark(
        "The q-value says that this mass recurs beyond chance, not that a site or formula is right."
    )


def _best_matches(peak_id: int) -> dict[int, Row]:
    """The best match of several peptides, first those that can be mirrored with a real spectrum."""
    rows = data.filtered("select", {"peak_id": peak_id}, limit=_CANDIDATES).rows.to_pylist()
    ids = ", ".join(str(row["psm_id"]) for row in rows) or "null"
    paired = set(data.ask("sql", page_queries.WITH_PARTNER.format(ids))["psm_id"].to_pylist())
    best: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: row["psm_id"] not in paired):
        best.setdefault(row["sequence"], row)
    return {row["psm_id"]: row for row in list(best.values())[:_OFFERED]}


def _mirrored_spectrum(peak_id: int) -> None:
    if not (matches := _best_matches(peak_id)):
        return

    def title(psm_id: int) -> str:
        row = matches[psm_id]
        return f"{row['peptidoform']} · {(row['genes'] or row['proteins'] or '')[:30]}"

    with st.container(horizontal=True, vertical_alignment="bottom"):
        psm_id = url.choice("The best spectrum of this peptide", "psm", list(matches), title)
        url.link("spectrum", "Open it among all of its spectra", peak_id=peak_id, psm=psm_id)
    spectrum = data.ask("spectrum", psm_id)
    if not len(spectrum.peaks.mz):
        markup.notice("The store has no peaks for this match: it came without its spectra.")
        return
    interpretation = spectrum.read()
    mirror = plots.mirror_of(spectrum, interpretation)
    charts.show(
        plots.annotated(spectrum, interpretation, mirror=mirror), "spectrum", spectrum.source
    )
    st.caption(
        "If the shift is real, the starred ions above lie one shift away from their partners "
        "below, and the others line up."
    )


def _naming_form(peak_id: int) -> None:
    form = st.form(f"naming-{peak_id}", border=False)
    with form.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name")
        formula = st.text_input("Formula, if you know it", placeholder="C2H2O")
        is_named = st.form_submit_button("Add to the catalogue", type="primary")
        is_artefact = st.form_submit_button("Mark as an artefact")
    if is_named or is_artefact:
        store = data.store()
        try:
            st.session_state["named"] = (
                store.name_peak(peak_id, name, formula=formula.strip() or None)
                if is_named
                else store.mark_artefact(peak_id)
            )
        except PtmdbError as error:
            markup.notice(str(error), "error")
        else:
            url.reveal("top", peak_id=None, psm=None)


def _last_change() -> None:
    if name := st.session_state.get("named"):
        with st.container(horizontal=True, vertical_alignment="center"):
            markup.notice(f"The catalogue now has it as “{name}”.", "success")
            if st.button("Undo"):
                data.store().forget_mod(st.session_state.pop("named"))
                st.rerun()
