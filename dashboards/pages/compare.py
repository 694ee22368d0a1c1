"""Two groups of samples against each other, and shifts by sample."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import pyarrow as pa
import streamlit as st

from ptmdb import PtmdbError, Store
from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import comparison, counts, style
from ptmdb.reports import wording

_BY = {"shift": "Shifts", "site": "Sites", "substitution": "Substitutions"}
_KEYS = {"shift": "peak_id", "site": "site_id", "substitution": "substitution_id"}
_COLUMNS = {
    "shift": "mass name residue",
    "site": "accession position residue mass name",
    "substitution": "accession position from_residue to_residue",
}
_PARTS: dict[str, tuple[str, Callable[[Row], bool]]] = {
    "all": ("All", lambda row: True),
    "shared": ("Shared", lambda row: bool(row["psms_a"] and row["psms_b"])),
    "a": ("Only in A", lambda row: not row["psms_b"]),
    "b": ("Only in B", lambda row: not row["psms_a"]),
}
_MOST_POINTS, _MOST_PEAKS, _MOST_SAMPLES = 3000, 20, 60
_MOST_RUNS_UNASKED = 60


def show() -> None:
    runs = data.chosen_runs()
    try:
        _comparison(runs)
    except PtmdbError as error:
        markup.notice(str(error), "error")
    _by_sample(runs)


def _comparison(runs: list[Row]) -> None:
    kinds = {
        run[kind]: kind
        for kind in ("experiment", "sample", "condition")
        for run in runs
        if run[kind]
    }
    names = sorted(kinds, key=lambda name: (kinds[name], name))
    conditions = [name for name in names if kinds[name] == "condition"]
    groups = [url.texts("a"), url.texts("b")]
    is_quick = len(runs) <= _MOST_RUNS_UNASKED
    if is_quick and len(conditions) >= 2 and not any(groups) and not url.text("chosen"):
        groups = [conditions[:1], conditions[1:2]]

    def choose(side: str, names: list[str]) -> None:
        url.put(**{"chosen": True, "a": groups[0], "b": groups[1], side: names})

    *columns, last = st.columns(3, vertical_alignment="bottom")
    for column, side, group in zip(columns, "ab", groups, strict=True):
        column.multiselect(
            f"Group {side.upper()}",
            list(dict.fromkeys(names + group)),
            format_func=lambda name: f"{name} ({kinds.get(name, 'unknown')})",
            placeholder="Conditions, samples or experiments",
            **url.showing(side, list(dict.fromkeys(group)), partial(choose, side)),
        )
    with last:
        by = url.switch("Compare by", "by", _BY)
    if not all(groups):
        markup.notice("Choose two groups. A test needs at least two biological replicates in each.")
        return
    rows = data.filtered("compare", *groups, by=by).to_pylist()

    def spectra(row: Row) -> None:
        criteria = {_KEYS[by]: row[_KEYS[by]]}
        if by == "shift" and sum(other["peak_id"] == row["peak_id"] for other in rows) > 1:
            criteria["name"] = row["name"] or "no name"
        url.go("spectrum", group=groups[0] + groups[1], **criteria)

    if (clicked := _plot(rows, by)) is not None:
        spectra(clicked)
    st.header("Shared and unique", anchor=False)
    parts = {part: [*filter(belongs, rows)] for part, (_, belongs) in _PARTS.items()}
    labels = {part: f"{label} ({len(parts[part]):,})" for part, (label, _) in _PARTS.items()}
    part = url.switch("Seen in", "part", labels)
    st.caption(
        "Of those with three spectra or more. What a group lacks means little where few of its "
        "spectra cover the peptide."
    )
    tables.show(
        parts[part],
        "comparison",
        f"{_COLUMNS[by]} psms_a covering_a psms_b covering_b log2_ratio low high adjusted_p_value",
        actions={"Spectra": spectra},
        lines=8,
    )


def _plot(rows: list[Row], by: str) -> Row | None:
    needs = ("p_value", "adjusted_p_value", "log2_ratio")
    drawn = [row for row in rows if all(row[name] is not None for name in needs)]
    draw = comparison.volcano
    if not drawn:
        drawn = [row for row in rows if row["covering_a"] and row["covering_b"]]
        draw = comparison.shares
        markup.notice(
            "Nothing can be tested: that takes a peptide seen in two biological replicates of "
            "each group. These counts only describe the samples.",
            "warning",
        )
    if not drawn:
        return None
    drawn = drawn[:_MOST_POINTS]
    clicked = charts.show(draw(drawn, [_name(row, by) for row in drawn]), "volcano")
    some = f"The plot has {len(drawn):,} of the table's {len(rows):,} rows. "
    st.caption(some * (len(drawn) < len(rows)) + "Click a point for its spectra.")
    return None if clicked is None else drawn[int(clicked)]


def _name(row: Row, by: str) -> str:
    if by == "substitution":
        return f"{row['accession']} {row['from_residue']}{row['position']}{row['to_residue']}"
    place = f"{row['accession']} {row['residue']}{row['position']} " if by == "site" else ""
    return place + wording.shift_name(row)


def _by_sample(runs: list[Row]) -> None:
    st.header("Shifts by sample", anchor=False)
    samples = list(dict.fromkeys((run["experiment"], run["sample"]) for run in runs))
    columns = {sample: number for number, sample in enumerate(samples[:_MOST_SAMPLES])}
    few = {"sample": sorted({name for _, name in columns})} if len(samples) > len(columns) else {}
    report = data.filtered("report", "shifts").to_pylist()
    peaks = {row["peak_id"]: row for row in report if row["peak_id"]}
    if not (top := list(peaks)[:_MOST_PEAKS]):
        st.caption("No recurring shift under these filters.")
        return
    drawn = [
        row
        for row in data.filtered("report", "shifts", by_sample=True, **few).to_pylist()
        if row["peak_id"] in top and (row["experiment"], row["sample"]) in columns
    ]
    cells = [
        counts.Cell(
            columns[row["experiment"], row["sample"]],
            top.index(row["peak_id"]),
            100 * row["psms"] / row["sample_psms"],
            str(row["psms"]),
            f"{style.plain(row['sample'])}: {row['psms']:,} of {row['sample_psms']:,} spectra",
        )
        for row in drawn
    ]
    uses = Counter(sample for _, sample in columns)
    names = [name if uses[name] == 1 else f"{owner}: {name}" for owner, name in columns]
    titles = ("Sample", "Shift (Da)", "% of identified spectra")
    figure = counts.heat_map(cells, names, [wording.shift_name(peaks[one]) for one in top], titles)
    if (clicked := charts.show(figure, "samples")) is not None:
        url.go("spectrum", **{n: drawn[clicked][n] for n in ("peak_id", "experiment", "sample")})
    some = f" in the first {len(columns)} of {len(samples):,} samples" * (
        len(samples) > len(columns)
    )
    st.caption(f"Spectra with the {len(top)} most frequent shifts{some}. Click a cell to see them.")
    tables.download(partial(_named_counts, data.store(), data.filters()), "shifts-by-sample")


def _named_counts(store: Store, filters: Row) -> pa.Table:
    names = store.report("shifts", **filters).select(["peak_id", "mass", "name"])
    counts = store.report("shifts", by_sample=True, **filters).join(names, "peak_id")
    return counts.sort_by([(name, "ascending") for name in ("peak_id", "experiment", "sample")])
