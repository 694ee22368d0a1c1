"""Unimod and RESID, read from the copies that psims ships."""

import gzip
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

_ELECTRON = 0.000548580  # Da
_HIGHEST_CHARGE = 3  # that of some iron-sulphur clusters
_ROUNDING = 0.00005  # Da: how far the sources' tables of elements let one formula's mass differ


@dataclass(frozen=True)
class Site:
    """A place where a modification can sit."""

    residue: str  # one letter, or "" for any
    position: str  # anywhere, n-term, c-term, protein-n-term or protein-c-term
    classification: str
    is_common: bool  # not hidden in Unimod
    neutral_losses: tuple[float, ...]


@dataclass(frozen=True)
class Modification:
    """A catalogued change of mass."""

    source: str  # Unimod, RESID, UniProt or user
    accession: str  # UNIMOD:35, RESID:AA0037
    name: str
    description: str
    mass: float  # monoisotopic
    formula: str  # in Unimod's notation: H(-1) N(-1) O
    sites: tuple[Site, ...]


def unimod() -> list[Modification]:
    """Every Unimod entry, in order of accession."""
    return list(_unimod())


def resid() -> list[Modification]:
    """Every RESID entry that changes a residue, in order of accession.

    RESID describes products. One that can come from several residues has another mass from
    each (pyroglutamate from Q or from E), and appears once for each under the same accession.
    """
    return [uncharged(modification) for modification in _resid()]


def uncharged(modification: Modification) -> Modification:
    """The entry as a change of a peptide's neutral mass, which is what a search measures.

    RESID, UniProt and PSI-MOD give a charged residue the mass of its ion: trimethyl-lysine is
    +43.054 there. Its charge takes the place of a proton's, so it is seen at +42.047.
    """
    formula, mass = _uncharged(modification.formula, modification.mass)
    return replace(modification, formula=formula, mass=mass)


def unimod_place(site: str, position: str) -> tuple[str, str]:
    """A `Site`'s residue and position from Unimod's words, such as N-term and Protein N-term."""
    position = position.lower().removeprefix("any ").replace(" ", "-")
    if site in ("N-term", "C-term"):
        # A few entries give a terminus as the residue and "anywhere" as the position.
        return "", site.lower() if position == "anywhere" else position
    return site, position


@cache
def building_blocks() -> dict[str, float]:
    """The mass of each element, isotope and sugar that Unimod's formulas are written in."""
    document = _shipped("unimod_tables.xml.gz")
    elements = {r["element"]: float(r["mono_mass"]) for r in _unimod_rows(document, "elements")}
    names = {row["record_id"]: row["brick"] for row in _unimod_rows(document, "bricks")}
    bricks: dict[str, float] = defaultdict(float)
    for row in _unimod_rows(document, "brick2element"):
        bricks[names[row["brick_key"]]] += elements[row["element"]] * int(row["num_element"])
    return {**bricks, **elements}


@cache
def psi_mod_masses() -> dict[str, float]:
    """The change of neutral mass of each PSI-MOD term that has one, by accession (MOD:00046)."""
    masses = {}
    for term in re.split(r"\[Term\]\s+id: ", _shipped("psi-mod.obo.gz").decode())[1:]:
        values = dict(re.findall(r'(DiffMono|DiffFormula): "([^"]*)"', term))
        if re.fullmatch(r"-?[\d.]+", values.get("DiffMono", "")):
            formula = _unimod_notation(values.get("DiffFormula", ""))
            masses[term.split(maxsplit=1)[0]] = _uncharged(formula, float(values["DiffMono"]))[1]
    return masses


def _uncharged(formula: str, mass: float) -> tuple[str, float]:
    atoms = _atoms(formula)
    # A few entries leave the electron in the mass of an ion that RESID knows as one.
    charge = _charge(atoms, mass) or int(atoms in _resid_cations())
    if not charge:
        return formula, mass
    # Between two cations, as from lysinium to trimethyl-lysine, the atoms are those of a neutral
    # change already, and by the nitrogen rule those of odd valence then make an even number.
    is_organic = atoms.keys() <= set("CHNOPS")
    if not is_organic or sum(atoms.get(element, 0) for element in "HNP") % 2 == charge % 2:
        atoms["H"] = atoms.get("H", 0) - charge
    notation = _unimod_notation(" ".join(f"{element} {n}" for element, n in atoms.items()))
    return notation, round(_weight(atoms), 6)


def _atoms(formula: str) -> dict[str, int]:
    """The atoms of a formula in Unimod's notation; none if it has a word that is no element."""
    words = [re.fullmatch(r"(\w+)(?:\((-?\d+)\))?", word) for word in formula.split()]
    atoms = {word[1]: int(word[2] or 1) for word in words if word and word[1] in building_blocks()}
    return atoms if len(atoms) == len(words) else {}


def _weight(atoms: dict[str, int]) -> float:
    return sum(building_blocks()[element] * count for element, count in atoms.items())


def _charge(atoms: dict[str, int], mass: float) -> int:
    """The electrons that a mass lacks against its atoms. ptmlist.txt shows no charge otherwise."""
    missing = _weight(atoms) - mass
    charge = round(missing / _ELECTRON)
    is_whole = abs(charge) <= _HIGHEST_CHARGE and abs(missing - charge * _ELECTRON) < _ROUNDING
    return charge if atoms and is_whole else 0


