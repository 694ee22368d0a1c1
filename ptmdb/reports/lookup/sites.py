"""Finding sites and variants: `GAPDH C152`, `GSTP1 I105V`, `rs1695` and `GAPDH Oxidation`."""

import re
from typing import Any, NamedTuple

from ptmdb.reports import coverage, wording
from ptmdb.reports.lookup import modifications, proteins
from ptmdb.reports.lookup.hits import Hit, Lookup
from ptmdb.reports.lookup.proteins import Protein
from ptmdb.reports.scope import literal
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS
from ptmdb.store import rows

_SURE = 0.75  # site probability: the usual bound of a class I site (Olsen et al. 2006, Cell 127)
_ONE_LETTER = {three.upper(): one for one, three in THREE_LETTERS.items()}
_RESIDUE = f"{'|'.join(_ONE_LETTER)}|[A-Z]"
# C152, Cys-152, pS83, 152, I105V or p.Ile105Val, and then perhaps a modification.
_PLACE = re.compile(
    rf"(?:p\.|p(?=[STY]))?(?:({_RESIDUE})-?)?(\d{{1,6}})({_RESIDUE})?(?:\s+(.+))?", re.IGNORECASE
)
_BREAK = re.compile(r"\s+|(?<=\w)[_:-](?=[A-Za-z])")
_MOST_BREAKS = 8

_SPOTS = """
    create or replace temp table spots as
    select peptide_key, min((protein_rank, start))[1] as protein_rank,
        min((protein_rank, start))[2] as own_start
    from peptide_places join asked using (protein_id)
    where {position} = 0 or {position} between start and start + length - 1
    group by peptide_key
"""
_LEADERS = "select protein_id from peptide_leads semi join spots using (peptide_key)"
# A peptide is counted for one protein, which need not be the one asked for.
_PLACED = """
    create temp table placed as
    select *,
        site_key(protein_id, position, peak_id, stray_mass) as site_id,
        substitution_key(protein_id, position, to_residue) as substitution_id,
        own_start + residue_number - 1 as own_position
    from placed_shifts_in({scope}) join spots using (peptide_key)
    where ({position} = 0 or own_position = {position}) and ({condition})
"""
_FINDINGS = """
    select * from {macro}({scope}) join (
        select {key}, min((protein_rank, own_position))[1] as protein_rank,
            min((protein_rank, own_position))[2] as own_position
        from placed group by {key}
    ) using ({key})
    order by psms desc, {key}
"""
_KNOWN_VARIANTS = """
    select distinct accession, position, from_residue, to_residue from known_variants
    where lower(dbsnp_id) = lower({text}) or upper(variant_id) = upper({text}) order by all
"""


class Place(NamedTuple):
    """What follows a protein's name. A position of 0 is anywhere in it."""

    position: int = 0
    residue: str | None = None
    to_residue: str | None = None
    modification: str | None = None


def add(lookup: Lookup, text: str) -> bool:
    """Add what a protein and a place or modification name. False if the text is not such."""
    for gap in reversed(list(_BREAK.finditer(text))[:_MOST_BREAKS]):
        place = _place(text[gap.end() :])
        is_possible = place.residue or gap[0].isspace()
        if is_possible and (found := proteins.named(lookup.connection, text[: gap.start()])):
            return _add_place(lookup, found, place)
    return False


def add_known_variant(lookup: Lookup, text: str) -> bool:
    """Add the variant with an identifier such as rs1695. False if no annotation has that."""
    known = lookup.rows(_KNOWN_VARIANTS.format(text=literal(text)))
    for row in known:
        if found := proteins.named(lookup.connection, row["accession"]):
            # One dbSNP entry may have several alleles.
            changes = "".join(v["to_residue"] for v in known if v["accession"] == row["accession"])
            return _add_place(lookup, found, Place(row["position"], row["from_residue"], changes))
    if not known and re.fullmatch(r"rs\d+|VAR_\d+", text, re.IGNORECASE):
        lookup.notes.append(
            "No annotation in the store has that variant. Import humsavar.txt or a UniProt file, "
            "or give its gene and change, as in GSTP1 I105V."
        )
    return False


def _place(text: str) -> Place:
    parts = _PLACE.fullmatch(text)
    if not parts or not int(parts[2]):
        return Place(modification=text)
    residues = (part and part.upper() for part in parts.group(1, 3))
    first, second = (_ONE_LETTER.get(residue, residue) for residue in residues)
    return Place(int(parts[2]), first, second, parts[4])


