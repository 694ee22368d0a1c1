"""The pages' access to the store. Results are cached until it changes."""

import contextlib
import sys
from pathlib import Path
from typing import Any

import streamlit as st

from ptmdb import PtmdbError, Store
from ptmdb.dashboards.frame import url
from ptmdb.errors import not_in_store
from ptmdb.reports import page_queries

Row = dict[str, Any]


def store() -> Store:
    return Store(sys.argv[1])


def is_writable() -> bool:
    return sys.argv[2] == "writable"


def stamp() -> tuple[int, ...]:
    """The store's modification time and size, as a cache key. Empty if there is no store yet."""
    found: list[int] = []
    for file in (store().path, Path(f"{store().path}.wal")):
        with contextlib.suppress(OSError):
            status = file.stat()
            found += [status.st_mtime_ns, status.st_size]
    return tuple(found)


def accepted_q_value() -> float:
    return float(ask("accepted_q_value"))


def q_value() -> float:
    return (url.numbers("q") or [accepted_q_value()])[0]


def filters() -> dict[str, Any]:
    """The sidebar's choices, as arguments of `Store`'s methods."""
    experiments, samples = url.texts("experiment"), url.texts("sample")
    if url.texts("condition"):
        experiments, samples = _of_conditions()
    return {"experiment": experiments, "sample": samples, "q_value": q_value()}


def _of_conditions() -> tuple[list[str], list[str]]:
    """The experiments and samples that stand for the chosen conditions."""
    known = [run["condition"] for run in runs() if run["condition"]]
    for name in set(url.texts("condition")) - set(known):
        raise not_in_store("condition", name, known)
    if not (chosen := chosen_runs()):
        raise PtmdbError("No run fits all of the sidebar's choices. Remove one.")
    experiments, samples = ({run[kind] for run in chosen} for kind in ("experiment", "sample"))
    if sum(r["experiment"] in experiments and r["sample"] in samples for r in runs()) > len(chosen):
        raise PtmdbError(
            "Samples of one name have different conditions in different experiments. "
            "Choose one experiment too."
        )
    return sorted(experiments), sorted(samples)


def ask(method: str, *arguments: Any, **options: Any) -> Any:
    """Call a method of `Store`, through the cache. Visitors share the result: do not change it."""
    return _answer(stamp(), method, arguments, options)


def filtered(method: str, *arguments: Any, **options: Any) -> Any:
    """Like `ask`, with the sidebar's filters as further arguments."""
    return ask(method, *arguments, **filters() | options)


def about_peak(peak_id: int) -> dict[str, Any]:
    """A shift peak's explanations, formulas, residues and family, in the whole store."""
    return dict(ask("peak", peak_id))


def unimod_accessions() -> dict[str, str]:
    """The Unimod accession of each name that a shift has in this store."""
    rows = ask("sql", page_queries.UNIMOD_NAMES).to_pylist() if stamp() else []
    return {row["name"]: row["accession"] for row in rows}


def runs() -> list[Row]:
    return ask("contents", "runs").to_pylist() if stamp() else []


def chosen_runs() -> list[Row]:
    """The runs that the filters leave."""
    asked = {kind: url.texts(kind) for kind in ("experiment", "condition", "sample")}
    return [run for run in runs() if all(run[k] in names for k, names in asked.items() if names)]


@st.cache_resource(max_entries=128, show_spinner=False)
def _answer(
    stamp: tuple[int, ...], method: str, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    return getattr(store(), method)(*arguments, **options)
