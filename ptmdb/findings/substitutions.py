"""Interpreting shifts as amino-acid substitutions.

Each comes with its runner-up interpretation, if it has one, such as a modification of the same
mass. That is stored in the column `rival`.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise, permutations, product
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import EVERYDAY, EVERYDAY_PRIOR, FIRST, LAST, MassIndex, Place
from ptmdb.findings.annotation_checks import is_enriched_at_n_terminus
from ptmdb.formats.proteins.accessions import is_contaminant, without_contaminant_mark
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.search.chemistry import amino_acids
from ptmdb.search.chemistry.enzymes import Enzyme, parse_enzyme
from ptmdb.search.chemistry.masses import ISOTOPE, RESIDUE_MASSES
from ptmdb.search.inference.occurrences import occurrences
from ptmdb.seeds import contaminants
from ptmdb.store import rows

_FLANK = 5  # residues on each side of the peptide in `context`
_NEIGHBOURS = 2  # residues by which a position is easily wrong (a judgement)
_MOST_ISOTOPES = 3  # a shift of up to so many isotope peaks may be a precursor error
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
        greatest(3 * mass_sd, 0.002) as tolerance, is_decoy,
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


class _Candidate(NamedTuple):
    """A shift whose mass fits one or more substitutions of its residue."""

    psm_id: int
    shift: int
    context: str
    residue_number: int
    ends: int
    fixed_mass: float
    mass: float
    tolerance: float
    is_decoy: bool
    options: list[str]  # the closest in mass first

    @property
    def residue(self) -> str:
        return self.context[_FLANK + self.residue_number - 1]

    def changed(self, residue: str) -> str:
        """The context with the substitution made."""
        index = _FLANK + self.residue_number - 1
        return self.context[:index] + residue + self.context[index + 1 :]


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
    candidates = [_Candidate(*row) for row in connection.execute(query).fetchall()]
    enzyme = _enzyme(connection, search_id)
    # The user's entries come and go, so the view `substitutions` allows for those.
    index = MassIndex(e for e in catalogue if not e.is_substitution and e.source != "user")
    known: dict[tuple[object, ...], dict[str, str | None]] = {}
    interpretations: list[dict[str, Any]] = []
    for one in candidates:
        alike = (*one[2:7], round(one.tolerance, 3), *one.options)
        if alike not in known:
            known[alike] = _interpretation(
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


def _interpretation(
    one: _Candidate, enzyme: Enzyme | None, index: MassIndex
) -> dict[str, str | None]:
    """The new residue, the runner-up, and the effect on cleavage.

    Between residues of like mass, such as K and Q, the one that better suits the enzyme wins.
    """
    before = _cleavage(one.context, enzyme)
    cuts = {option: _cleavage(one.changed(option), enzyme) for option in one.options}
    best, *others = sorted(one.options, key=lambda option: (-cuts[option][0], cuts[option][1]))
    ends, missed = cuts[best]
    cleavage = "missed cleavage" if missed > before[1] else None
    if ends != before[0]:
        cleavage = "new end" if ends > before[0] else "lost end"
    tied = [f"{one.residue}->{option}" for option in others if cuts[option] == cuts[best]]
    runner_up = _modification(one, index) or next(iter(tied), None)
    if one.ends & (FIRST | LAST) and enzyme and ends < 2:
        runner_up = runner_up or "another end"  # the peptide may well start or stop elsewhere
    return {"to_residue": best, "rival": runner_up, "cleavage": cleavage}


def _cleavage(context: str, enzyme: Enzyme | None) -> tuple[int, int]:
    """The number of enzymatic termini, and of missed cleavages."""
    if enzyme is None:
        return 0, 0
    cuts = _cuts(enzyme)
    first, *inside, last = [
        pair in cuts or "-" in pair for pair in pairwise(context[_FLANK - 1 : 1 - _FLANK])
    ]
    return first + last, sum(inside)


@cache
def _cuts(enzyme: Enzyme) -> frozenset[tuple[str, ...]]:
    """The pairs of residues between which it cuts."""
    return frozenset(pair for pair in product(enzyme.before, enzyme.after) if enzyme.cuts(*pair))


def _modification(one: _Candidate, index: MassIndex) -> str | None:
    """The name of a modification of this mass on the residue, or of an everyday one close by."""
    sequence = one.context[_FLANK:-_FLANK]
    here = Place(one.residue, one.ends, one.fixed_mass)
    if found := index.at(here, one.mass, one.tolerance):
        return found[0][1].name
    for number, residue in enumerate(sequence, 1):
        if abs(number - one.residue_number) <= _NEIGHBOURS:
            place = Place(residue, FIRST * (number == 1) + LAST * (number == len(sequence)))
            for odds, entry in index.at(place, one.mass, one.tolerance):
                if entry.accession in EVERYDAY and odds >= EVERYDAY_PRIOR:
                    return f"{entry.name} on a nearby {residue}"
    if one.ends & FIRST:  # a new first glycine, say, weighs what an alkylated N-terminus does
        whole = one.mass + RESIDUE_MASSES[one.residue] + one.fixed_mass
        for _, entry in index.at(Place(one.context[_FLANK + 1], FIRST), whole, one.tolerance):
            if entry.accession in EVERYDAY:
                return f"{entry.name} on a shorter peptide"
    steps = round(one.mass / ISOTOPE)
    is_isotope = abs(steps) <= _MOST_ISOTOPES and abs(one.mass - steps * ISOTOPE) <= one.tolerance
    return "Isotope error" if is_isotope else None


def _mark_n_terminal_artefacts(targets: Sequence[tuple[_Candidate, dict[str, Any]]]) -> None:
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
    targets: Sequence[tuple[_Candidate, dict[str, Any]]],
    connection: DuckDBPyConnection,
    search_id: int,
) -> None:
    """Give a runner-up to substitutions that another protein has in a near-identical peptide."""
    letters: dict[int, list[str]] = {}
    for one, row in targets:
        peptide = letters.setdefault(one.psm_id, list(one.context[_FLANK:-_FLANK]))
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
