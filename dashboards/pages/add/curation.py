"""Modification lists, and the labels that a comparison needs."""

import streamlit as st

from ptmdb.dashboards.frame import data, markup, tables, url
from ptmdb.dashboards.pages.add.files import as_file
from ptmdb.reports import wording


def lists() -> None:
    st.caption(
        "A list narrows the searches that use the catalogue. It can also limit the names that "
        "shifts are given. The blind search finds any shift without one."
    )
    _outcome()
    store = data.store()
    saved = data.ask("mod_lists").to_pylist() if data.stamp() else []
    names = [row["list"] for row in saved]
    left, right = st.columns(2, gap="medium")
    with right:
        st.subheader("Look up", anchor=False)
        if words := st.text_input("A name or a mass", placeholder="phospho, or 79.97@STY"):
            tables.show(data.ask("mods", words), "catalogue", empty="Nothing in the catalogue.")
        st.subheader("Saved lists", anchor=False)
        tables.show(
            saved,
            "lists",
            actions={
                "Edit": lambda row: url.change(list=row["list"]),
                "Name from it": lambda row: _name_from(row["list"]),
            },
            empty="None yet.",
        )
        if saved and st.button("Name from the whole catalogue"):
            _name_from(None)
    opened = url.text("list") if url.text("list") in names else ""
    with left, st.form("list"):
        name = st.text_input("Name of the list", opened)
        items = st.text_area(
            "Modifications, one a line",
            "\n".join(data.ask("mod_list", opened)) if opened else "",
            height=180,
            placeholder="Phospho@S,T,Y\nAcetyl@K\nOxidation",
        )
        upload = st.file_uploader("And those of a file", key="upload-list")
        if st.form_submit_button("Save the list", type="primary"):
            lines = [line.strip() for line in items.splitlines() if line.strip()]
            if upload:
                with as_file(upload) as path:
                    count = store.save_mod_list(name, lines, file=path)
            else:
                count = store.save_mod_list(name, lines)
            _done(f"Saved “{name}” with {wording.counted(count, 'entry', 'entries')}.")


def samples() -> None:
    if not (runs := data.runs()):
        markup.notice("Search some runs first. Then give them conditions and replicates here.")
        return
    st.caption("Conditions and biological replicates are what the Compare page tests.")
    _outcome()
    left, right = st.columns(2, gap="medium")
    with left, st.form("label"):
        names = st.multiselect("Runs", [run["run"] for run in runs])
        labels = {
            kind: st.text_input(kind.capitalize(), placeholder="Unchanged").strip() or None
            for kind in ("condition", "replicate", "sample")
        }
        if st.form_submit_button("Label the runs", type="primary"):
            _done(f"Labelled {wording.counted(data.store().label(names, **labels), 'run')}.")
    with right, st.form("label-from"):
        upload = st.file_uploader("Or a sample table: CSV, Excel or SDRF", key="upload-samples")
        if st.form_submit_button("Label from the table") and upload:
            with as_file(upload) as path:
                count, unknown = data.store().label_from(path)
            missing = f" The store lacks: {', '.join(unknown[:10])}." if unknown else ""
            _done(f"Labelled {wording.counted(count, 'run')}.{missing}")
    tables.show(runs, "labels", "run experiment sample condition replicate")


def _name_from(name: str | None) -> None:
    data.store().use_mod_list(name)
    _done(f"Shifts are now named from {f'“{name}”' if name else 'the whole catalogue'}.")


def _done(message: str) -> None:
    st.session_state["outcome"] = message
    st.rerun()


def _outcome() -> None:
    if message := st.session_state.pop("outcome", None):
        markup.notice(message, "success")
