"""A comparison for a terminal: the main columns, with numbers as text."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa

from ptmdb.reports.comparisons.remarks import SURE_SITE
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.store import columns

_Cell = Callable[[dict[str, Any]], object]
_LONGEST_NAME = 33


def _text(template: str, *names: str) -> _Cell:
    """The template filled with these columns, or nothing if one is empty."""

    def cell(row: dict[str, Any]) -> str | None:
        values = [row[name] for name in names]
        return None if None in values else template.format(*values)

    return cell


def _cut(column: str) -> _Cell:
    return lambda row: (
        f"{row[column][: _LONGEST_NAME - 3]}..."
        if len(row[column] or "") > _LONGEST_NAME
        else row[column]
    )


def _site(row: dict[str, Any]) -> str:
    probability = row.get("site_probability")
    is_unsure = probability is not None and probability < SURE_SITE
    return f"{row['residue']}{row['position']}{'?' * is_unsure}"


_PROTEIN = {"accession": _text("{}", "accession"), "gene": _text("{}", "gene")}
_SHIFT = {"mass": _text("{:+9.4f}", "mass"), "name": _cut("name")}
_LABELS: dict[str, dict[str, _Cell]] = {
    "shift": {"peak": lambda row: row["peak_id"], **_SHIFT, "on": _text("{}", "residue")},
    "site": {**_PROTEIN, "site": _site, **_SHIFT},
    "substitution": {
        **_PROTEIN,
        "change": _text("{}{}{}", "from_residue", "position", "to_residue"),
    },
    "protein": {**_PROTEIN, "name": _cut("protein_name")},
}
_COUNTS = {side: _text("{}/{}", f"psms_{side}", f"covering_{side}") for side in "ab"}
_TEST = {
    "log2_ratio": _text("{:+6.2f}", "log2_ratio"),
    "interval": _text("{:+.1f} to {:+.1f}", "low", "high"),
    "adjusted_p": _text("{:.2g}", "adjusted_p_value"),
}
_RAW = {"raw": _text("{:+.2f}", "raw_log2_ratio"), "raw_p": _text("{:.2g}", "raw_adjusted_p_value")}
_SITE = {
    "protein": _text("{:+.2f}", "protein_log2_ratio"),
    "occupancy": _text("{:.1%} to {:.1%}", "occupancy_a", "occupancy_b"),
}


def summary(found: Comparison) -> pa.Table:
    """The columns that `ptmdb report compare` prints."""
    names = found.table.column_names
    cells = _LABELS[found.by] | (_COUNTS if found.measure == "spectra" else {}) | _TEST
    cells |= (_RAW if found.has_raw else {}) | (_SITE if "occupancy_a" in names else {})
    if found.by == "shift" and found.amounts:
        cells["forms"] = lambda row: row["peptidoforms"]
    cells["remark"] = _text("{}", "remark")
    rows = found.table.to_pylist()
    return columns.table({name: [cell(row) for row in rows] for name, cell in cells.items()})
