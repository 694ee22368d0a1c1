"""Adding spectra: choosing files and settings, and following the search."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

from ptmdb import PtmdbError, SearchSettings
from ptmdb.dashboards.frame import data, markup, url
from ptmdb.dashboards.pages.add import curation, settings

if TYPE_CHECKING:
    from ptmdb.workflows.search.jobs import Input, Job

_VIEWS = {"search": "Search", "lists": "Modification lists", "samples": "Sample labels"}
_LISTED_FILES = 2000


def show() -> None:
    if not data.is_writable():
        markup.notice("This dashboard is read-only.")
        st.write("To add data here, its owner starts it with `--writable`.")
        return
    view = url.switch("View", "view", _VIEWS)
    {"search": _search, "lists": curation.lists, "samples": curation.samples}[view]()


def _search() -> None:
    _progress()
    left, right = st.columns(2, gap="medium")
    with left:
        spectra = _files("Spectra", "mzML, mzXML, MGF, ms2, pkl or dta, compressed or not.")
    with right:
        fasta = _files("Proteins", "FASTA, compressed or not. Decoys are made for you.")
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
                fasta,
                experiment=experiment,
                sample=sample.strip() or None,
                settings=chosen,
            )
    except PtmdbError as error:
        markup.notice(str(error), "error")
    else:
        if is_asked or is_demo:
            st.rerun()


def _files(kind: str, formats: str) -> list[Input]:
    with st.container(border=True):
        st.subheader(kind, anchor=False)
        uploads = st.file_uploader(formats, accept_multiple_files=True, key=f"upload-{kind}")
        left, right = st.columns(2)
        typed = left.text_input("Or from this folder", str(Path.cwd()), key=f"folder-{kind}")
        try:
            folder = Path(typed.strip().strip('"')).expanduser()
            names = sorted(p.name for p in folder.iterdir() if not p.name.startswith("."))
        except (OSError, ValueError, RuntimeError):
            markup.notice(f"{typed} is no folder that can be read on this computer.", "warning")
            return [*uploads]
        chosen = right.multiselect(
            "Files or folders", names[:_LISTED_FILES], key=f"files-{kind}", accept_new_options=True
        )
    return [*uploads, *(folder / name for name in chosen)]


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
    kind = {"done": "success", "failed": "error"}.get(job.state, "info")
    word = {"done": "is done", "failed": "failed"}.get(job.state, "was stopped")
    markup.notice(f"The search of “{job.experiment}” {word}. {job.outcome}", kind)
    if job.state == "done" and any(run["experiment"] == job.experiment for run in data.runs()):
        url.link("overview", "See its results", experiment=job.experiment, sample=None)
