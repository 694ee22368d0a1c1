"""What was found, what is wrong, and the experiments and runs behind it."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from ptmdb import Store
from ptmdb.dashboards.frame import charts, data, markup, positions, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import counts

_CLASSES = {
    "unshifted": "Unshifted",
    "common": "A common or recurring shift",
    "rare": "A rare shift",
    "multiple": "Several shifts",
}
_ERRORS = {"precursor": "Calibrated precursor error (ppm)", "fragment": "Fragment error, RMS (ppm)"}
_LABELS = {"psms": ("Identified", "localized")}
_FILES = {"html": "Report (HTML)", "xlsx": "Workbook (Excel)"}
_LEADING = 6  # rows of each kind of finding


def show() -> None:
    parts = {name: part.to_pylist() for name, part in data.filtered("overview").items()}
    runs = parts["runs"]
    _totals(parts["found"][0], runs)
    _leading(parts)
    _quality(parts["checks"])
    st.header("Identification and mass errors", anchor=False)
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
    st.header("Quality by run", anchor=False)
    tables.show(
        parts["quality"],
        "quality",
        "run enzyme labelled_share overlabelled_share alkylated_share overalkylated_share "
        "missed_cleavage_share contaminant_share precursor_offset_ppm precursor_sd_ppm "
        "fragment_error_ppm",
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


def _totals(found: Row, runs: list[Row]) -> None:
    spectra, psms, shifted = (sum(r[n] for r in runs) for n in ("spectra", "psms", "shifted_psms"))
    # A few proteins are too few to show a protein-level error rate.
    confident, rate = found["confident_proteins"], f"{100 * data.q_value():g}%"
    proteins = f"at {rate} protein FDR" if confident else f"none at {rate} protein FDR"
    totals = (
        ("Identified spectra", psms, f"{psms / max(spectra, 1):.0%} of {spectra:,}"),
        ("With a mass shift", shifted, f"{shifted / max(psms, 1):.0%} of those"),
        ("Peptides", found["peptides"], "distinct sequences"),
        ("Proteins", confident or found["proteins"], proteins),
    )
    *columns, last = st.columns([1, 1, 1, 1, 1.1])
    links: tuple[tuple[str, str, Row], ...] = (
        ("spectrum", "See their spectra", {}),
        ("spectrum", "See the shifted spectra", {"shifted": 1}),
        ("modifications", "See their modified sites", {"view": "sites"}),
        ("protein", "See the proteins", {}),
    )
    for column, (label, count, note), (page, words, view) in zip(
        columns, totals, links, strict=True
    ):
        with column:
            markup.html(
                "<div class='total'>{}<b>{}</b><small>{}</small></div>", label, f"{count:,}", note
            )
            url.link(page, words, **view)
    with last, st.container(gap="xsmall"):
        for extension, label in _FILES.items():
            st.download_button(
                label,
                partial(_exported, data.store(), extension, data.filters()),
                f"{data.store().path.stem}.{extension}",
                key=f"download-{extension}",
                on_click="ignore",
                icon=":material/download:",
                width="stretch",
                help="The findings under the sidebar's filters, for someone without ptmdb.",
            )


def _exported(store: Store, extension: str, filters: Row) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / f"report.{extension}"
        store.export(file, **filters)
        return file.read_bytes()


def _leading(parts: dict[str, list[Row]]) -> None:
    """The first few modifications, novel shifts and variants, side by side."""
    for check in parts["checks"]:
        if check["is_problem"]:
            markup.html(
                "<div class='notice warning' role='status'><b>{}.</b> {}</div>",
                check["topic"],
                check["text"],
            )
    for name in ("modifications", "novel_shifts"):
        parts[name] = positions.with_places(parts[name])
    parts["variants"] = [r | {"variant": positions.variant_name(r)} for r in parts["variants"]]
    kinds: tuple[tuple[str, str, str, str, dict[str, Callable[[Row], object]]], ...] = (
        (
            "modifications",
            "Modifications",
            "modifications",
            "name place psms",
            {"Show": _open_shift},
        ),
        (
            "novel_shifts",
            "Novel shifts",
            "novel",
            "mass place peptides",
            {"Evidence": lambda row: url.go("novel", peak_id=row["peak_id"])},
        ),
        (
            "variants",
            "Variants",
            "mutations",
            "variant psms",
            {"Show": positions.ACTIONS["Spectra"]},
        ),
    )
    for column, (name, title, page, shown, actions) in zip(
        st.columns([7, 5.5, 4.5]), kinds, strict=True
    ):
        total = parts["found"][0][name]
        with column, st.container(gap="xsmall"):
            st.subheader(f"{title} ({total:,})", anchor=False)
            tables.show(
                parts[name][:_LEADING],
                name,
                shown,
                actions=actions,
                empty="None is confident." if name == "variants" else "None.",
                has_csv=False,
            )
            if total > _LEADING:
                url.link(page, f"See all {title.lower()}")


def _open_shift(row: Row) -> None:
    url.go("modifications", peak_id=row["peak_id"])


def _quality(checks: list[Row]) -> None:
    if sound := [check for check in checks if not check["is_problem"]]:
        st.header("Checks that raise no concern", anchor=False)
        lines = "<dt>{}</dt><dd>{}</dd>" * len(sound)
        texts = (check[part] for check in sound for part in ("topic", "text"))
        markup.html(f"<dl class='checks'>{lines}</dl>", *texts)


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
