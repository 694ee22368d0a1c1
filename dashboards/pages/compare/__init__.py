"""Two groups of samples against each other, and shifts by sample."""

from collections import Counter
from functools import partial

import pyarrow as pa
import streamlit as st

from ptmdb import PtmdbError, Store
from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.dashboards.pages.compare import results
from ptmdb.plots import counts, style
from ptmdb.reports import wording
from ptmdb.reports.quantities.plexes import is_called_reference

_BY = {"shift": "Shifts", "site": "Sites", "substitution": "Substitutions", "protein": "Proteins"}
_MEASURES = {"intensity": "Intensity", "spectra": "Spectra"}
_MOST_PEAKS, _MOST_SAMPLES = 20, 60
_MOST_RUNS_UNASKED = 60


def show() -> None:
    runs = data.chosen_runs()
    try:
        _comparison(runs)
    except PtmdbError as error:
        markup.notice(str(error), "error")
    _by_sample(runs)


def _comparison(runs: list[Row]) -> None:
    answer = st.container()
    chosen = {(run["experiment"], run["sample"]) for run in runs}
    channels = data.ask("contents", "channels").to_pylist()
    channels = [
        c for c in channels if (c["experiment"], c["mixture"]) in chosen and not c["is_empty"]
    ]
    groups = _groups([*runs, *channels], len(runs) <= _MOST_RUNS_UNASKED)
    options = st.container(horizontal=True, vertical_alignment="center")
    with options:
        by = url.switch("Compare by", "by", _BY, clears=["row"])
    if not all(groups):
        markup.notice("Choose two groups. A test needs at least two biological replicates in each.")
        return
    is_paired = url.text("paired") == "1"
    is_counted = url.text("measure") == "spectra" and by != "protein" and not is_paired
    found = None
    try:
        measure = "spectra" if is_counted else "auto"
        found = data.filtered("compare_in_full", *groups, by=by, measure=measure, paired=is_paired)
    finally:  # a choice that fails must still be there to undo
        with options:
            is_measured = found is not None and found.measure == "intensity"
            if is_counted or (is_measured and by != "protein" and not (is_paired or channels)):
                url.switch("Measure", "measure", _MEASURES, clears=["row"])
            if is_paired or (is_measured and any(one["replicate"] for one in (*runs, *channels))):
                url.flag("Paired", "paired", help="Samples with the same replicate are a pair.")
    with options:
        is_raw = found.has_raw and url.flag("Leave the protein's change in", "raw")
    with answer:
        markup.heading(found.answer(is_raw=is_raw))
        for note in () if is_counted else found.notes:
            markup.remark(note)
    results.show(found, list(found.samples) if channels else groups[0] + groups[1], is_raw)


def _groups(sources: list[Row], is_quick: bool) -> list[list[str]]:
    """Ask for two groups. The first two conditions stand in until the visitor chooses."""
    kinds = {
        source[kind]: kind
        for kind in ("experiment", "sample", "condition")
        for source in sources
        if source[kind]
    }
    names = sorted(kinds, key=lambda name: (kinds[name], name))
    conditions = [name for name in names if kinds[name] == "condition"]
    conditions.sort(key=is_called_reference)
    groups = [url.texts("a"), url.texts("b")]
    if is_quick and len(conditions) >= 2 and not any(groups) and not url.text("chosen"):
        groups = [conditions[:1], conditions[1:2]]

    def choose(side: str, names: list[str]) -> None:
        url.put(**{"chosen": True, "a": groups[0], "b": groups[1], side: names})

    for column, side, group in zip(st.columns(2), "ab", groups, strict=True):
        column.multiselect(
            f"Group {side.upper()}",
            list(dict.fromkeys(names + group)),
            format_func=lambda name: f"{name} ({kinds.get(name, 'unknown')})",
            placeholder="Conditions, samples or experiments",
            **url.showing(side, list(dict.fromkeys(group)), partial(choose, side)),
        )
    return groups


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
