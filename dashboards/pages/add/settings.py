"""A field for each search setting, filled from the defaults or from a TOML file."""

from dataclasses import asdict, fields
from typing import Any

import streamlit as st

from ptmdb import SearchSettings
from ptmdb.dashboards.frame import data
from ptmdb.dashboards.pages.add.files import as_file
from ptmdb.defaults import Default
from ptmdb.settings import ACTIVATIONS, AUTOMATIC, METHODS

_MAIN = ("method", "enzyme", "fixed", "fragment_tol", "precursor_tol", "mods")
_LABELS = {
    "fixed": "Fixed modifications",
    "fragment_tol": "Fragment tolerance",
    "precursor_tol": "Precursor tolerance",
    "mods": "Modification list",
    "termini": "Ends that follow the enzyme",
    "min_length": "Shortest peptide",
    "max_length": "Longest peptide",
    "max_shifts": "Shifts on a peptide, at most",
    "min_shift": "Lowest shift (Da)",
    "max_shift": "Highest shift (Da)",
    "recognition": "Recognise the enzyme and labels",
    "entrapment": "Add entrapment peptides",
    "contaminants": "Add common contaminants",
}
_HELP = {
    "enzyme": "`auto` recognises it. Or give one, such as lys-c, trypsin+glu-c or `[KR]|{P}`.",
    "fixed": "`auto` recognises them. Or give all: `57.021464@C; TMT6plex@K,N-term`, or `none`.",
    "fragment_tol": "`auto` measures it. Or give one, such as 20ppm or 0.5Da.",
    "precursor_tol": "The instrument's accuracy, not the range of the shifts.",
    "mods": "For the methods that search the catalogue. The blind search needs none.",
}
_CHOICES = {"method": METHODS, "activation": ACTIVATIONS}


def choose() -> SearchSettings | None:
    """Draw the fields, and return the chosen settings, or None if they are the defaults.

    Validating settings imports the search's code, which takes a moment, so the defaults skip it.
    """
    main = st.container()
    more = st.expander("More settings, or load them from a file")
    with more:
        upload = st.file_uploader("Settings (TOML)", key="upload-settings")
        given = _defaults()
        st.session_state["settings-file"] = upload and upload.file_id
        if upload:
            with as_file(upload) as path:
                given = asdict(SearchSettings.load(path))
        own = {name: given.pop(name) for name in METHODS if name in given}
        values = _fields({name: given[name] for name in given if name not in _MAIN})
    with main:
        values |= _fields({name: given[name] for name in _MAIN})
    if (method := values["method"]) in own:
        with more:
            st.caption(f"Parameters of the method {method}, named as in its settings file")
            values[method] = _fields(own[method], f"{method}.")
    values = own | values
    is_chosen = any(not isinstance(values[name], Default) for name in AUTOMATIC)
    return SearchSettings().changed(**values) if is_chosen or values != _defaults() else None


def _defaults() -> dict[str, Any]:
    found: dict[str, Any] = {field.name: field.default for field in fields(SearchSettings)}
    return {name: asdict(value) if name in METHODS else value for name, value in found.items()}


def _fields(given: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    values = {}
    across = len(given) if len(given) <= 6 else 4
    for number, (name, value) in enumerate(given.items()):
        if number % across == 0:
            columns = st.columns(across, vertical_alignment="bottom")
        with columns[number % across]:
            values[name] = _field(prefix + name, value)
    return values


def _field(name: str, value: Any) -> Any:
    label = _LABELS.get(name, name if "." in name else name.replace("_", " ").capitalize())
    # A loaded file gives new keys, and so replaces what was typed.
    key = f"setting-{name}-{st.session_state['settings-file']}"
    more: dict[str, Any] = {"help": _HELP.get(name), "key": key}
    if name == "mods":
        saved = data.ask("mod_lists")["list"].to_pylist() if data.stamp() else []
        options = list(dict.fromkeys([value, "", *saved]))
        return st.selectbox(label, options, format_func=lambda one: one or "All", **more)
    if name in _CHOICES:
        return st.selectbox(label, _CHOICES[name], _CHOICES[name].index(value), **more)
    if name in AUTOMATIC:
        return _automatic_field(label, value, getattr(SearchSettings, name), more)
    if isinstance(value, bool):
        return st.checkbox(label, value, **more)
    if isinstance(value, int | float):
        return st.number_input(label, value=value, **more)
    return st.text_input(label, value, **more)


def _automatic_field(label: str, value: Any, default: Any, more: dict[str, Any]) -> Any:
    """A field that is left to the search while it is empty or says `auto`."""
    is_given = not isinstance(value, Default)
    if isinstance(default, int | float):
        step = 1 if isinstance(default, int) else 1.0
        shown = value if is_given else None
        number = st.number_input(label, value=shown, step=step, placeholder="auto", **more)
        return default if number is None else number
    listed = "; ".join(value) if isinstance(value, tuple) else value
    text = st.text_input(label, listed if is_given else "auto", **more).strip()
    if text.lower() in ("", "auto"):
        return default
    if isinstance(default, tuple):
        return tuple(item.strip() for item in text.split(";") if item.strip())
    return text
