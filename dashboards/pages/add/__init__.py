"""Adding spectra: choosing files and settings, and following the search."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import streamlit as st

from ptmdb import PtmdbError, SearchSettings
from ptmdb.dashboards.frame import data, markup, url
from ptmdb.dashboards.pages.add import curation, files, importing, settings
from ptmdb.reports import page_queries

if TYPE_CHECKING:
    from ptmdb.workflows.search.jobs import Job

_VIEWS = {
    "search": "Search",
    "import": "Import results or annotations",
    "lists": "Modification lists",
    "samples": "Sample labels",
}


def show() -> None:
    if not data.is_writable():
        markup.notice("This dashboard is read-only.")
        st.write("To add data here, its owner starts it with `--writable`.")
        return
    view = url.switch("View", "view", _VIEWS)
    views = (_search, importing.show, curation.lists, curation.samples)
    dict(zip(_VIEWS, views, strict=True))[view]()


def _search() -> None:
    _progress()
    left, right = st.columns(2, gap="medium")
    with left, st.container(border=True):
        st.subheader("Spectra", anchor=False)
        spectra = files.choose("Spectra", "mzML, mzXML, MGF and others, compressed or not.")
    with right, st.container(border=True):
        st.subheader("Proteins", anchor=False)
        stored = _stored_proteins()
        fasta = (
            []
            if stored
            else files.choose("Proteins", "FASTA, compressed or not. Decoys are made for you.")
        )
    left, right = st.columns(2, gap="medium")
    experiment = left.text_input("Experiment", "default")
    sample = right.text_input("Sample", placeholder="Each run is a sample of its own")
    try:
        chosen = settings.choose()
        with st.container(horizontal=True):
            is_asked = st.button("Start the search", type="primary")
            st.download_button(
                "Save settings",
                lambda: (chosen or SearchSettings()).to_toml(),
                "settings.toml",
                on_click="ignore",
            )
            is_demo = not data.runs() and st.button("Try the demo runs")
        if is_demo:
            data.store().start_demo()
        elif is_asked:
            data.store().start_search(
                spectra,
                [stored] if stored else fasta,
                experiment=experiment,
                sample=sample.strip() or None,
                settings=chosen,
            )
    except PtmdbError as error:
        markup.notice(str(error), "error")
    else:
        if is_asked or is_demo:
            st.rerun()


def _stored_proteins() -> int | None:
    """The database_id of the store's own proteins to search, or None for those of a file."""
    rows = data.ask("sql", page_queries.DATABASES).to_pylist() if data.stamp() else []
    if not rows:
        return None
    names = {row["database_id"]: f"{row['name']} ({row['proteins']:,} proteins)" for row in rows}
    chosen = st.selectbox(
        "Those of an earlier search, or others",
        [*names, 0],
        format_func=lambda one: names.get(one, "Another FASTA file"),
    )
    return int(chosen) or None


@st.fragment(run_every=1)
def _progress() -> None:
    for job in data.store().search_jobs()[:1]:
        with st.container(border=True, key="job"):
            if job.state == "running":
                _running(job)
            else:
                _ended(job)
            for note in job.notes[-8:]:
                markup.remark(note)


def _running(job: Job) -> None:
    minutes, seconds = divmod(max(round(time.time() - job.started), 0), 60)
    count = f": {job.done:,} of {job.total:,}" if job.total else ""
    markup.heading(f"Searching “{job.experiment}”")
    st.progress(min(job.done / (job.total or 1), 1.0), f"{job.stage}{count}")
    with st.container(horizontal=True, vertical_alignment="center"):
        markup.remark(f"{minutes} min {seconds} s so far. It goes on if you close this tab.")
        st.button("Stop", on_click=job.stop)


def _ended(job: Job) -> None:
    if job.state == "done" and job.outcome and not job.accepted:
        markup.notice(
            f"The search of “{job.experiment}” identified nothing. {job.outcome} Check that the "
            "proteins are of the sample's species, and the enzyme and fixed modifications if you "
            "set them.",
            "warning",
        )
        return
    kind = "success" if job.accepted else "error" if job.state == "failed" else "info"
    word = {"done": "is done", "failed": "failed"}.get(job.state, "was stopped")
    markup.notice(f"The search of “{job.experiment}” {word}. {job.outcome}", kind)
    if job.state == "done" and any(run["experiment"] == job.experiment for run in data.runs()):
        url.link(
            "overview", "See its results", experiment=job.experiment, sample=None, condition=None
        )
