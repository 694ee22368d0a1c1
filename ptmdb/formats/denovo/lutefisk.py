"""Lutefisk's .lut report of one spectrum, or several such joined."""

import re

from ptmdb.formats.denovo.predictions import Prediction, Predictions, at_line, optional_charge
from ptmdb.formats.denovo.sequences import parse_sequence
from ptmdb.formats.text import decoding
from ptmdb.formats.text.numbers import PROTON, number
from ptmdb.formats.text.source import Source
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.methods.denovo.reads import Read


def read(source: Source, found: Predictions) -> None:
    """Add each report's candidates, whose table runs from its header to the first empty line."""
    found.format, found.tolerance = "Lutefisk", 0.5
    blocks: list[tuple[Prediction, list[Read]]] = []
    mass, cysteine, is_in_table = 0.0, 0.0, False
    for line, content in enumerate(decoding.lines(source), 1):
        with at_line(source, line):
            if name := _setting("Filename", content, ".+"):
                blocks.append((Prediction(name.strip()), []))
            if value := _setting("Molecular Weight", content):
                mass = number(value)
            if value := _setting("Fragment Ion Tolerance", content):
                found.tolerance = number(value)
            if value := _setting("Cysteine residue mass", content):
                cysteine = number(value)
            if blocks and (charge := optional_charge(_setting("Charge State", content))):
                blocks[-1][0].charge = charge
                blocks[-1][0].precursor_mz = mass / charge + PROTON if mass else None
            if re.match(r"\s*Sequence\s+Rank", content):
                is_in_table = bool(blocks)
            elif not content.strip() or content.startswith("Search time"):
                is_in_table = False
            elif is_in_table:
                blocks[-1][1].append(_read(content.split(), cysteine))
    for spectrum, reads in blocks:
        found.add(spectrum, reads)


def _setting(name: str, content: str, value: str = r"\S+") -> str:
    match = re.search(rf"{name}:\s*({value})", content)
    return match[1] if match else ""


def _read(cells: list[str], cysteine: float) -> Read:
    if len(cells) < 3:
        raise ValueError("a sequence needs its rank and Pr(c)")
    masses = RESIDUE_MASSES | ({"C": cysteine} if cysteine else {})

    def weighed(pair: re.Match[str]) -> str:  # residues in unknown order
        return f"[{sum(masses[letter] for letter in pair[1]):.3f}]"

    spelt = re.sub(r"\[([AC-IK-NP-TVWY]+)\]", weighed, cells[0])
    # The letters beyond the twenty are the user's own, and the report does not give their masses.
    spelt = re.sub("[BJOUZ]", "X", spelt).replace("m", "M[Oxidation]")
    if cysteine > masses["A"] and abs(cysteine - RESIDUE_MASSES["C"]) > 0.1:
        spelt = spelt.replace("C", f"C[{cysteine - RESIDUE_MASSES['C']:+.3f}]")
    return parse_sequence(spelt, number(cells[2]), brackets_are_gaps=True)._replace(text=cells[0])
