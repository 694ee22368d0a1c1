"""The store. Answers are kept until its file changes, and no connection is ever held."""

import contextlib
import sys
from pathlib import Path
from typing import Any

import streamlit as st

from ptmdb import Store
from ptmdb.dashboards.frame import url

Row = dict[str, Any]


def store() -> Store:
    return Store(sys.argv[1])


def is_writable() -> bool:
    return sys.argv[2] == "writable"


def stamp() -> tuple[int, ...]:
    """Changes whenever the store does. Empty if there is none yet."""
    found: list[int] = []
    for file in (store().path, Path(f"{store().path}.wal")):
        with contextlib.suppress(OSError):
            status = file.stat()
            found += [status.st_mtime_ns, status.st_size]
    return tuple(found)


def q_value() -> float:
    return (url.numbers("q") or [0.01])[0]


def filters() -> dict[str, Any]:
    experiments, samples = url.texts("experiment"), url.texts("sample")
    return {"experiment": experiments, "sample": samples, "q_value": q_value()}


def ask(method: str, *arguments: Any, **options: Any) -> Any:
    """The answer of a method of `Store`. It is shared with other visitors: do not change it."""
    return _answer(stamp(), method, arguments, options)


def filtered(method: str, *arguments: Any, **options: Any) -> Any:
    """The same, under the sidebar's filters."""
    return ask(method, *arguments, **filters() | options)


def about_peak(peak_id: int) -> dict[str, Any]:
    """Its explanations, formulas and residues. No filter changes them, so count no matches."""
    return dict(ask("peak", peak_id, q_value=0))


def runs() -> list[Row]:
    return ask("contents", "runs").to_pylist() if stamp() else []


def chosen_runs() -> list[Row]:
    """The runs that the filters leave."""
    asked = {kind: url.texts(kind) for kind in ("experiment", "sample")}
    return [run for run in runs() if all(run[k] in names for k, names in asked.items() if names)]


@st.cache_resource(max_entries=64, show_spinner=False)
def _answer(
    stamp: tuple[int, ...], method: str, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    return getattr(store(), method)(*arguments, **options)
