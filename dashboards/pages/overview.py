"""Experiments and runs, and how well they were identified."""

import streamlit as st

from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import counts

_CLASSES = {
    "unshifted": "Unshifted",
    "common": "A common or recurring shift",
    "rare": "A rare shift",
    "multiple": "Several shifts",
}
_ERRORS = {"precursor": "Precursor error (ppm)", "fragment": "Fragment error, RMS (ppm)"}
_LABELS = {"psms": ("Identified", "localized")}


def show() -> None:
    parts = {name: part.to_pylist() for name, part in data.filtered("overview").items()}
    runs = parts["runs"]
    _totals(runs)
    first, *others = st.columns([2, 1, 1])
    with first:
        if (clicked := charts.show(counts.rates(runs), "rates")) is not None:
            url.go("spectrum", run_id=runs[clicked]["run_id"])
    for column, (kind, title) in zip(others, _ERRORS.items(), strict=True):
        if bins := [row for row in parts["errors"] if row["kind"] == kind]:
            with column:
                if (clicked := charts.show(counts.histogram(bins, title), kind)) is not None:
                    url.go("spectrum", **{f"{kind}_error_ppm": _bounds(bins[clicked])})
    _scores(parts["scores"])
    if (drawn := sum(run["is_drawn"] for run in runs)) < len(runs):
        st.caption(f"The histograms are of {drawn:,} evenly spaced runs of the {len(runs):,}.")
    st.header("Experiments", anchor=False)
    tables.show(
        _experiments(runs),
        "experiments",
        actions={"Spectra": lambda row: url.go("spectrum", experiment=row["experiment"])},
        labels=_LABELS,
    )
    st.header("Runs", anchor=False)
    tables.show(
        runs,
        "runs",
        "run experiment sample spectra psms identified shifted_psms method precursor_tolerance "
        "fragment_tolerance",
        actions={"Spectra": lambda row: url.go("spectrum", run_id=row["run_id"])},
        labels=_LABELS,
        lines=12,
    )
    if (methods := data.filtered("report", "methods")).num_rows:
        st.header("Where searches agree", anchor=False)
        tables.show(
            methods,
            "methods",
            " ".join(name for name in methods.column_names if name != "run_id"),
            actions={"Spectra": lambda row: url.go("spectrum", run_id=row["run_id"])},
        )


def _totals(runs: list[Row]) -> None:
    spectra, psms, shifted = (sum(r[n] for r in runs) for n in ("spectra", "psms", "shifted_psms"))
    columns = st.columns(4)
    columns[0].metric("Runs", f"{len(runs):,}")
    columns[1].metric("Spectra", f"{spectra:,}")
    with columns[2], st.container(gap="xxsmall"):
        st.metric("Identified", f"{psms:,} ({psms / max(spectra, 1):.0%})")
        url.link("spectrum", "See their spectra")
    with columns[3], st.container(gap="xxsmall"):
        st.metric("With a mass shift", f"{shifted:,} ({shifted / max(psms, 1):.0%})")
        url.link("spectrum", "See the shifted spectra", shifted=1)


def _scores(rows: list[Row]) -> None:
    st.header("Scores by class of match", anchor=False)
    st.caption(
        "Decoys show where false matches score. Each class has its own threshold. "
        "Click any bar for its spectra."
    )
    order = {name: place for place, name in enumerate(_CLASSES)}
    classes = sorted(
        {(row["method"], row["psm_class"]) for row in rows},
        key=lambda pair: (pair[0], order.get(pair[1], len(order)), pair[1]),
    )
    has_several = len({method for method, _ in classes}) > 1
    for number, (method, name) in enumerate(classes):
        if number % 4 == 0:
            columns = st.columns(4)
        bins = [row for row in rows if (row["method"], row["psm_class"]) == (method, name)]
        with columns[number % 4], st.container(gap=None):
            title = f"{_CLASSES.get(name, name)}" + f" ({method})" * has_several
            markup.html("<b>{}</b>", title)
            markup.remark(f"{sum(row['accepted'] for row in bins):,} accepted")
            clicked = charts.show(counts.histogram(bins, "Score"), f"scores-{number}")
        if clicked is not None:
            row = bins[clicked]
            is_decoy = int(row["is_decoy"])
            url.go("spectrum", method=method, psm_class=name, is_decoy=is_decoy, score=_bounds(row))


def _bounds(row: Row) -> list[float]:
    return [row["low"], row["high"]]


def _experiments(runs: list[Row]) -> list[Row]:
    rows = []
    for name in dict.fromkeys(run["experiment"] for run in runs):
        own = [run for run in runs if run["experiment"] == name]
        spectra, psms, shifted = (
            sum(r[n] for r in own) for n in ("spectra", "psms", "shifted_psms")
        )
        rows.append(
            {"experiment": name, "samples": len({run["sample"] for run in own}), "runs": len(own)}
            | {"spectra": spectra, "psms": psms, "identified": psms / max(spectra, 1)}
            | {"shifted_psms": shifted}
        )
    return rows
