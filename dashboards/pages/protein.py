"""One protein's coverage, sites and substitutions."""

from collections import Counter
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import charts, data, markup, positions, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.plots import protein
from ptmdb.reports import web_links, wording

_STRETCH = 10 * protein.PER_LINE  # a browser is slow to draw many letters
_LISTED = 500  # in the drop-down list; narrowing it reaches the rest
_COLUMNS = {
    "sites": "site mass name psms modified_share site_probability q_value samples experiments "
    "sequence_window notes",
    "substitutions": "site psms reference_psms is_confident rival dbsnp_id disease blosum62 "
    "is_one_nucleotide rt_offset expected_rt_offset",
    "peptides": "start stop sequence psms shifted_psms is_unique counted_for",
}


def show() -> None:
    groups = data.filtered("report", "proteins")
    if not groups.num_rows:
        markup.notice("No protein is identified under these filters.")
        return
    group = _choose(groups)
    if group:
        _protein(group)
    st.header("All proteins", anchor=False)
    tables.show(
        groups,
        "proteins",
        "gene accessions protein_name peptides unique_peptides psms shifted_psms coverage q_value "
        "is_contaminant",
        actions={
            "Spectra": lambda row: url.go("spectrum", protein_id=row["protein_id"]),
            "Open": lambda row: url.reveal(
                "top", protein_id=row["protein_id"], **dict.fromkeys(("position", "find", "from"))
            ),
        },
        lines=8,
    )
    whole = partial(data.store().protein_summary, **data.filters())
    tables.download(whole, "protein-summary-all", "Summary of all proteins")


def _choose(groups: pa.Table) -> Row | None:
    left, right = st.columns([1, 3])
    clears = ("protein_id", "position", "from")
    words = left.text_input(
        "Narrow the list",
        placeholder="Gene, accession or name",
        **url.bound("find", url.text("find"), clears),
    ).strip()
    found = groups.filter(
        pc.match_substring(pc.field("accessions"), words, ignore_case=True)
        | pc.match_substring(pc.field("gene"), words, ignore_case=True)
        | pc.match_substring(pc.field("description"), words, ignore_case=True)
    )
    asked = url.whole("protein_id")
    own = groups.filter(pc.field("protein_id") == (asked or -1)).to_pylist()
    is_gene, is_accession = (
        pc.utf8_upper(pc.field(n)) == words.upper() for n in ("gene", "accessions")
    )
    exact = found.filter(is_gene | is_accession).to_pylist()  # so that ACTB is not ACTBL2
    if asked is not None and not own:
        own = _without_group(asked)
    if words and not exact and not words.isdecimal():
        named = _without_group(words)  # which may lead a group after all, under another name
        ids = [row["protein_id"] for row in named] or [-1]
        exact = groups.filter(pc.field("protein_id").isin(ids)).to_pylist() or named
    rows = {row["protein_id"]: row for row in exact + found.slice(0, _LISTED).to_pylist() + own}
    if asked is not None and not own:
        markup.notice("The protein of this link is not identified under these filters.", "warning")
    if not rows:
        markup.notice(f"No identified protein has “{words}” in its gene, accession or name.")
        return None
    with right:
        protein_id = url.choice(
            "Protein",
            "protein_id",
            list(rows),
            lambda one: _title(rows[one]),
            clears[1:],
        )
    return dict(rows[protein_id])


def _without_group(name: int | str) -> list[Row]:
    """A row like the report's for a protein whose peptides are all counted for others, or none.

    ACTB is often one, beside ACTG1.
    """
    try:
        parts = data.filtered("protein", name)
    except PtmdbError:
        return []
    (about,), peptides = parts["protein"].to_pylist(), parts["peptides"].to_pylist()
    if not peptides:
        return []
    distinct = {row["peptide_key"]: row for row in peptides}.values()
    leaders = Counter(row["counted_for"] for row in distinct)
    covered = {at for row in peptides for at in range(row["start"], row["stop"] + 1)}
    return [
        about
        | {"accessions": about["accession"], "description": "", "q_value": None}
        | {"coverage": len(covered) / len(about["sequence"]), "peptides": len(distinct)}
        | {"unique_peptides": 0, "psms": sum(row["psms"] for row in distinct)}
        | {
            "leaders": [
                leader for leader, _ in leaders.most_common() if leader != about["accession"]
            ]
        }
    ]


