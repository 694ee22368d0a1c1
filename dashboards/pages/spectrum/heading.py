"""What a spectrum is of: its peptide or variant, its protein, and where it was measured."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from ptmdb.dashboards.frame import data, markup, positions, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.reports import web_links, wording

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Spectrum

_LISTED = 3  # proteins


def show(spectrum: Spectrum) -> None:
    match, places = dict(spectrum.match), spectrum.places.to_pylist()
    variants = _variants(places)
    peptide = f"{match['peptidoform']}/{match['charge']}"
    with st.container(horizontal=True, vertical_alignment="center"):
        changes = ", ".join(map(positions.variant_name, variants))
        markup.heading(f"{changes}: {peptide}" if changes else peptide)
        for place in (variants or places)[:1]:
            url.link(
                "protein",
                "See it on its protein",
                protein_id=place["protein_id"],
                position=place["position"],
            )
    sites = {place["shift"]: place for place in places if place["position"]}
    shifts = [_shift(row, sites.get(row["shift"])) for row in spectrum.shifts.to_pylist()]
    accessions = [name for name in (match["proteins"] or "").split(";") if name]
    proteins: list[object] = [markup.Link(a, web_links.uniprot(a)) for a in accessions[:_LISTED]]
    if len(accessions) > _LISTED:
        proteins.append(f"and {len(accessions) - _LISTED} more")
    known = [row["dbsnp_id"] for row in variants if row["dbsnp_id"]]
    markup.facts(
        {
            "Shifts (Da)": shifts or "none",
            "Gene": ", ".join((match["genes"] or "").split(";")[:_LISTED]) or None,
            "Protein": proteins or None,
            "dbSNP": [markup.Link(one, web_links.dbsnp(one)) for one in known] or None,
            "q-value": wording.number(match["q_value"], ".2g"),
            "PEP": wording.number(match["pep"], ".2g"),
            "Precursor m/z": wording.number(match["precursor_mz"] or None, ".4f"),
            "Retention time": wording.number(match["retention_time"], ".0f", "s"),
            "Method": match["method"],
            "Run": match["run"],
            "Condition": match["condition"],
            "Title": match["title"],
        }
    )
    _caveats(match, variants)


def _variants(places: list[Row]) -> list[Row]:
    """The report's rows for its substitutions. One that has a rival counts only if asked for."""
    ids = {
        place["substitution_id"]
        for place in places
        if not place["rival"] or place["substitution_id"] == url.text("substitution_id")
    } - {None}
    if not ids:
        return []
    rows = data.filtered("protein", places[0]["protein_id"])["substitutions"].to_pylist()
    return [row for row in rows if row["substitution_id"] in ids]


def _shift(shift: Row, place: Row | None) -> markup.Link:
    at = f" at {place['from_residue']}{place['position']}" if place else ""
    if place and (sure := shift["site_probability"]) is not None:
        at += f" (probability {sure:.2f})"
    address = web_links.unimod(data.unimod_accessions().get(shift["name"]))
    return markup.Link(wording.shift_name(shift) + at, address)


def _caveats(match: Row, variants: list[Row]) -> None:
    if match["is_decoy"] or match["is_entrapment"]:
        markup.notice("This is a decoy or an entrapment peptide, so the match is false.", "warning")
    elif match["q_value"] is None or match["q_value"] > data.q_value():
        markup.notice(f"This match is not accepted at a q-value of {data.q_value():g}.", "warning")
    for row in variants:
        if not row["is_confident"]:
            why = f"Another explanation: {row['rival']}" if row["rival"] else "Its evidence is weak"
            name = positions.variant_name(row)
            markup.notice(f"{name} is not a confident substitution. {why}.", "warning")
    if match["is_coisolated"]:
        markup.remark(
            "The peptide was isolated together with the precursor, so their masses differ."
        )
