"""Tables of sites and of substitutions, with the filters that both have."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from ptmdb.dashboards.frame import data, url
from ptmdb.dashboards.frame.data import Row

_PROBABILITIES = (0, 0.5, 0.75, 0.9, 0.95, 0.99)
_NOTES = {
    "is_novel": "novel",
    "is_unproven": "name not proven",
    "is_known": "known site",
    "is_contaminant": "contaminant",
    "is_ambiguous": "shared peptide",
    "is_decoy_residue": "unlikely residue",
}
LABELS: dict[str, tuple[str, str | None]] = {
    "samples": ("Samples", "localized"),
    "experiments": ("Experi\N{SOFT HYPHEN}ments", "localized"),
    "site_probability": ("Site prob.", "%.2f"),
}
ACTIONS: dict[str, Callable[[Row], object]] = {
    "Spectra": lambda row: url.go("spectrum", **{_key(row): row[_key(row)]}),
    "Where": lambda row: url.go(
        "find", text=f"{row['accession']} {row['site']}", hit=row[_key(row)]
    ),
    "Protein": lambda row: url.go(
        "protein", protein_id=row["protein_id"], position=row["position"]
    ),
}


def _key(row: Row) -> str:
    return "site_id" if "site_id" in row else "substitution_id"


def variant_name(row: Row) -> str:
    """Such as GSTP1 I105V. A mass cannot tell a change to I from one to L."""
    new = "I/L" if row["to_residue"] == "L" else row["to_residue"]
    return f"{row['gene'] or row['accession']} {row['from_residue']}{row['position']}{new}"


def with_places(peaks: Sequence[Row]) -> list[Row]:
    """Shift peaks with a `place`, such as `C (96%)`. A terminal one's residue may be by chance."""

    def place(peak: Row) -> str | None:
        share = peak["residue_share"] or 0
        if not peak["residue"] or (peak["terminus"] and share < 0.5):
            return str(peak["terminus"] or "") or None
        return f"{peak['terminus'] or ''} {peak['residue']}\N{NO-BREAK SPACE}({share:.0%})".strip()

    return [peak | {"place": place(peak)} for peak in peaks]


def described(rows: pa.Table) -> pa.Table:
    """A report with two more columns: `site`, such as C152 or I105V, and `notes` for its flags."""
    parts = (
        ("residue", "position")
        if "site_id" in rows.column_names
        else ("from_residue", "position", "to_residue")
    )
    site = pc.binary_join_element_wise(*(rows[part].cast(pa.string()) for part in parts), "")
    known = {name: rows[name] for name in _NOTES if name in rows.column_names}
    if "peak_id" in rows.column_names:
        peaks = data.filtered("report", "shifts")
        known["is_novel"] = pc.is_in(rows["peak_id"], peaks.filter(peaks["is_novel"])["peak_id"])
        known["is_unproven"] = pc.starts_with(rows["remark"], "not proven")
    flags = [
        pc.if_else(pc.fill_null(known[name], False), f"{_NOTES[name]}, ", "") for name in known
    ]
    notes = pc.utf8_rtrim(pc.binary_join_element_wise(*flags, ""), ", ")
    notes = pc.if_else(pc.equal(notes, ""), None, notes)
    return rows.append_column("site", site).append_column("notes", notes)


def narrowed(rows: pa.Table, choices: Mapping[str, tuple[str, pa.ChunkedArray]]) -> pa.Table:
    """Draw the filters, and give the rows that pass them.

    `choices` has, by its name in the URL, the label of each list and its value in every row.
    """
    *boxes, left, right = st.columns(len(choices) + 2)
    kept = pa.array([True] * rows.num_rows, pa.bool_())
    for box, (name, (label, values)) in zip(boxes, choices.items(), strict=True):
        counts = Counter(filter(None, values.to_pylist()))
        with box:
            options = [value for value, _ in counts.most_common()]
            if chosen := url.several(label, name, options, placeholder="All"):
                kept = pc.and_(kept, pc.is_in(values, pa.array(chosen)))
    rows = rows.filter(kept)
    typed = left.text_input(
        "Genes or accessions", placeholder="All", **url.bound("gene", url.text("gene"))
    )
    if names := typed.upper().replace(",", " ").replace(";", " ").split():
        gene, accession = (pc.utf8_upper(pc.field(n)).isin(names) for n in ("gene", "accession"))
        rows = rows.filter(gene | accession)
    least = (url.numbers("probability") or [0])[0]
    right.selectbox(
        "Site probability",
        sorted({*_PROBABILITIES, least}),
        format_func=lambda level: f"At least {level:g}" if level else "Any",
        **url.bound("probability", least),
    )
    return rows.filter(pc.field("site_probability") >= least) if least else rows