def _title(group: Row) -> str:
    name = group["protein_name"] or group["description"]
    return " · ".join(filter(None, (group["gene"], group["accessions"][:40], name[:100])))


def _protein(group: Row) -> None:
    protein_id = group["protein_id"]
    found = dict(data.filtered("protein", protein_id))
    found |= {name: positions.described(found[name]) for name in ("sites", "substitutions")}
    parts = {name: part.to_pylist() for name, part in found.items()}
    about, position = parts["protein"][0], url.whole("position")
    markup.remark(about["header"])
    if leaders := group.get("leaders"):
        markup.notice(
            f"No peptide tells this protein from others. Its spectra and sites are counted for "
            f"{', '.join(leaders[:3])}{' and others' * (len(leaders) > 3)}.",
            "warning",
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        markup.facts(
            {
                "Entry name" if about["gene_source"] == "entry name" else "Gene": about["gene"],
                "Accession": markup.Link(about["accession"], web_links.uniprot(about["accession"])),
                "Coverage": f"{group['coverage']:.0%} of {len(about['sequence']):,} residues",
                "Peptides": f"{group['peptides']:,} ({group['unique_peptides']:,} unique)",
                "Spectra": f"{group['psms']:,}",
                "Protein q-value": wording.number(group["q_value"], ".2g"),
            }
        )
        url.link("find", "See its samples", text=about["accession"])
        if leaders:
            url.link("protein", "Open the protein that has its sites", find=leaders[0])
        else:
            url.link("spectrum", "See its spectra", protein_id=protein_id)
            summary = partial(data.store().protein_summary, protein_id, **data.filters())
            tables.download(summary, "protein-summary", "Protein summary")
    shown = _stretch(len(about["sequence"]), position)
    figure = protein.sequence_map(about["sequence"], parts, shown, position)
    clicked = charts.show(figure, "sequence", about["gene"] or about["accession"])
    if clicked is not None and clicked != position:
        url.reveal("detail", position=clicked)
    if position is None:
        st.caption(
            "Click a mark or a covered residue for what was seen there, or a name in the legend "
            f"to hide it. A site is unsure under a probability of {protein.SURE}."
        )
    else:
        with st.container(horizontal=True, vertical_alignment="center", key="detail"):
            markup.heading(f"At {about['sequence'][position - 1 : position]}{position}")
            if st.button("Show every position"):
                url.change(position=None)
        for name in ("sites", "substitutions"):
            parts[name] = [row for row in parts[name] if row["position"] == position]
        parts["peptides"] = [r for r in parts["peptides"] if r["start"] <= position <= r["stop"]]
    _tables(parts)


def _stretch(length: int, position: int | None) -> range:
    starts = list(range(1, length + 1, _STRETCH))
    start = 1
    if len(starts) > 1:
        start = url.choice(
            "Residues",
            "from",
            starts,
            lambda s: f"{s:,} to {min(s + _STRETCH - 1, length):,}",
            default=((position or 1) - 1) // _STRETCH * _STRETCH + 1,
        )
    return range(start, min(start + _STRETCH, length + 1))


def _tables(parts: dict[str, list[Row]]) -> None:
    actions = {name: positions.ACTIONS[name] for name in ("Spectra", "Where")}
    for name, shown in _COLUMNS.items():
        if parts[name]:
            st.subheader(name.capitalize(), anchor=False)
            own = {"Spectra": _open_peptide} if name == "peptides" else actions
            tables.show(parts[name], name, shown, actions=own, labels=positions.LABELS, lines=6)


def _open_peptide(row: Row) -> None:
    url.go("spectrum", peptide_key=row["peptide_key"])
