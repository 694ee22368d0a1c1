"""All mass shifts: their histogram, and MODa's matrix of shifts by residue."""

from collections import Counter
from functools import partial

import pyarrow as pa
import streamlit as st

from ptmdb.dashboards.frame import charts, data, markup, positions, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import counts, shifts, style
from ptmdb.reports import web_links, wording

_VIEWS = {"peaks": "Histogram", "matrix": "Shifts by residue", "sites": "Sites"}
_CHOSEN = ("peak_id", "nominal_mass", "site", "modification", "residue", "gene", "probability")
_MATRIX_ROWS = 25


def show() -> None:
    view = url.switch("View", "view", _VIEWS, clears=_CHOSEN)
    {"peaks": _shift_peaks, "matrix": _matrix, "sites": _sites}[view]()


def _shift_peaks() -> None:
    report = data.filtered("report", "shifts")
    rows = positions.with_places(report.to_pylist())
    peaks = [row for row in rows if row["peak_id"]]
    whole = data.filtered("shift_histogram", 0.1).to_pylist()
    if not whole:
        markup.notice("No accepted match has a mass shift under these filters.")
        return
    plot = st.container()
    left, right = st.columns([5, 1], vertical_alignment="bottom", gap="large")
    with left:
        ends = whole[0]["mass"] - 10, whole[-1]["mass"] + 10
        low, high = url.span("Range (Da)", "range", *ends, shifts.usual_span(whole, peaks))
    with right:
        is_linear = url.flag("Linear scale", "linear")
    width = 0.1 if high - low > 150 else 0.01 if high - low > 10 else 0.002
    bins = data.filtered("shift_histogram", width).to_pylist()
    in_range = [[row for row in own if low <= row["mass"] <= high] for own in (bins, peaks)]
    with plot:
        figure = shifts.histogram(in_range[0], in_range[1], (low, high), not is_linear)
        if (clicked := charts.show(figure, "shifts")) is not None:
            url.reveal("detail", peak_id=clicked)
        st.caption(
            f"Bars are {width:g} Da wide, and a mark counts its whole shift peak. Click a mark "
            "for its peptides. Drag to zoom, or narrow the range for more names and finer bars."
        )
    for peak in rows:
        if peak["peak_id"] == url.whole("peak_id"):
            with st.container(border=True, key="detail"):
                _about(peak)
                _peptides({"peak_id": peak["peak_id"]})
    st.header("Shift peaks", anchor=False)
    tables.show(
        rows,
        "shifts",
        "mass name kind psms peptides samples place q_value remark",
        actions={
            "Spectra": lambda row: url.go("spectrum", peak_id=row["peak_id"]),
            "Peptides": lambda row: url.reveal("detail", peak_id=row["peak_id"]),
        },
    )


def _about(peak: Row) -> None:
    markup.heading(wording.shift_name(peak) if peak["peak_id"] else "Shifts outside any shift peak")
    parts = data.about_peak(peak["peak_id"])
    found = parts["explanations"].to_pylist()
    ions = [str(mz) for mz in parts["ions"]["mz"].to_pylist()]
    family = [wording.shift_name(row) for row in parts["family"].to_pylist()]
    others = [row["name"] for row in found if row["name"] != peak["name"]]
    entry = data.unimod_accessions().get(peak["name"])
    markup.facts(
        {
            "Kind": peak["kind"],
            "Unimod": entry and markup.Link(entry, web_links.unimod(entry)),
            "Favoured site": peak["place"],
            "Formula": peak["formula"],
            "On other sites": peak["other_names"],
            "Diagnostic ions (m/z)": ", ".join(ions) or None,
            "Neutral loss": wording.number(peak["neutral_loss"], ".3f", "Da"),
            "Derived from it": "; ".join(family) or None,
            "Could also be": ", ".join(others[:4]) or None,
            "Remark": peak["remark"],
        }
    )
    if peak["is_novel"]:
        url.link("novel", "Weigh the evidence, or name it", peak_id=peak["peak_id"])
    elif peak["name"] and peak["peak_id"]:
        url.link("modifications", "See its sites", view="sites", modification=peak["name"])


