"""The sidebar, and the page beside it."""

import contextlib
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import data, markup, url
from ptmdb.reports import page_queries
from ptmdb.summaries import raised_rate_note

TITLES = {
    "overview": "Overview",
    "modifications": "Modifications",
    "novel": "Novel modifications",
    "mutations": "Mutations and SNPs",
    "compare": "Compare",
    "protein": "Protein",
    "spectrum": "Spectrum",
    "alignments": "De novo alignments",
    "fingerprints": "Fingerprints",
    "sql": "SQL",
    "add": "Add data",
    "find": "Search",  # reached through the search box, not the menu
}
_WITHOUT_RUNS = ("fingerprints", "sql", "add")
_FOLDER = Path(__file__).parent


@page_queries.one_opening()
def show() -> None:
    st.set_page_config(layout="wide", page_icon=(_FOLDER / "icon.svg").read_text("utf-8"))
    st.html(_FOLDER / "style.css")
    pages = {
        name: st.Page(partial(_page, name), title=title, url_path=name, default=name == "overview")
        for name, title in TITLES.items()
    }
    st.session_state["pages"] = pages
    st.session_state["stamp"] = data.stamp()
    current = st.navigation(list(pages.values()), position="hidden")
    with st.sidebar:
        markup.html("<div class='brand'>ptmdb<small>{}</small></div>", data.store().path.name)
        _menu()
        _guarded(_filters)
        _watch()
    current.run()


def _menu() -> None:
    """The pages that have something to show, and then the others, fainter."""
    empty = [] if data.is_writable() else ["add"]
    with contextlib.suppress(PtmdbError):  # the page says what is wrong
        if data.stamp():
            (has,) = data.ask("sql", page_queries.HAS_CONTENT).to_pylist()
            empty += [name for name in has if not has[name]]
        if not data.runs():
            empty += [name for name in TITLES if name not in ("overview", *_WITHOUT_RUNS)]
    names = [name for name in TITLES if name != "find"]
    for key, is_empty in (("menu", False), ("menu-empty", True)):
        if own := [name for name in names if (name in empty) == is_empty]:
            with st.container(gap=None, key=key):
                if is_empty:
                    markup.remark("Nothing here for this store")
                for name in own:
                    url.link(name, TITLES[name], width="stretch")


def _search_box(page: str) -> None:
    def search(text: str) -> None:
        if page == "find":
            url.put(text=text.strip(), hit=None)
        elif text.strip():
            url.go("find", text=text.strip())

    st.text_input(
        "Search the store",
        placeholder="Gene, site, variant, peptide, modification or mass",
        label_visibility="collapsed",
        icon=":material/search:",
        width=400,
        **url.showing("search", url.text("text") if page == "find" else "", search),
    )


def _page(name: str) -> None:
    def body() -> None:
        if name == "add" or data.runs() or (name in _WITHOUT_RUNS and data.stamp()):
            if name not in _WITHOUT_RUNS and (raised := raised_rate_note(data.accepted_q_value())):
                markup.notice(raised, "warning")
            import_module(f"ptmdb.dashboards.pages.{name}").show()
        else:
            _first_steps()

    with st.container(key="top", horizontal=True, vertical_alignment="top"):
        st.title(TITLES[name], anchor=False)
        _search_box(name)
    if not url.is_leaving():
        _guarded(body)
    if url.follow():
        return
    # Tells a program that drives the browser which view has been drawn to its end.
    markup.html("<span class='drawn' data-page='{}' data-view='{}'></span>", name, url.query())


def _guarded(part: Callable[[], None]) -> None:
    try:
        part()
    except PtmdbError as error:
        markup.notice(str(error), "error")


def _filters() -> None:
    if not (runs := data.runs()):
        return
    experiments = list(dict.fromkeys(run["experiment"] for run in runs))
    chosen = url.several("Experiments", "experiment", experiments, placeholder="All")
    runs = [run for run in runs if run["experiment"] in (chosen or experiments)]
    conditions = list(dict.fromkeys(run["condition"] for run in runs if run["condition"]))
    if conditions or url.texts("condition"):
        chosen = url.several("Conditions", "condition", conditions, placeholder="All")
        runs = [run for run in runs if not chosen or run["condition"] in chosen]
    samples = list(dict.fromkeys(run["sample"] for run in runs))
    url.several("Samples", "sample", samples, placeholder="All")
    levels = sorted({0.001, 0.005, 0.01, 0.02, 0.05, 0.1, data.accepted_q_value(), data.q_value()})
    st.selectbox(
        "q-value",
        levels,
        format_func=lambda level: f"{level:g} ({100 * level:g}% FDR)",
        help="A match counts up to this q-value: the share of false matches that you accept.",
        **url.bound("q", data.q_value()),
    )


@st.fragment(run_every=2)
def _watch() -> None:
    """Draw the page again when the store has changed."""
    if data.stamp() != st.session_state["stamp"]:
        st.rerun()
    if any(job.state == "running" for job in data.store().search_jobs()):
        st.caption("A search is running.")


def _first_steps() -> None:
    markup.notice("This store has no spectra yet.")
    if data.stamp() and data.ask("fingerprints").num_rows:
        url.link("fingerprints", "See its mass fingerprints")
    if data.is_writable():
        st.write("First search some: you need spectra (mzML or MGF, say) and a FASTA file.")
        url.link("add", "Add data, or try the demo runs")
    else:
        st.write("Its owner can add some with `ptmdb search`.")
