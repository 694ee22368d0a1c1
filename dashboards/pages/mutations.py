"""Amino-acid substitutions: the report, and a from-by-to matrix."""

import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from ptmdb.dashboards.frame import charts, data, markup, positions, tables, url
from ptmdb.plots import counts, style
from ptmdb.reports import wording

_KINDS = {"confident": "Confident", "known": "Known variants", "all": "All candidates"}
_PAIR = ("from_residue", "to_residue")


def show() -> None:
    report = data.filtered("report", "substitutions")
    kinds = {
        "confident": report.filter(pc.field("is_confident")),
        "known": report.filter(pc.field("variant_id").is_valid() | pc.field("dbsnp_id").is_valid()),
        "all": report,
    }
    labels = {kind: f"{label} ({kinds[kind].num_rows:,})" for kind, label in _KINDS.items()}
    shown = url.switch("Substitutions", "show", labels, clears=_PAIR)
    rows = kinds[shown]
    st.caption(
        "A substitution is confident when fragments place it and nothing else explains it as well: "
        "a modification, a related protein, a contaminant or another species. Known variants come "
        "from the annotations that the store has."
    )
    if not rows.num_rows:
        markup.notice("None of this kind under these filters.")
        return
    choices = {name: (label, rows[name]) for name, label in zip(_PAIR, ("From", "To"), strict=True)}
    tables.show(
        positions.described(positions.narrowed(rows, choices)),
        "substitutions",
        "gene accession site psms reference_psms site_probability q_value samples experiments "
        "dbsnp_id sequence_window" + " is_confident rival" * (shown != "confident") + " notes",
        actions=positions.ACTIONS,
        labels=positions.LABELS | {"site": ("Change", None)},
    )
    st.caption(
        "A change to L may as well be one to I, which has the same mass. The protein's page and "
        "the CSV also have BLOSUM62, the codon change, retention times and any disease."
    )
    _matrix(rows)


def _matrix(rows: pa.Table) -> None:
    pairs = rows.group_by(list(_PAIR), use_threads=False).aggregate([([], "count_all")]).to_pylist()
    sources = sorted({*style.RESIDUES, "I", *(pair["from_residue"] for pair in pairs)})
    targets = sorted({*style.RESIDUES, *(pair["to_residue"] for pair in pairs)})
    cells = [
        counts.Cell(
            targets.index(pair["to_residue"]),
            sources.index(pair["from_residue"]),
            pair["count_all"],
            str(pair["count_all"]),
            style.plain(f"{pair['from_residue']} to {pair['to_residue']}: ")
            + wording.counted(pair["count_all"], "position"),
        )
        for pair in pairs
    ]
    names = ["I/L" if letter == "L" else letter for letter in targets]
    figure = counts.heat_map(cells, names, sources, ("To", "From", "Protein positions"))
    st.header("Substitution matrix", anchor=False)
    st.caption("Click a cell to narrow the table to it.")
    if (clicked := charts.show(figure, "substitutions")) is not None:
        url.reveal("top", **{name: pairs[clicked][name] for name in _PAIR})
