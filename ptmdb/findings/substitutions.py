"""Interpreting shifts as amino-acid substitutions.

Each comes with its runner-up interpretation, if it has one, such as a modification of the same
mass. That is stored in the column `rival`.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import permutations
from typing import Any

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import MassIndex
from ptmdb.findings.annotation_checks import is_enriched_at_n_terminus
from ptmdb.findings.runner_ups import FLANK, Candidate, interpretation, is_everyday
from ptmdb.formats.proteins.accessions import is_contaminant, without_contaminant_mark
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.search.chemistry import amino_acids
from ptmdb.search.chemistry.enzymes import Enzyme, parse_enzyme
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.inference.occurrences import occurrences
from ptmdb.seeds import contaminants
from ptmdb.store import rows

_CANDIDATES = """
    with fixed as (
        select site, sum(mass) as mass from fixed_modifications
        where search_id = {search_id} group by site
    ),
    options as (
        select t.from_residue, t.to_residue,
            t.mass + coalesce(gained.mass, 0) - coalesce(lost.mass, 0) as expected,
            coalesce(lost.mass, 0) as lost_mass
        from substitution_types as t
        left join fixed as gained on gained.site = t.to_residue
        left join fixed as lost on lost.site = t.from_residue
    )
    select psm_id, shift, context, residue_number, ends, lost_mass, s.mass,
        greatest(3 * mass_sd, 0.002) as tolerance, is_decoy, min(abs(s.mass - expected)),
        list(to_residue order by abs(s.mass - expected), to_residue)
    from fresh_shifts as s
    join options on from_residue = context[residue_number + 5]
    where abs(s.mass - expected) <= tolerance
    group by all order by psm_id, shift
"""
_PROTEINS = """
    select accession, sequence from proteins where protein_id in (
        select protein_id from database_proteins join searches using (database_id)
        where search_id = {}
    ) order by protein_id
"""


def add_types(connection: DuckDBPyConnection) -> None:
    """Fill `substitution_types`. L stands for a new I or L, which no spectrum tells apart.

    BLOSUM62 is from Henikoff and Henikoff (1992), PNAS 89, 10915.
    """
    types = []
    for old, new in permutations(amino_acids.LETTERS, 2):
        if new != "I" and {old, new} != {"I", "L"}:
            either = "IL" if new == "L" else new
            pairs = {(old, letter) for letter in either}
            types.append(
                {
                    "from_residue": old,
                    "to_residue": new,
                    "mass": round(RESIDUE_MASSES[new] - RESIDUE_MASSES[old], 6),
                    "blosum62": max(amino_acids.blosum62(*pair) for pair in pairs),
                    "is_one_nucleotide": bool(pairs & amino_acids.one_nucleotide_apart()),
                }
            )
    rows.insert_records(connection, "substitution_types", types)


def interpret(connection: DuckDBPyConnection, search_id: int, catalogue: Sequence[Entry]) -> None:
    """Make the temporary table `interpretations`: each substitution among `fresh_shifts`."""
    query = _CANDIDATES.format(search_id=search_id)
    candidates = [Candidate(*row) for row in connection.execute(query).fetchall()]
    enzyme = _enzyme(connection, search_id)
    # The user's entries come and go, so the view `substitutions` allows for those.
    index = MassIndex(e for e in catalogue if not e.is_substitution and e.source != "user")
    candidates = [one for one in candidates if not is_everyday(one, index)]
    known: dict[tuple[object, ...], dict[str, str | None]] = {}
    interpretations: list[dict[str, Any]] = []
    for one in candidates:
        alike = (*one[2:7], round(one.tolerance, 3), *one.options)
        if alike not in known:
            known[alike] = interpretation(
                one._replace(tolerance=round(one.tolerance, 3)), enzyme, index
            )
        interpretations.append({"psm_id": one.psm_id, "shift": one.shift, **known[alike]})
    targets = [
        pair for pair in zip(candidates, interpretations, strict=True) if not pair[0].is_decoy
    ]
    if targets:
        _mark_n_terminal_artefacts(targets)
        _mark_homologues(targets, connection, search_id)
    connection.execute(
        """create or replace temp table interpretations (
               psm_id bigint, shift smallint, to_residue text, rival text, cleavage text,
               expected_rt_offset real)"""
    )
    rows.insert_records(connection, "interpretations", interpretations)


def _enzyme(connection: DuckDBPyConnection, search_id: int) -> Enzyme | None:
    query = f"""select rule, enzyme from searches join digests using (digest_id)
                where search_id = {search_id}"""
    for words in connection.execute(query).fetchone() or ():
        with suppress(ValueError):
            return parse_enzyme(words)
    return None


def _mark_n_terminal_artefacts(targets: Sequence[tuple[Candidate, dict[str, Any]]]) -> None:
    """Give a runner-up to the substitutions that are enriched at peptide N-termini."""
    peptides: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for one, row in targets:
        peptides[one.residue, row["to_residue"]][one.context] = one.residue_number
    positions = {change: Counter(numbers.values()) for change, numbers in peptides.items()}
    for one, row in targets:
        counts = positions[one.residue, row["to_residue"]]
        if one.residue_number <= 2 and is_enriched_at_n_terminus(
            counts[one.residue_number], counts.total()
        ):
            row["rival"] = row["rival"] or "N-terminal chemistry"


def _proteins(connection: DuckDBPyConnection, search_id: int) -> tuple[list[str], list[str]]:
    """The accessions and sequences of the search's proteins.

    The common contaminants are in a sample whether or not they were searched.
    """
    searched = connection.execute(_PROTEINS.format(search_id)).to_arrow_table()
    accessions, sequences = (column.to_pylist() for column in searched.columns)
    shipped, own = read_proteins([contaminants.fasta()]), set(accessions)
    for accession, sequence in zip(shipped.accessions, shipped.sequences, strict=True):
        if own.isdisjoint((accession, without_contaminant_mark(accession))):
            accessions.append(accession)
            sequences.append(sequence)
    return accessions, sequences


def _mark_homologues(
    targets: Sequence[tuple[Candidate, dict[str, Any]]],
    connection: DuckDBPyConnection,
    search_id: int,
) -> None:
    """Give a runner-up to substitutions that another protein has in a near-identical peptide."""
    letters: dict[int, list[str]] = {}
    for one, row in targets:
        peptide = letters.setdefault(one.psm_id, list(one.context[FLANK:-FLANK]))
        peptide[one.residue_number - 1] = row["to_residue"]
    unrivalled = [
        (one, row, "".join(letters[one.psm_id])) for one, row in targets if not row["rival"]
    ]
    if not unrivalled:
        return
    accessions, sequences = _proteins(connection, search_id)
    found = occurrences((spelling for *_, spelling in unrivalled), sequences)
    for one, row, spelling in unrivalled:
        for protein, mismatches in found.get(spelling, ()):
            if one.residue_number - 1 not in mismatches:
                kind = "contaminant" if is_contaminant(accessions[protein]) else "paralogue"
                row["rival"] = f"{kind} {accessions[protein]}"
                break
