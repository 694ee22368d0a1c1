"""Parses peptides as de novo programs write them. Ambiguous text raises ValueError."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ptmdb.formats import proforma
from ptmdb.formats.text.decoding import quoted
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.methods.denovo.reads import GAP, Read, Unit

_NUMBER = r"(?:\d{1,5}(?:\.\d*)?|\.\d+)"
_TOKEN = re.compile(
    rf"(?P<gap>\[{_NUMBER}\]|\(\[{_NUMBER}\]\))|(?P<letter>[A-Za-z])|(?P<mass>[+-]{_NUMBER})"
    r"|\[(?P<square>(?:[^\[\]]|\[[^\[\]]*\])+)\]|\((?P<round>(?:[^()]|\([^()]*\))+)\)"
    r"|(?P<end>[-$])|[\^_\s]"
)
_ALIASES = {
    **dict.fromkeys(("cam", "carbamidomethylation"), "Carbamidomethyl"),
    **dict.fromkeys(("o", "ox"), "Oxidation"),
    **dict.fromkeys(("deam", "deamidation", "de"), "Deamidated"),
    **dict.fromkeys(("p", "ph", "phos", "phosphorylation"), "Phospho"),
    **dict.fromkeys(("ac", "acetylation"), "Acetyl"),
    "carbamylation": "Carbamyl",
}
_WHOLE_RESIDUES = {("C", 160): "Carbamidomethyl", ("M", 147): "Oxidation"}  # C[160.03], M[147]


def parse_sequence(
    text: str,
    score: float | None = None,
    confidences: Sequence[float] = (),
    *,
    brackets_are_gaps: bool = False,
) -> Read:
    """Read ProForma, `C+57.021`, `M(+15.99)`, `M(O)`, and mass gaps such as `[244.0]`.

    `confidences` run from 0 to 1: one for each residue, and perhaps for a terminus too.
    """
    units, n_term, c_term = _units(text, brackets_are_gaps)
    if confidences:
        extra = len(confidences) - len(units)
        if not 0 <= extra <= 1 + bool(n_term):
            raise ValueError(f"{quoted(text)} has {len(confidences)} residue scores")
        if not all(0 <= value <= 1.001 for value in confidences):
            raise ValueError(f"a residue score of {quoted(text)} is not a probability")
        own = confidences[bool(n_term and extra) :]
        units = tuple(unit._replace(confidence=c) for unit, c in zip(units, own, strict=False))
    return Read(text, units, n_term, c_term, score)


@lru_cache(maxsize=4096)
def _units(text: str, brackets_are_gaps: bool) -> tuple[tuple[Unit, ...], float, float]:
    body = re.sub(r"^[A-Z-]\.(?=.*\.[A-Z-]$)(.*)\.[A-Z-]$", r"\1", text)  # K.PEPTIDER.A
    if re.search(r"[<{?]|/\d", re.sub(r"\[[^\]]*\]|\([^)]*\)", "", body)):
        return _from_proforma(body)
    if re.search("[a-z]", bare := re.sub(r"\[.*?\]|\(.*?\)", "", body)) and not bare.islower():
        raise ValueError(f"{quoted(text)} has small letters among capitals. Write M[+15.9949]")
    units: list[Unit] = []
    n_term = c_term = 0.0
    place, is_past_end = 0, False
    while place < len(body):
        if (token := _TOKEN.match(body, place)) is None:
            raise ValueError(f"{quoted(text)} is not a peptide, from {quoted(body[place:])} on")
        place, tag = token.end(), token["mass"] or token["square"] or token["round"]
        if token["gap"]:
            mass = float(token["gap"].strip("([])"))
            whole = _WHOLE_RESIDUES.get((units[-1].letter, round(mass))) if units else None
            if whole and not brackets_are_gaps:
                tag = whole
            else:
                units.append(Unit(GAP, mass))
        if token["letter"] and not is_past_end:
            letter = token["letter"].upper()
            units.append(Unit(letter if letter in RESIDUE_MASSES else GAP))
        elif token["letter"]:
            raise ValueError(f"{quoted(text)} is not one peptide")
        elif token["end"]:
            is_past_end = bool(units)
        elif tag and (not units or tag.lower().startswith("n-term|")):
            n_term += _mass(tag, "")
        elif tag and (is_past_end or tag.lower().startswith("c-term|")):
            c_term += _mass(tag, "")
        elif tag:
            units[-1] = units[-1]._replace(mass=units[-1].mass + _mass(tag, units[-1].letter))
    if not units:
        raise ValueError(f"{quoted(text)} has no residues")
    return tuple(units), n_term, c_term


def _from_proforma(text: str) -> tuple[tuple[Unit, ...], float, float]:
    peptide = proforma.parse(text)
    masses = [0.0] * (len(peptide.sequence) + 2)
    for modification in peptide.modifications:
        if modification.position is None:
            raise ValueError(f"{quoted(text)} has a modification without a place")
        masses[modification.position] += modification.mass
    letters = (letter if letter in RESIDUE_MASSES else GAP for letter in peptide.sequence)
    return tuple(map(Unit, letters, masses[1:-1])), masses[0], masses[-1]


@lru_cache(maxsize=256)
def _mass(tag: str, letter: str) -> float:
    name = re.sub(r"(?i)^[nc]-term\||\s*\([A-Za-z -]+\)$", "", tag.strip())  # Oxidation (M)
    if re.fullmatch(f"[+-]?{_NUMBER}", name):
        return float(name)
    if re.fullmatch("sub [A-Z]", name):  # PEAKS's note of the residue that this one replaces
        return 0.0
    if name.lower() == "pyro-glu":
        name = "Glu->pyro-Glu" if letter == "E" else "Gln->pyro-Glu"
    tagged = proforma.parse(f"A[{_ALIASES.get(name.lower(), name)}]")
    return sum(modification.mass for modification in tagged.modifications)
