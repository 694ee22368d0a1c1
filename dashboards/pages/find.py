"""The answer to the search box: what a text names, and where each thing was seen."""

import pyarrow.compute as pc
import streamlit as st

from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.reports import web_links, wording

_IDS = ("site_id", "substitution_id", "peptide_key", "peak_id", "protein_id")  # narrowest first
_MOST_HITS = 100  # of each kind


def show() -> None:
    if not (text := url.text("text").strip()):
        markup.notice(
            "Type a gene or an accession, a site (GAPDH C152), a variant (GSTP1 I105V), a peptide, "
            "a modification or a mass in the box above."
        )
        return
    found = data.filtered("find", text, limit=_MOST_HITS)
    hits = found.hits.to_pylist()
    if not hits:
        is_narrowed = any(url.texts(name) for name in url.FILTERS)
        markup.notice(found.summary + " The sidebar's filters apply." * is_narrowed, "warning")
    for note in found.notes:
        markup.remark(note)
    if not hits:
        return
    if len(hits) > 1:
        tables.show(
            found.hits,
            "hits",
            "label kind psms peptides samples seen_in remark",
            actions={"Show": lambda row: url.reveal("detail", hit=_identity(row))},
            labels={"label": ("Found", None), "seen_in": ("Experiments", None)},
            lines=5,
        )
    hit = next((row for row in hits if _identity(row) == url.text("hit")), hits[0])
    with st.container(border=True, key="detail"):
        _about(hit)
        own = pc.field("hit") == hit["hit"]
        if (seen := found.seen.filter(own)).num_rows:
            left, right = st.columns([3, 2], gap="medium")
            with left:
                st.subheader("Where it was seen", anchor=False)
                tables.show(
                    seen,
                    "seen",
                    "experiment sample condition channel psms intensity"
                    + " is_transferred" * any(seen["is_transferred"].to_pylist()),
                    actions={"Spectrum": lambda row: _open(hit, row)},
                    labels={"is_transferred": ("Transferred", None)},
                    lines=8,
                )
                if any(seen["intensity"].to_pylist()):
                    st.caption("Intensities are plain sums. Compare normalises and tests them.")
            with right:
                clicked = charts.show(found.plot(hit["hit"]), "samples", hit["label"])
            if clicked is not None:
                _open(hit, seen.to_pylist()[clicked])
        if (spectra := found.spectra.filter(own)).num_rows:
            st.subheader("Best spectra", anchor=False)
            tables.show(
                spectra,
                "best-spectra",
                "peptidoform charge q_value experiment run scan",
                actions={"Open": lambda row: _open(hit, row)},
            )


def _identity(hit: Row) -> str:
    """What names a hit in the URL. Its number would change with the filters."""
    return str(hit["site_id"] or hit["substitution_id"] or hit["label"])


def _criteria(hit: Row) -> Row:
    """What lists a hit's spectra on the Spectrum page, if anything does."""
    if hit["kind"] == "unshifted":
        return {}
    return next(({name: hit[name]} for name in _IDS if hit[name] is not None), {})


def _open(hit: Row, row: Row) -> None:
    """A channel or a transfer has no spectrum of its own, so it gets the hit's best."""
    url.go("spectrum", **_criteria(hit), psm=row["psm_id"] or hit["psm_id"])


def _about(hit: Row) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        markup.heading(hit["label"])
        if hit["protein_id"] and hit["psms"]:
            place = {name: hit[name] for name in ("protein_id", "position")}
            url.link("protein", "Open the protein", **place)
        if hit["kind"] == "modification" and hit["peak_id"]:
            url.link("modifications", "See its peptides", peak_id=hit["peak_id"])
    if hit["remark"]:
        markup.notice(hit["remark"], "warning")
    accession, entry = hit["accession"], data.unimod_accessions().get(hit["name"])
    markup.facts(
        {
            "Seen in": hit["seen_in"] or "no accepted spectrum",
            "Samples": f"{hit['samples']:,}",
            "Spectra": f"{hit['psms']:,}",
            "Peptides": f"{hit['peptides']:,}",
            "Site probability": wording.number(hit["site_probability"], ".2f"),
            "q-value": wording.number(hit["q_value"], ".2g"),
            "Protein": accession and markup.Link(accession, web_links.uniprot(accession)),
            "Unimod": entry and markup.Link(entry, web_links.unimod(entry)),
        }
    )
