"""Shifts that the catalogue cannot explain, and naming them."""

import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import counts
from ptmdb.reports import wording

_FURTHER = (
    ("Diagnostic ions", "ions", "mz share_with share_without spectra"),
    ("Neutral losses", "losses", "loss lost_from share_with share_without spectra"),
    ("Shifts that derive from it", "family", "mass name psms peptides"),
)


def show() -> None:
    _last_change()
    with_weak = url.flag("Include unexplained shifts that may be chance", "weak")
    rows = [
        row
        for row in data.filtered("report", "shifts").to_pylist()
        if row["is_novel"] or (with_weak and row["kind"] in ("unexplained", "doubtful"))
    ]
    rows.sort(key=lambda row: (not row["is_novel"], -row["peptides"], -row["psms"]))
    if not rows:
        markup.notice("No novel modification under these filters.")
        return
    st.caption(
        "Recurring shifts that no known modification explains, by the peptides that carry them."
    )
    tables.show(
        [{"rank": rank} | row for rank, row in enumerate(rows, 1)],
        "novel",
        "rank mass q_value peptides psms samples residue residue_share terminus formula "
        "adduct_mass",
        actions={
            "Spectra": lambda row: url.go("spectrum", peak_id=row["peak_id"]),
            "Evidence": lambda row: url.reveal("detail", peak_id=row["peak_id"]),
        },
        labels={"formula": ("Possible formula", None)},
        lines=6,
    )
    peak = next((row for row in rows if row["peak_id"] == url.whole("peak_id")), rows[0])
    with st.container(border=True, key="detail"):
        _evidence(peak)


def _evidence(peak: Row) -> None:
    peak_id = peak["peak_id"]
    parts = data.about_peak(peak_id)
    markup.heading(f"{peak['mass']:+.4f} ± {peak['tolerance']:.4f} Da")
    if peak["verdict"]:
        markup.notice(peak["verdict"])
    markup.facts(
        {
            "q-value": f"{peak['q_value']:.2g}",
            "Peptides": f"{peak['peptides']:,}",
            "Spectra": f"{peak['psms']:,}",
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
    residues, formulas, samples = st.columns(3, gap="medium")
    with residues:
        st.subheader("Residues", anchor=False)
        rows = parts["residues"].to_pylist()[:8]
        if (clicked := charts.show(counts.residue_shares(rows), "residues")) is not None:
            url.go("spectrum", peak_id=peak_id, residue=rows[clicked]["residue"])
    with formulas:
        st.subheader("Formulas that fit", anchor=False)
        shown = "formula adduct_mass mass_error replaced_mass"
        tables.show(
            parts["formulas"], "formulas", shown, lines=6, empty="None is proposed for this mass."
        )
    with samples:
        st.subheader("Samples", anchor=False)
        tables.show(
            data.filtered("select", {"peak_id": peak_id}, by="sample", limit=10**6).rows,
            "samples",
            "sample psms sample_psms experiment",
            actions={
                "Spectra": lambda row: url.go(
                    "spectrum", peak_id=peak_id, experiment=row["experiment"], sample=row["sample"]
                )
            },
            lines=6,
        )
    for title, part, shown in _FURTHER:
        if parts[part].num_rows:
            st.subheader(title, anchor=False)
            tables.show(parts[part], part, shown, lines=6)
    st.subheader("Best spectra", anchor=False)
    tables.show(
        data.filtered("select", {"peak_id": peak_id}, limit=5).rows,
        "best-spectra",
        "peptidoform charge proteins run q_value pep is_contaminant",
        actions={"Open": lambda row: url.go("spectrum", peak_id=peak_id, psm=row["psm_id"])},
    )
    url.link("spectrum", "See all of its spectra", peak_id=peak_id)
    if data.is_writable():
        _naming_form(peak_id)
    else:
        st.caption("This dashboard is read-only, so shifts cannot be named here.")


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
            url.reveal("top", peak_id=None)


def _last_change() -> None:
    if name := st.session_state.get("named"):
        with st.container(horizontal=True, vertical_alignment="center"):
            markup.notice(f"The catalogue now has it as “{name}”.", "success")
            if st.button("Undo"):
                data.store().forget_mod(st.session_state.pop("named"))
                st.rerun()