def _add_place(lookup: Lookup, found: list[Protein], place: Place) -> bool:
    condition = "true"
    if place.modification:
        choices = modifications.exactly(lookup, place.modification)
        choices = choices or modifications.resembling(lookup, place.modification)
        if not choices:
            return False
        condition = " or ".join(f"({shifts})" for _, shifts in choices)
    if place.to_residue:
        condition = f"({condition}) and to_residue in {(*place.to_residue.replace('I', 'L'), '')}"
    found = _with_residue(lookup, found, place)
    if not found:
        return True
    asked = {"protein_id": [p["protein_id"] for p in found], "protein_rank": range(len(found))}
    rows.stage(lookup.connection, "asked", asked)
    values = {"scope": lookup.everywhere, "position": place.position, "condition": condition}
    lookup.connection.execute(_SPOTS.format(**values))
    coverage.narrow_shifts(lookup.connection, _LEADERS)
    lookup.connection.execute(_PLACED.format(**values))
    macro, key = (
        ("substitutions_in", "substitution_id") if place.to_residue else ("sites_in", "site_id")
    )
    query = _FINDINGS.format(macro=macro, key=key, scope=lookup.scope.arguments)
    shown = lookup.first(lookup.rows(query))
    hits = [(_hit(row, found[row["protein_rank"]]), f"{key} = '{row[key]}'") for row in shown]
    lookup.add_shifts(hits, "placed")
    if place.position:
        _add_unshifted(lookup, found[0], place, is_alone=not hits)
    elif not hits:
        lookup.notes.append(f"No accepted spectrum of {_name(found[0])} has {place.modification}.")
    return True


def _with_residue(lookup: Lookup, found: list[Protein], place: Place) -> list[Protein]:
    """The proteins that have the residue at that position, each with its `sequence`."""
    ids = ", ".join(str(protein["protein_id"]) for protein in found)
    query = f"select protein_id, sequence from proteins where protein_id in ({ids})"
    sequences = dict(lookup.connection.execute(query).fetchall())
    found = [protein | {"sequence": sequences[protein["protein_id"]]} for protein in found]
    at = place.position - 1
    fitting = [
        protein
        for protein in found
        if at < len(protein["sequence"]) and place.residue in (None, protein["sequence"][at])
    ]
    if not fitting:
        name, sequence = _name(found[0]), found[0]["sequence"]
        note = f"{name} has only {len(sequence):,} residues."
        if at < len(sequence):
            note = f"{name} has {sequence[at]} at position {place.position}, not {place.residue}."
            others = [n for n, letter in enumerate(sequence, 1) if letter == place.residue]
            if others:
                nearest = min(others, key=lambda n: (abs(n - place.position), -n))
                note += f" The nearest is {place.residue}{nearest}, as the FASTA counts."
        lookup.notes.append(note)
    return fitting


def _hit(row: dict[str, Any], protein: Protein) -> Hit:
    """A row of `sites` or `substitutions`, at its position in the protein that was asked for."""
    position, probability = row["own_position"], row["site_probability"]
    label = f"{_name(protein)} {protein['sequence'][position - 1]}{position}"
    remarks = []
    if "site_id" in row:
        kind, label = "site", f"{label} {wording.shift_name(row)}"
        if probability is not None and probability < _SURE:
            remarks.append(f"The position is unsure (probability {probability:.2f}).")
    else:
        kind, label = "variant", f"{label}{row['to_residue']} {row['dbsnp_id'] or ''}".strip()
        if not row["is_confident"]:
            rival = f": {row['rival']} explains it too" if row["rival"] else ""
            remarks.append(f"Not confident{rival}.")
    if row["protein_id"] != protein["protein_id"]:
        remarks.append(f"Its peptide is shared, and counted for {_name(row)} {row['position']}.")
    elif row["is_ambiguous"]:
        remarks.append("Its peptide has other places in the proteins.")
    own = ("mass", "name", "q_value", "protein_id", "site_id", "substitution_id", "peak_id")
    return Hit(
        kind,
        label,
        " ".join(remarks) or None,
        accession=protein["accession"],
        gene=protein["gene"],
        position=position,
        site_probability=probability,
        **{name: row[name] for name in own if name in row},
    )


def _add_unshifted(lookup: Lookup, protein: Protein, place: Place, is_alone: bool) -> None:
    """Add the position as the FASTA has it, which tells an absent shift from an unseen peptide."""
    site = f"{_name(protein)} {protein['sequence'][place.position - 1]}{place.position}"
    hit = Hit(
        "unshifted",
        f"{site} unshifted",
        "Peptides over it that have no shift, fixed modifications aside.",
        accession=protein["accession"],
        gene=protein["gene"],
        position=place.position,
        protein_id=protein["protein_id"],
        tier=1,
    )
    keys = [row["peptide_key"] for row in lookup.rows("from spots")]
    lookup.add_peptides([(hit, keys)], where="shifts = 0")
    if is_alone:
        covering = f"from peptides_in({lookup.scope.arguments}) semi join spots using (peptide_key)"
        what = "that change" if place.to_residue else place.modification or "a shift"
        lookup.notes.append(
            f"{site} is covered, but no accepted spectrum has {what} there."
            if lookup.rows(f"{covering} limit 1")
            else f"No accepted peptide covers {site}, so nothing is known of it."
        )


def _name(protein: Protein) -> str:
    return str(protein["gene"] or protein["accession"])