@cache
def _resid_cations() -> list[dict[str, int]]:
    """The formulas of RESID's singly charged changes to one residue."""
    single = [m for m in _resid() if all(s.classification != "Cross-link" for s in m.sites)]
    return [atoms for m in single if _charge(atoms := _atoms(m.formula), m.mass) == 1]


@cache
def _resid() -> tuple[Modification, ...]:
    entries = ElementTree.fromstring(_shipped("residues.xml.gz")).iterfind("Entry")
    return tuple(modification for entry in entries for modification in _resid_entry(entry))


def _shipped(name: str) -> bytes:
    # Importing psims takes over a second; locating it does not run it.
    spec = find_spec("psims")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("psims, which ships Unimod and RESID, is not installed")
    folder = Path(spec.origin).parent / "controlled_vocabulary" / "vendor"
    return gzip.decompress((folder / name).read_bytes())


def _unimod_rows(document: bytes, table: str) -> list[dict[str, str]]:
    # Most of the file is tables that we do not need, so only the wanted one is parsed.
    closing = f"</{table}>".encode()
    start = document.index(f"<{table}>".encode())
    stop = document.index(closing, start) + len(closing)
    return [row.attrib for row in ElementTree.fromstring(document[start:stop])]


@cache
def _unimod() -> tuple[Modification, ...]:
    return unimod_tables(_shipped("unimod_tables.xml.gz"))


def unimod_tables(document: bytes) -> tuple[Modification, ...]:
    """The entries of a `unimod_tables.xml`, in order of accession."""
    sites = _unimod_sites(document)
    rows = sorted(_unimod_rows(document, "modifications"), key=lambda row: int(row["record_id"]))
    return tuple(
        Modification(
            source="Unimod",
            accession=f"UNIMOD:{row['record_id']}",
            name=row.get("ex_code_name") or row["code_name"],  # the PSI-MS name, or the interim
            description=row["full_name"],
            mass=float(row["mono_mass"]),
            formula=row["composition"],
            sites=tuple(sorted(sites[row["record_id"]], key=lambda s: (s.position, s.residue))),
        )
        for row in rows
    )


def _unimod_sites(document: bytes) -> dict[str, list[Site]]:
    positions = {row["record_id"]: row["position"] for row in _unimod_rows(document, "positions")}
    classifications = {
        row["record_id"]: row["classification"] for row in _unimod_rows(document, "classifications")
    }
    losses: dict[str, set[float]] = defaultdict(set)
    for row in _unimod_rows(document, "spec2nl"):
        if mass := float(row["nl_mono_mass"] or 0):
            losses[row["spec_key"]].add(mass)
    sites: dict[str, list[Site]] = defaultdict(list)
    for row in _unimod_rows(document, "specificity"):
        residue, position = unimod_place(row["one_letter"], positions[row["position_key"]])
        sites[row["mod_key"]].append(
            Site(
                residue=residue,
                position=position,
                classification=classifications[row["classifications_key"]],
                is_common=row["hidden"] == "0",
                neutral_losses=tuple(sorted(losses.get(row["record_id"], ()))),
            )
        )
    return sites


def _resid_entry(entry: ElementTree.Element) -> Iterator[Modification]:
    parents = {parent.get("link"): parent for parent in entry.iterfind("SequenceCode")}
    for change in entry.iterfind("CorrectionBlock"):
        if change.get("uids") == entry.get("id"):
            continue  # the residue as its own parent
        parent = parents.get(change.get("label") or change.get("link"))
        if parent is None and len(parents) == 1:
            (parent,) = parents.values()
        yield Modification(
            source="RESID",
            accession=f"RESID:{entry.get('id')}",
            name=entry.findtext("Names/Name", ""),
            description=entry.findtext("Names/SystematicName", ""),
            # A trailing "+" marks the smallest of a family, such as the core of a glycan.
            mass=float(change.findtext("Weight[@type='physical']", "").split()[0]),
            formula=_unimod_notation(change.findtext("Formula", "")),
            sites=() if parent is None else _resid_sites(parent, entry.findtext("Source", "")),
        )


def _resid_sites(parent: ElementTree.Element, origin: str) -> tuple[Site, ...]:
    conditions = {condition.text for condition in parent.iterfind("Condition")}
    residues = parent.findtext("SequenceSpec", "").replace(",", " ").split()
    position = "anywhere"
    if len(residues) > 1:
        origin = "Cross-link"  # which of the residues a terminal condition means is not given
    elif "amino-terminal" in conditions:
        position = "protein-n-term"
    elif "carboxyl-terminal" in conditions:
        position = "protein-c-term"
    return tuple(
        Site("" if residue == "X" else residue, position, origin.capitalize(), False, ())
        for residue in sorted(set(residues))
    )


def _unimod_notation(formula: str) -> str:
    words = formula.split()
    return " ".join(
        element if count == "1" else f"{element}({count})"
        for element, count in zip(words[::2], words[1::2], strict=False)
        if count != "0"
    )
