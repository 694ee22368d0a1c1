"""The part of ProForma 2 that describes one linear peptide (LeDuc et al. 2022, J Proteome Res
21:1189). A modification is a mass, a Unimod entry or an elemental formula.

Text that cannot be read raises ValueError, for the caller to add the file and the place.

pyteomics weighs the formulas. Its parser is not used for the rest, as it may look names up over
the network, and importing it would add a second to every search.
"""

import re
import warnings
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from ptmdb.formats.text.decoding import quoted
from ptmdb.seeds import reference

# Atomic groups throughout: before Python 3.11.5, a possessive repeat of a group can mismatch.
_INSIDE = r"(?>(?:[^\[\]]|\[[^\[\]]*\])*)"  # a name may hold brackets: Cation:Fe[II]
_TAG = re.compile(rf"\[({_INSIDE})\](?:\^(\d{{1,2}}))?")
_TAGS = rf"(?:\[{_INSIDE}\])"
_RESIDUE = rf"(?>[A-Za-z]{_TAGS}*)"
_PEPTIDOFORM = re.compile(
    rf"(?P<fixed>(?>(?:<{_TAGS}@[^<>]+>)*))"
    rf"(?P<unplaced>(?>(?:(?>(?:{_TAGS}(?:\^\d{{1,2}})?)+)\?|\{{[^{{}}]*\}})*))"
    rf"(?:(?P<n_term>(?>{_TAGS}+))-)?"
    rf"(?P<residues>(?>(?:{_RESIDUE}|\((?>{_RESIDUE}+)\)(?>{_TAGS}+))+))"
    rf"(?:-(?P<c_term>(?>{_TAGS}+)))?"
    r"(?:/\+?(?P<charge>\d{1,2}))?"
)
_PIECE = re.compile(rf"([A-Za-z()])({_TAGS}*)")
_MASS = re.compile(r"(?:(?:obs|[UMRXG]):)?([+-](?:\d{1,6}(?:\.\d*)?|\.\d+))", re.IGNORECASE)
_COUNT = r"-?\d{1,4}"
_FORMULA = re.compile(  # such as Formula:[13C2]H2O or Formula:H-1N-1O
    rf"(?i:formula):((?> *(?:\[\d{{1,3}}[A-Z][a-z]?{_COUNT}\]|[A-Z][a-z]?(?:{_COUNT})?))+)"
)


class Modification(NamedTuple):
    """A mass on a peptide."""

    position: int | None  # from 1; 0 is the N-terminus, length + 1 the C-terminus; None unplaced
    mass: float
    name: str | None = None  # Unimod's, if the text names an entry
    accession: str | None = None  # UNIMOD:35


class Peptidoform(NamedTuple):
    """A peptide with its modifications: the unplaced ones, then the rest from left to right."""

    sequence: str
    modifications: tuple[Modification, ...] = ()
    charge: int | None = None


def parse(text: str) -> Peptidoform:
    """Read `[Acetyl]-EM[+15.9949]K/2` and the like. A mass on a range of residues is unplaced."""
    parts = _PEPTIDOFORM.fullmatch(text.strip())
    if not parts:
        raise ValueError(f"{quoted(text)} is not a ProForma peptide such as PEM[+15.9949]TIDEK")
    unplaced = re.sub(r"\{([^{}]*)\}", r"[\1]", parts["unplaced"])
    found = _tagged(unplaced, None) + _tagged(parts["n_term"] or "", 0)
    sequence = ""
    for letter, tags in _PIECE.findall(parts["residues"]):
        sequence += letter.upper().strip("()")
        if tags:
            found += _tagged(tags, None if letter == ")" else len(sequence))
    found += _tagged(parts["c_term"] or "", len(sequence) + 1)
    for tag, sites in re.findall(rf"<({_TAGS})@([^<>]+)>", parts["fixed"]):
        for position in _positions(sites, sequence):
            found += _tagged(tag, position)
    found.sort(key=lambda one: -1 if one.position is None else one.position)
    return Peptidoform(sequence, tuple(found), int(parts["charge"] or 0) or None)


