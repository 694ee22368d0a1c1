"""The spectra behind the number that was clicked, and stepping through them."""

from functools import partial
from typing import NamedTuple

import pyarrow as pa
import streamlit as st

from ptmdb.dashboards.frame import data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.reports import wording

# The query parameters that belong to one spectrum, and are cleared when another is opened.
OWN = ("form", "pick", "mz", "chain")
_LISTED, _IN_CSV = 100, 1_000_000
_CRITERIA = {
    "run_id": "in one run",
    "group": "in {}",
    "peak_id": "with one shift",
    "name": "as {}",
    "site_id": "of one site",
    "substitution_id": "of one substitution",
    "nominal_mass": "with {} Da",
    "site": "on {}",
    "residue": "on {}",
    "protein_id": "of one protein",
    "peptide_key": "of one peptide",
    "shifted": "with a shift",
    "method": "by the method {}",
    "psm_class": "of the class {}",
    "is_decoy": "at any q-value",
    "score": "scoring {}",
    "precursor_error_ppm": "with a precursor error of {} ppm",
    "fragment_error_ppm": "with a fragment error of {} ppm",
    "text": "with “{}”",
}
_RANGES = ("score", "precursor_error_ppm", "fragment_error_ppm")


class Listing(NamedTuple):
    criteria: Row
    total: int
    rows: pa.Table


def find() -> Listing:
    criteria: Row = {
        name: url.numbers(name) if name in _RANGES else url.text(name)
        for name in _CRITERIA
        if url.text(name)
    }
    if "group" in criteria:
        criteria["group"] = url.texts("group")
    limit = min(max(url.whole("listed") or 0, _LISTED), 50 * _LISTED)
    return Listing(criteria, *data.filtered("select", criteria, limit=limit))


def open_row(row: Row) -> None:
    url.reveal("top", psm=row["psm_id"], **dict.fromkeys(OWN))


def _step(psm_id: int, **more: object) -> None:
    url.put(psm=psm_id, **dict.fromkeys(OWN), **more)


def choose(listing: Listing) -> int | None:
    """The psm_id to show: the URL's, or else the best of the listing."""
    ids = listing.rows["psm_id"].to_pylist()
    psm_id = url.whole("psm")
    if psm_id is None and ids:
        psm_id = ids[0]
    place = ids.index(psm_id) if psm_id in ids else None
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, step in (("Previous", -1), ("Next", 1)):
            other = (-1 if place is None else place) + step
            is_there = 0 <= other < len(ids)
            grows = other == len(ids) - 1 and len(ids) < listing.total
            st.button(
                label,
                disabled=not is_there,
                on_click=_step,
                args=(ids[other] if is_there else 0,),
                kwargs={"listed": 2 * len(ids)} if grows else {},
            )
        among = f"{wording.counted(listing.total, 'spectrum', 'spectra')} {_described(listing)}"
        markup.remark(
            f"{place + 1:,} of {among}" if place is not None else f"Listed below: {among}"
        )
        st.text_input(
            "List other spectra",
            placeholder="List by peptide, gene or title",
            label_visibility="collapsed",
            width=260,
            **url.bound(
                "text", url.text("text"), [*set(_CRITERIA) - {"text"}, "psm", "listed", *OWN]
            ),
        )
    if psm_id is None:
        markup.notice("No accepted spectrum fits this choice under these filters.")
    return psm_id


def table(listing: Listing) -> None:
    if not listing.total:
        return
    st.header("The listed spectra", anchor=False)
    whole = partial(data.store().select, listing.criteria, limit=_IN_CSV, **data.filters())

    tables.show(
        listing.rows,
        "spectra",
        "peptidoform charge delta_mass q_value pep genes proteins is_contaminant run title",
        actions={"Open": open_row},
        total=listing.total,
        whole=lambda: whole().rows,
    )
    if listing.total > _IN_CSV:
        st.caption(f"The CSV has the best {_IN_CSV:,}. `ptmdb export` writes them all.")


def _described(listing: Listing) -> str:
    words = []
    for name, value in listing.criteria.items():
        if name == "nominal_mass":
            value = f"{int(value):+d}"
        elif name in _RANGES:
            value = " to ".join(f"{end:.2f}" for end in value)
        phrase = _CRITERIA[name].format(", ".join(value) if name == "group" else value)
        if name == "run_id" and listing.total:
            phrase = f"in {listing.rows['run'][0]}"
        elif name == "peak_id":
            for peak in data.filtered("report", "shifts").to_pylist():
                if peak["peak_id"] and str(peak["peak_id"]) == value:
                    phrase = f"with {wording.shift_name(peak)}"
        words.append(phrase)
    return ", ".join(words) or "that are accepted"