def _peptides(criteria: Row) -> None:
    total, rows = data.filtered("select", criteria, by="peptide", limit=200)
    whole = partial(data.store().select, criteria, by="peptide", limit=total, **data.filters())
    url.link("spectrum", f"See the spectra of {wording.counted(total, 'peptide')}", **criteria)
    tables.show(
        rows,
        "peptides",
        "peptidoform psms genes proteins q_value is_contaminant",
        actions={
            "Spectra": lambda row: url.go("spectrum", **criteria, peptide_key=row["peptide_key"])
        },
        labels={"peptidoform": ("Peptide, as in its best spectrum", None)},
        lines=6,
        total=total,
        whole=lambda: whole().rows,
    )


def _matrix() -> None:
    report = data.filtered("report", "matrix")
    rows = [row for row in report.to_pylist() if row["site"]]
    if not rows:
        markup.notice("No accepted match has a placed shift under these filters.")
        return
    colours = {"score": "Colour by enrichment", "psms": "Colour by spectra"}
    colour = url.switch("Colour", "colour", colours)
    totals: Counter[int] = Counter()
    for row in rows:
        totals[row["nominal_mass"]] += row["psms"]
    masses = sorted(mass for mass, _ in totals.most_common(_MATRIX_ROWS))
    sites = list(dict.fromkeys(["N-term", *style.RESIDUES, "C-term", *(r["site"] for r in rows)]))
    drawn = [row for row in rows if row["nominal_mass"] in masses]
    cells = [
        counts.Cell(
            sites.index(row["site"]),
            masses.index(row["nominal_mass"]),
            max(row[colour] or 0, 0),
            f"{row['psms']}" if row["psms"] < 10_000 else f"{row['psms'] // 1000}k",
            f"{row['nominal_mass']:+d} on {style.plain(row['site'])}: {row['psms']:,} spectra, "
            f"{row['expected'] or 0:.1f} expected",
        )
        for row in drawn
    ]
    scale = "Spectra" if colour == "psms" else "Above chance (standard deviations)"
    titles = ("Site", "Nominal shift (Da)", scale)
    figure = counts.heat_map(cells, sites, [f"{mass:+d}" for mass in masses], titles)
    if (clicked := charts.show(figure, "matrix")) is not None:
        url.reveal("detail", **_cell(drawn[clicked]))
    st.caption(
        f"Spectra with each of the {len(masses)} most frequent shifts; the table has them all. "
        "Click a cell for its peptides."
    )
    if (mass := url.whole("nominal_mass")) is not None:
        with st.container(border=True, key="detail"):
            markup.heading(f"{mass:+d} Da on {url.text('site') or 'any site'}")
            _peptides(_cell({"nominal_mass": mass, "site": url.text("site")}))
    tables.show(
        report,
        "matrix",
        "nominal_mass site psms expected score",
        actions={"Spectra": lambda row: url.go("spectrum", **_cell(row))},
        labels={"expected": ("Expected by chance", "%.1f"), "score": ("Above chance (SD)", "%.1f")},
    )


def _cell(row: Row) -> Row:
    return {"nominal_mass": row["nominal_mass"], "site": row["site"] or "unplaced"}


def _sites() -> None:
    report = data.filtered("report", "sites")
    pairs = zip(report["name"].to_pylist(), report["mass"].to_pylist(), strict=True)
    names = pa.chunked_array([[name or f"{mass:+.3f}" for name, mass in pairs]], pa.string())
    choices = {"modification": ("Modification", names), "residue": ("Residue", report["residue"])}
    tables.show(
        positions.described(positions.narrowed(report, choices)),
        "sites",
        "gene accession site mass name psms modified_share site_probability q_value "
        "false_localisation_rate samples experiments sequence_window notes",
        actions=positions.ACTIONS,
        labels=positions.LABELS,
        lines=16,
    )
