"""Finding peptides by all or part of their sequence, with I equal to L."""

import re
from collections import defaultdict

from ptmdb.formats import proforma
from ptmdb.reports.lookup.hits import Hit, Lookup
from ptmdb.reports.scope import literal
from ptmdb.reports.selections import among

_SHORTEST = 4  # residues; fewer are in thousands of peptides
_SAME_MASS = 0.02  # Da: loose enough for a mass typed with two decimals
_FLANKED = re.compile(r"[A-Z-]\.(.+)\.[A-Z-]")  # K.PEPTIDER.A
_HOLDERS = """
    create or replace temp table holders as
    select protein_id, accession, sequence from proteins
    where contains(replace(replace(sequence, 'I', 'L'), 'J', 'L'), {letters})
"""
_PEPTIDES = """
    select peptide_key, substring(sequence, start, length) as peptide, start, proteins,
        protein_id, accession, gene
    from peptide_leads join holders using (protein_id)
    left join protein_names using (protein_id, accession)
    where store_psms is not null
        and contains(replace(replace(peptide, 'I', 'L'), 'J', 'L'), {letters})
    order by length > length({letters}), store_psms desc, peptide
"""
_FORMS = """
    select form_key, min(psm_id) as psm_id from matches_in({scope})
    where peptide_key = {key} group by form_key
"""


def add(lookup: Lookup, text: str) -> None:
    """Add the peptides that hold a sequence, or the peptidoforms with the modifications in it."""
    flanked = _FLANKED.fullmatch(text)
    try:
        asked = proforma.parse(flanked[1] if flanked else text)
    except ValueError:
        return
    if len(asked.sequence) < _SHORTEST:
        return
    letters = literal(re.sub("[IJ]", "L", asked.sequence))
    ((key,),) = lookup.connection.execute(f"select key_of_peptide({letters}, false)").fetchall()
    if asked.modifications:
        return _add_peptidoforms(lookup, asked, key)
    lookup.connection.execute(_HOLDERS.format(letters=letters))
    hits = [
        Hit(
            "peptide",
            row["peptide"],
            f"{row['proteins']} proteins hold it." if row["proteins"] > 1 else None,
            accession=row["accession"],
            gene=row["gene"],
            position=row["start"],
            protein_id=row["protein_id"],
            peptide_key=row["peptide_key"],
            tier=int(row["peptide_key"] != key),
        )
        for row in lookup.first(lookup.rows(_PEPTIDES.format(letters=letters)))
    ]
    holders = lookup.rows("select accession from holders order by protein_id limit 1")
    if holders and not hits and text.isupper():
        lookup.notes.append(f"{asked.sequence} is in the protein {holders[0]['accession']}.")
    if key not in (hit.peptide_key for hit in hits):  # it may have been imported with no protein
        hits.append(Hit("peptide", asked.sequence, peptide_key=key))
    lookup.add_peptides([(hit, [hit.peptide_key or key]) for hit in hits])


def _add_peptidoforms(lookup: Lookup, asked: proforma.Peptidoform, key: int) -> None:
    """Add the forms that have each modification asked for. They may have others, too."""
    forms = lookup.rows(_FORMS.format(scope=lookup.everywhere, key=key))
    key_of = {row["psm_id"]: row["form_key"] for row in forms}
    keys = defaultdict(list)
    query = f"select psm_id, peptidoform from matches where {among(list(key_of))} order by psm_id"
    for row in lookup.rows(query):
        own = proforma.parse(row["peptidoform"]).modifications
        if all(_has(own, one) for one in asked.modifications):
            keys[row["peptidoform"]].append(key_of[row["psm_id"]])
    if forms and not keys:
        lookup.notes.append(f"{asked.sequence} was seen, but not with those modifications.")
    hits = [(Hit("peptide", text, peptide_key=key), own) for text, own in keys.items()]
    lookup.add_peptides(lookup.first(hits), "form_key")


def _has(own: tuple[proforma.Modification, ...], asked: proforma.Modification) -> bool:
    """Whether the mass is there: alone, or as the sum of a fixed modification and a shift."""
    masses = [one.mass for one in own if asked.position in (one.position, None)]
    return any(abs(mass - asked.mass) <= _SAME_MASS for mass in (*masses, sum(masses)))
