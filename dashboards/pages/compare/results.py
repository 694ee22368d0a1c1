"""The figures and the table of one comparison, and the replicates of a chosen row."""

from collections.abc import Callable, Sequence

import numpy as np
import streamlit as st

from ptmdb.dashboards.frame import charts, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import comparison, replicates
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.reports.wording import number

_KEYS = {
    "shift": "peak_id",
    "site": "site_id",
    "substitution": "substitution_id",
    "protein": "protein_id",
}
_COLUMNS = {
    "shift": "mass name residue peptidoforms",
    "site": "accession gene position residue mass name",
    "substitution": "accession gene position from_residue to_residue",
    "protein": "accession gene protein_name",
}
_MEASURED = {
    "spectra": "psms_a covering_a psms_b covering_b log2_ratio adjusted_p_value remark",
    "intensity": "log2_ratio adjusted_p_value protein_log2_ratio remark",
    "raw": "raw_log2_ratio raw_adjusted_p_value protein_log2_ratio remark",
}
_LABELS = {
    "raw_log2_ratio": ("Raw ratio", "%+.2f"),
    "raw_adjusted_p_value": ("Raw adjusted p", "%.2g"),
    "protein_log2_ratio": ("Protein's ratio", "%+.2f"),
}
_PARTS = {"all": "All", "shared": "Shared", "a": "Only in A", "b": "Only in B"}
_CAPTIONS = {
    "spectra": "Of those with three spectra or more. What a group lacks means little where few of "
    "its spectra cover the peptide.",
    "intensity": "Only in one group: measured in at least half of its replicates, and in none of "
    "the other's. Nothing is imputed.",
}


def show(found: Comparison, group: Sequence[str], is_raw: bool) -> None:
    """`group` names the runs whose spectra a row leads to."""
    keys = _keys(found)

    def choose(row: Row) -> None:
        if found.amounts:
            url.reveal("replicates", row=_key(found, row))
        url.go("spectrum", group=list(group), **_criteria(found, row))

    figures = comparison.figures(found, is_raw=is_raw)
    clicks = [charts.show(figures["volcano"], "volcano")] if "volcano" in figures else []
    if clicks:
        drawn = sum(len(trace.x) for trace in figures["volcano"].data)
        thinned = "The least significant points are thinned out. "
        st.caption(
            thinned * (drawn < len(found.ranked(is_raw=is_raw)))
            + f"Click a point for its {'replicates' if found.amounts else 'spectra'}."
        )
    if found.amounts and url.text("row") in keys:
        with st.container(key="replicates", border=True):
            _replicates(found, keys.index(url.text("row")), group)
    captions = {
        "heat map": "The first rows of the table. A cross is a value that was not measured.",
        "PCA": f"The replicates, by each {found.by} that was measured in all of them.",
    }
    for column, (name, caption) in zip(st.columns([3, 2]), captions.items(), strict=True):
        if name in figures:
            with column:
                clicks.append(charts.show(figures[name], name.lower().replace(" ", "-")))
                st.caption(caption)
    for clicked in clicks:
        if clicked is not None:
            choose(found.rows([int(clicked)])[0])
    _table(found, choose, is_raw)


def _table(found: Comparison, choose: Callable[[Row], None], is_raw: bool) -> None:
    st.header("Shared and unique", anchor=False)
    table = found.table
    seen = "replicates" if found.amounts else "psms"
    a, b = (np.array(table[f"{seen}_{side}"].to_pylist(), bool) for side in "ab")
    masks = {"all": a | b, "shared": a & b, "a": ~b, "b": ~a}
    if found.amounts:
        only_in = np.array(table["only_in"].to_pylist(), str)
        masks |= {side: only_in == side for side in "ab"}
    labels = {part: f"{label} ({masks[part].sum():,})" for part, label in _PARTS.items()}
    part = url.switch("Seen in", "part", labels)
    st.caption(_CAPTIONS[found.measure])
    shown = f"{_COLUMNS[found.by]} {_MEASURED['raw' if is_raw else found.measure]}".split()
    table = table.filter(masks[part])
    tables.show(
        table.sort_by("raw_p_value") if is_raw else table,
        "comparison",
        " ".join(name for name in shown if name in table.column_names),
        actions={"Replicates" if found.amounts else "Spectra": choose},
        labels=_LABELS,
        lines=8,
    )


def _replicates(found: Comparison, index: int, group: Sequence[str]) -> None:
    assert found.amounts
    (row,) = found.rows([index])
    markup.heading(found.name(row))
    shares = [number(row.get(f"occupancy_{side}"), ".1%") for side in "ab"]
    markup.facts(
        {
            "log2 ratio": number(row["log2_ratio"], "+.2f"),
            "95% interval": row["low"] and f"{row['low']:+.2f} to {row['high']:+.2f}",
            "Adjusted p": number(row["adjusted_p_value"], ".2g"),
            "With the protein's change": number(row.get("raw_log2_ratio"), "+.2f"),
            "The protein's": number(row.get("protein_log2_ratio"), "+.2f"),
            "Occupancy": " to ".join(one or "?" for one in shares) if any(shares) else None,
            "Site probability": number(row.get("site_probability"), ".2f"),
        }
    )
    if row["remark"]:
        markup.remark(f"Note: {row['remark']}.")
    if any(shares):
        st.caption("Occupancy takes both forms to ionise alike. Trust its change over its size.")
    left, right = st.columns(2)
    with left:
        raw, tested = found.amounts.raw[index], found.amounts.tested[index]
        charts.show(replicates.intensities(found, raw, tested), "intensities")
    with right:
        if points := found.elution_profiles(index).to_pylist():
            charts.show(replicates.elution_profiles(found, points), "elution")
            form = f"{points[0]['peptidoform']}/{points[0]['charge']}"
            markup.remark(f"{form}, its most intense peptidoform. Dotted lines were transferred.")
        else:
            st.caption("Reporter ions have no elution profile of their own.")
    url.link("spectrum", "Its spectra", group=list(group), **_criteria(found, row))


def _criteria(found: Comparison, row: Row) -> Row:
    criteria = {_KEYS[found.by]: row[_KEYS[found.by]]}
    if found.by == "shift" and found.table["peak_id"].to_pylist().count(row["peak_id"]) > 1:
        criteria["name"] = row["name"] or "no name"
    return criteria


def _key(found: Comparison, row: Row) -> str:
    """What stands for a row in the URL. A shift peak has a row for each of its names."""
    return str(row[_KEYS[found.by]]) + f":{row.get('name')}" * (found.by == "shift")


def _keys(found: Comparison) -> list[str]:
    names = [_KEYS[found.by], *["name"] * (found.by == "shift")]
    return [_key(found, row) for row in found.table.select(names).to_pylist()]