def write(sequence: str, modifications: Iterable[Modification] = (), decimals: int = 4) -> str:
    """The ProForma text, with a modification's name if it has one and its mass if not."""
    tags: dict[int | None, str] = {}
    for position, mass, name, _ in modifications:
        if position is not None and not 0 <= position <= len(sequence) + 1:
            raise ValueError(f"position {position} is not on {quoted(sequence)}")
        tags[position] = tags.get(position, "") + f"[{name or f'{mass:+.{decimals}f}'}]"
    unplaced, first, last = (tags.get(at, "") for at in (None, 0, len(sequence) + 1))
    residues = "".join(letter + tags.get(at, "") for at, letter in enumerate(sequence, 1))
    return f"{unplaced and unplaced + '?'}{first and first + '-'}{residues}{last and '-' + last}"


def unimod_entry(name: str) -> reference.Modification | None:
    """The entry with this name, description or accession (`UNIMOD:35`), in any case."""
    return _unimod().get(name.strip().lower())


@cache
def _unimod() -> dict[str, reference.Modification]:
    entries = reference.unimod()[::-1]  # the oldest entry wins a name
    described = {entry.description.lower(): entry for entry in entries}
    return described | {key.lower(): e for e in entries for key in (e.name, e.accession)}


def _tagged(tags: str, position: int | None) -> list[Modification]:
    """The modifications in a run of tags, such as `[+16][Phospho]^2`."""
    found = []
    for content, times in _TAG.findall(tags):
        if modification := _modification(content, position):
            found += [modification] * int(times or 1)
    return found


def _modification(content: str, position: int | None) -> Modification | None:
    """What one tag stands for. None for a remark, or another possible site (`#g1`) of a tag."""
    if re.search("#(XL|BRANCH)", content, re.IGNORECASE):
        raise ValueError(f"{quoted(content)} is a cross-link, and only linear peptides are read")
    synonyms = [synonym.partition("#")[0].strip() for synonym in content.split("|")]
    synonyms = [r for r in synonyms if r and not r.lower().startswith("info:")]
    if content.strip() and not synonyms:
        return None
    masses = [float(match[1]) for match in map(_MASS.fullmatch, synonyms) if match]
    for synonym in synonyms:
        if entry := unimod_entry(re.sub("^[Uu]:", "", synonym)):
            mass = masses[0] if masses else entry.mass
            return Modification(position, mass, entry.name, entry.accession)
    if masses:
        return Modification(position, masses[0])
    for formula in filter(None, map(_FORMULA.fullmatch, synonyms)):
        return Modification(position, formula_mass(formula[1]))
    raise ValueError(
        f"{quoted(content)} is neither a Unimod name nor a mass with its sign, such as +15.9949, "
        "nor a formula such as Formula:C2H2O"
    )


@lru_cache(maxsize=256)
def formula_mass(formula: str) -> float:
    """The monoisotopic mass of a formula in ProForma's notation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it imports psims, which speaks of HDF5 plugins
        from pyteomics.auxiliary import PyteomicsError
        from pyteomics.proforma import FormulaModification

    try:
        return float(FormulaModification(formula).mass)
    except (PyteomicsError, KeyError):
        raise ValueError(
            f"the ProForma formula {quoted(formula)} has an unknown element or isotope"
        ) from None


def _positions(sites: str, sequence: str) -> list[int]:
    """Where a fixed modification goes, from its sites: `C,N-term` or `N-term:Q`."""
    positions = []
    for site in sites.upper().replace(" ", "").split(","):
        end, _, residue = site.partition(":")
        if end == "N-TERM":
            positions += [0] * sequence.startswith(residue)
        elif end == "C-TERM":
            positions += [len(sequence) + 1] * sequence.endswith(residue)
        elif len(site) == 1 and site.isalpha():
            positions += [at for at, letter in enumerate(sequence, 1) if letter == site]
        else:
            raise ValueError(f"{quoted(site)} is not a residue, N-term or C-term")
    return positions
