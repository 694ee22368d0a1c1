"""The mass of a modification that a result file gives as a term, a formula or a substitution."""

import math
import re
from contextlib import suppress

from ptmdb.formats import proforma
from ptmdb.formats.results.hits import Modification
from ptmdb.formats.text import numbers
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.seeds import reference

_ATOM = r"\[\d{1,3}[A-Z][a-z]?-?\d{1,4}\]|[A-Z][a-z]?(?:-?\d{1,4})?"
_SIGNED = re.compile(rf"([+-]?)((?>(?:{_ATOM})+))")
_UNIMOD_RESIDUES = THREE_LETTERS | {"I": "Xle", "L": "Xle"}


def of_term(identifier: str) -> float:
    """The mass of a Unimod entry, a PSI-MOD term or a CHEMMOD, or NaN if it has none."""
    kind, _, value = identifier.strip().partition(":")
    if kind.upper() == "CHEMMOD":
        return _of_chemmod(value)
    if kind.upper() == "MOD":
        return reference.psi_mod_masses().get(f"MOD:{value.zfill(5)}", math.nan)
    entry = proforma.unimod_entry(identifier)
    return entry.mass if entry else math.nan


def _of_chemmod(text: str) -> float:
    """The mass of `-18.01`, `+HPO3`, `+O-NH`, `H-1N-1O` or `H(-1) N(-1) O`."""
    with suppress(ValueError):
        return numbers.number(text)
    formula = re.sub(r"\((-?\d+)\)| ", lambda count: count[1] or "", text)
    # In (13)C6 and 13C(6) a number is an isotope's. The peptide's mass is left to tell those.
    has_isotope = re.search(r"\(\d+\)[A-Z][a-z]?\d|[ )]\d", text)
    if formula and not has_isotope and not _SIGNED.sub("", formula):
        with suppress(ValueError):
            parts = _SIGNED.findall(formula)
            return sum(int(f"{sign}1") * proforma.formula_mass(atoms) for sign, atoms in parts)
    return math.nan


def substitution(position: int | None, original: str, replacement: str) -> Modification:
    """One residue in place of another, as a shift of the original."""
    mass = RESIDUE_MASSES.get(replacement, math.nan) - RESIDUE_MASSES.get(original, math.nan)
    name = "->".join(_UNIMOD_RESIDUES.get(letter, letter) for letter in (original, replacement))
    return Modification(position, mass, name)


def substituted(
    sequence: str, mods: list[Modification], position: int, original: str, replacement: str
) -> tuple[str, list[Modification]]:
    """A variant peptide as the protein's own sequence with a shift, which is how a search has it.

    The sequence may show either residue. The shift includes the new residue's modifications.
    """
    if position < 1 or sequence[position - 1 : position] not in {original, replacement} - {""}:
        raise ValueError(f"{sequence} has no residue to substitute at position {position}")
    before, after = sequence[: position - 1], sequence[position:]
    if original not in RESIDUE_MASSES:  # the engine has filled in an X
        return before + replacement + after, mods
    shift = substitution(position, original, replacement)
    shift = shift._replace(mass=shift.mass + sum(m.mass for m in mods if m.position == position))
    return before + original + after, [*(m for m in mods if m.position != position), shift]
