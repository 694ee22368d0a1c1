"""A protein's mass fingerprints: each digest's peptides, and where shifted ones overlap."""

import streamlit as st

from ptmdb.dashboards.frame import charts, data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import protein

_PARTS = ("proteins", "digests", "coverage", "peptides", "peaks", "shifts", "evidence")
_BANDS = 12


def show() -> None:
    listed = {row["fingerprint_id"]: row for row in data.ask("fingerprints").to_pylist()}
    if not listed:
        markup.notice("This store has no mass fingerprints.")
        st.write("`ptmdb fingerprint` compares the peak lists of one protein's digests.")
        return
    left, right = st.columns(2)
    with left:
        chosen = url.choice(
            "Comparison",
            "fingerprint_id",
            list(listed),
            lambda one: f"{one}: {listed[one]['name']}",
            ["accession", "rank"],
        )
    found = data.ask("stored_fingerprint", chosen)
    parts = {name: getattr(found, name).to_pylist() for name in _PARTS}
    proteins = {row["accession"]: row for row in parts["proteins"]}
    ordered = list(dict.fromkeys([*(row["accession"] for row in parts["shifts"]), *proteins]))
    with right:
        accession = url.choice(
            "Protein", "accession", ordered, lambda one: proteins[one]["header"][:100], ["rank"]
        )
    if found.proteases < 2:
        markup.notice(
            "With one protease nothing overlaps, so every shift is unconfirmed.", "warning"
        )
    _drawing(proteins[accession], parts)
    st.header("Shifts", anchor=False)
    tables.show(
        found.shifts,
        "fingerprint-shifts",
        "rank accession start stop residues mass explanation status expected readings alternatives "
        "support doubts",
        actions={
            "Draw": lambda row: url.reveal("top", accession=row["accession"], rank=row["rank"])
        },
        lines=6,
        empty="No shift is reported.",
    )
    lists = {"coverage": "Coverage", "digests": "Peak lists", "peaks": "Peaks"}
    part = url.switch("Table", "table", lists | {"targets": "Targets for MS/MS"})
    tables.show(getattr(found, part), f"fingerprint-{part}", empty="None.")


def _drawing(about: Row, parts: dict[str, list[Row]]) -> None:
    own = {
        name: [row for row in parts[name] if row["accession"] == about["accession"]]
        for name in ("peptides", "peaks", "shifts", "evidence")
    }
    sequence = about["sequence"]
    shift = next((row for row in own["shifts"] if row["rank"] == url.whole("rank")), None)
    evidence = [row for row in own["evidence"] if shift and row["rank"] == shift["rank"]]
    kinds = ("unmodified", "shifted", "unconfirmed")
    seen = [row for row in own["peaks"] if row["kind"] in kinds]
    span = 1, len(sequence)
    if shift:
        seen = [row for row in seen if row["kind"] == "unmodified"] + [
            row
            | {"kind": kinds[1 + (shift["status"] == "unconfirmed")]}
            | {"sequence": sequence[row["start"] - 1 : row["stop"]]}
            for row in evidence
        ]
        first = min(row["start"] for row in (shift, *evidence))
        last = max(row["stop"] for row in (shift, *evidence))
        span = max(first - 8, 1), min(last + 8, len(sequence))
        with st.container(horizontal=True, vertical_alignment="center"):
            markup.heading(
                f"{shift['mass']:+.3f} Da in residues {shift['start']} to {shift['stop']}: "
                f"{shift['explanation'] or 'unexplained'} ({shift['status']})"
            )
            if st.button("Show the whole protein"):
                url.change(rank=None)
    places = {(row["digest"], row["start"], row["stop"]) for row in seen}
    unseen = [
        row | {"kind": "unseen"}
        for row in own["peptides"]
        if not row["missed_cleavages"] and (row["digest"], row["start"], row["stop"]) not in places
    ]
    enzymes = {row["digest"]: row["enzyme"] for row in parts["digests"]}
    if len(set(enzymes.values())) < len(enzymes):
        enzymes = {digest: f"{name} ({digest})" for digest, name in enzymes.items()}
    overlapping = [row for row in own["shifts"] if row["overlap_start"] is not None]
    bands = [shift] if shift else overlapping[:_BANDS]
    charts.show(protein.digests(sequence, enzymes, seen + unseen, bands, span), "digests")
    st.caption(
        "A yellow band is where a shift lies, as peptides of equal shift overlap there. "
        * bool(bands)
        + "Draw a shift from the table to see its residues."
    )
    if evidence:
        tables.show(evidence, "fingerprint-evidence", "enzyme mz start stop shift role")
