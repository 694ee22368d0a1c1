"""Finding proteins by accession, gene, entry name or the words of their name."""

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from ptmdb.errors import NAMES_SHOWN, PtmdbError
from ptmdb.formats.proteins import accessions
from ptmdb.reports.lookup.hits import Hit, Lookup
from ptmdb.reports.scope import literal
from ptmdb.store.connection import reading

Protein = dict[str, Any]  # a row of `_PROTEINS`

# `psms` are of all the peptides that a protein holds, and `own_psms` of those counted for it.
_PROTEINS = """
    with named as materialized (from protein_names where {condition}),
    held as (
        select places.protein_id, sum(store_psms)::bigint as psms,
            sum(if(leads.protein_id = places.protein_id, store_psms, 0))::bigint as own_psms,
            sum(if(proteins = 1, store_psms, 0))::bigint as sole_psms,
            arg_max(leads.protein_id, (store_psms, -leads.protein_id)) as leader_id,
            list(peptide_key) as peptide_keys
        from (
            select distinct protein_id, peptide_key
            from peptide_places semi join named using (protein_id)
        ) as places
        join peptide_leads as leads using (peptide_key)
        where store_psms is not null group by places.protein_id
    )
    select named.*, coalesce(psms, 0) as psms, coalesce(own_psms, 0) as own_psms, sole_psms,
        coalesce(peptide_keys, []) as peptide_keys, q_value,
        concat_ws(' ', leader.gene, leader.accession) as leader
    from named left join held using (protein_id)
    left join protein_names as leader on leader.protein_id = leader_id
    left join (from inferred_groups where not is_decoy) as own on own.protein_id = named.protein_id
    order by own_psms desc, psms desc, named.protein_id
"""
# An accession also stands for its isoforms, its versions and its copy among the contaminants.
_EXACT = r"""
    upper({text}) in (
        upper(accession), upper(gene), upper(entry_name), upper(split_part(entry_name, '_', 1)),
        upper(protein_name),
        upper(regexp_replace(accession, '^con(t|tam|taminant)?_+|[-.~]\d+$', '', 'gi'))
    )
"""
# Results that were imported without their proteins have only the accessions in the file.
_UNPLACED = """
    select distinct proteins from matches left join match_genes using (proteins)
    where search_id in ({searches}) and not is_decoy
        and list_contains(string_split(upper(concat_ws(';', proteins, genes)), ';'), upper({text}))
"""


def named(connection: DuckDBPyConnection, text: str) -> list[Protein]:
    """The proteins with just this name, the most seen first. Unseen ones only if all are."""
    found = _proteins(connection, _EXACT.format(text=literal(accessions.accession(text))))
    return [protein for protein in found if protein["psms"]] or found


def resembling(connection: DuckDBPyConnection, text: str) -> list[Protein]:
    """The seen proteins whose gene starts with the text, or whose name has all of its words."""
    words = [f"contains(upper(protein_name), upper({literal(word)}))" for word in text.split()]
    condition = f"starts_with(upper(gene), upper({literal(text)})) or ({' and '.join(words)})"
    return [protein for protein in _proteins(connection, condition) if protein["psms"]]


def protein_id_of(path: Path, protein: int | str) -> int:
    """The id of a protein that is given by id, accession, gene or entry name."""
    if not isinstance(protein, str):
        return int(protein)
    with reading(path) as connection:
        found = named(connection, protein.strip())
    if not found and protein.strip().isdecimal():
        return int(protein)
    if not found:
        raise PtmdbError(f"{path} has no protein {protein!r}. `find` also searches their names.")
    found = [one for one in found if one["accession"].upper() == protein.strip().upper()] or found
    found = [one for one in found if one["own_psms"]] or found
    if len(found) > 1:
        listed = ", ".join(f"{p['accession']} (id {p['protein_id']})" for p in found[:NAMES_SHOWN])
        raise PtmdbError(f"{protein!r} could be {listed}. Give an accession or an id.")
    return int(found[0]["protein_id"])


def add(lookup: Lookup, proteins: list[Protein], tier: int = 0) -> None:
    """Add proteins, each with all the peptides that it holds, shared or not."""
    hits = [
        Hit(
            "protein",
            " ".join(filter(None, (one["gene"], one["accession"]))),
            _sharing(one),
            accession=one["accession"],
            gene=one["gene"],
            name=one["protein_name"],
            q_value=one["q_value"],
            protein_id=one["protein_id"],
            tier=tier,
            is_kept_unseen=tier == 0,
        )
        for one in lookup.first(proteins)
    ]
    lookup.add_peptides([(h, p["peptide_keys"]) for h, p in zip(hits, proteins, strict=False)])


def add_unplaced(lookup: Lookup, text: str) -> None:
    """Add a protein that only imported results name, if there is one."""
    imports = lookup.rows("select search_id from searches where method = 'import'")
    if not imports:
        return
    searches = ", ".join(str(row["search_id"]) for row in imports)
    query = _UNPLACED.format(searches=searches, text=literal(text))
    if lookup.rows(f"{query} limit 1"):
        remark = "Named in imported results. Import them with --fasta to find its sites."
        ids = (
            f"select psm_id from matches where search_id in ({searches}) and proteins in ({query})"
        )
        lookup.add_matches(Hit("protein", text, remark), f"psm_id in ({ids})")


def _proteins(connection: DuckDBPyConnection, condition: str) -> list[Protein]:
    found = connection.execute(_PROTEINS.format(condition=condition)).to_arrow_table()
    return list(found.to_pylist())


def _sharing(protein: Protein) -> str | None:
    if not protein["psms"] or protein["sole_psms"] == protein["psms"]:
        return None
    if not protein["own_psms"]:
        return f"It may be absent: its peptides are shared, and counted for {protein['leader']}."
    if not protein["sole_psms"]:
        return "Other proteins hold each of its peptides too."
    shared = 1 - protein["sole_psms"] / protein["psms"]
    return f"{min(max(shared, 0.01), 0.99):.0%} of its spectra are of peptides that others share."
