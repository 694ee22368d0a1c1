"""De novo sequences under their proteins, block by block."""

from collections.abc import Sequence
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from ptmdb.dashboards.frame import data, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.reports import wording

_PER_PAGE = 10
_NO_CHANGE = 0.5  # Da
_EQUAL = ("swap", "equal mass", "gap")
_SHOW = {
    "accepted": "Accepted",
    "changed": "Accepted, with a mass difference",
    "all": "All targets",
}


def show() -> None:
    is_any = "align" in data.ask("contents", "searches")["method"].to_pylist()
    listed = data.ask("alignments").to_pylist() if is_any else []
    searches = {row["search_id"]: row for row in listed}
    if not searches:
        markup.notice("This store has no de novo alignments.")
        st.write("`ptmdb align` aligns sequences from Casanovo, InstaNovo, PEAKS and others.")
        return
    left, right = st.columns([3, 2])
    with left:
        search_id = url.choice(
            "Alignment",
            "search_id",
            list(searches),
            lambda one: f"{one}: {searches[one]['runs'][:100]}",
            ["page"],
        )
    words = right.text_input(
        "Only those with",
        placeholder="Peptide, accession or title",
        **url.bound("find", url.text("find"), ["page"]),
    ).strip()
    aligned = data.ask("stored_alignment", search_id)
    markup.facts(
        {
            "Spectra": f"{aligned.spectra:,}",
            "Accepted at 1% FDR": f"{aligned.accepted:,}",
            "OpenSea score over 85": f"{aligned.accepted_band:,}",
            "From 60 to 85": f"{aligned.flagged_band:,}",
        }
    )
    kept = ~pc.field("is_decoy") & pc.field("run").isin(
        [run["run"] for run in data.chosen_runs()] or [""]
    )
    shown = url.switch("Alignments", "show", _SHOW, ["page"])
    if shown != "all":
        kept &= pc.field("q_value") <= data.q_value()
    if shown == "changed":
        kept &= pc.field("psm_id").isin(_changed(aligned.alignments.filter(kept)) or [-1])
    if words:
        one, two, three = (
            pc.match_substring(pc.field(name), words, ignore_case=True)
            for name in ("sequence", "accession", "title")
        )
        kept &= one | two | three
    rows = aligned.alignments.filter(kept)
    pages = max(-(-rows.num_rows // _PER_PAGE), 1)
    page = min(max(url.whole("page") or 1, 1), pages)
    _drawings(rows.slice((page - 1) * _PER_PAGE, _PER_PAGE).to_pylist())
    st.number_input(f"Page, of {pages:,}", 1, pages, width=180, **url.bound("page", page))
    st.header("Alignments", anchor=False)
    tables.show(
        rows,
        "alignments",
        "denovo_sequence peptidoform accession start opensea_score band q_value title",
        actions={"Spectrum": lambda row: url.go("spectrum", psm=row["psm_id"])},
    )
    st.header("Proteins", anchor=False)
    tables.show(
        aligned.proteins,
        "aligned-proteins",
        actions={
            "Alignments": lambda row: url.reveal(
                "top", find=row["accessions"].split(";")[0], page=None
            )
        },
    )
    if aligned.learned.num_rows:
        st.header("Modifications learned", anchor=False)
        tables.show(aligned.learned, "learned-modifications")


def _changed(rows: pa.Table) -> list[int]:
    blocks = data.ask("alignment_blocks", rows["psm_id"].to_pylist())
    differs = (pc.abs(pc.field("mass_difference")) >= _NO_CHANGE) & ~pc.field("kind").isin(_EQUAL)
    return list(blocks.filter(differs)["psm_id"].to_pylist())


def _drawings(rows: Sequence[Row]) -> None:
    if not rows:
        markup.notice("No alignment fits this choice under these filters.")
        return
    st.caption(
        "Grey blocks are identical (I and L count as one). Blue ones are spelt otherwise but have "
        "the same mass, so they are no change. Orange ones differ in mass."
    )
    blocks = data.ask("alignment_blocks", [row["psm_id"] for row in rows]).to_pylist()
    for number, row in enumerate(rows):
        if number % 2 == 0:
            columns = st.columns(2)
        with columns[number % 2].container(border=True, gap="xsmall", height="stretch"):
            with st.container(horizontal=True, vertical_alignment="center"):
                q_value = wording.number(row["q_value"], ".2g") or "unknown"
                markup.remark(
                    f"{row['accession']} from {row['start']} · q-value {q_value} · "
                    f"score {row['opensea_score']:.0f} · title {row['title']}"
                )
                if row["has_fragments"]:
                    url.link("spectrum", "Spectrum", psm=row["psm_id"])
            st.html(_drawing(row, [block for block in blocks if block["psm_id"] == row["psm_id"]]))


def _drawing(row: Row, blocks: Sequence[Row]) -> str:
    """The protein's residues above the de novo ones, with each difference named below."""
    parts = [("label", ["Protein", "De novo"], ""), ("flank", [row["residues_before"]], "")]
    for is_same, run in groupby(blocks, _is_same):
        if is_same:
            members = list(run)
            above = "".join(b["residues"].ljust(len(b["denovo"])) for b in members)
            parts.append(("same", [above, "".join(b["denovo"] for b in members)], ""))
            continue
        for block in run:
            kind, note = "equal", block["kind"]
            if note not in _EQUAL:
                name = "modification" if note == "identical" else note
                kind, note = "changed", f"{name} {block['mass_difference']:+.3f}"
            parts.append((kind, [block["residues"], block["denovo"]], note))
    return markup.blocks([*parts, ("flank", [row["residues_after"]], "")])


def _is_same(block: Row) -> bool:
    return bool(block["kind"] == "identical" and abs(block["mass_difference"]) < _NO_CHANGE)
