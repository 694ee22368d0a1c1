"""A `Peptide` of mzIdentML, and the site scores that a match gives its modifications."""

import math
import re
from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ptmdb.formats import proforma
from ptmdb.formats.results import masses, sites
from ptmdb.formats.results.hits import Modification, count, optional, required

MODIFICATION_INDEX = "MS:1002504", "modification index"
SITE_SCORE = "MS:1001968", "PTM localization PSM-level statistic"  # ptmdb's are probabilities

# The modification's index, the score, its positions, and whether it passes the threshold.
_SITE_SCORE = re.compile(r"(\d{1,5}):([\d.eE+-]+):(\d{1,5}(?:\|\d{1,5})*):(?:true|false)")
_PHOSPHORS = re.compile(r"\b[STY]\((\d{1,5})\): *([\d.]+)")  # S(6): 50.0, before version 1.2
_PHOSPHO = 79.966331
_NO_NAMES = ("MS:1001524", "MS:1001525", "MS:1003393", MODIFICATION_INDEX[0])  # losses and ids


class Peptide(NamedTuple):
    """A sequence as the protein has it, with its modifications and substitutions."""

    sequence: str
    mods: list[Modification]
    indexed: dict[int, Modification]  # by the index that site scores refer to


def read_peptide(element: Element) -> Peptide:
    """Read a `Peptide` element."""
    sequence, mods, indexed = element.findtext("PeptideSequence", "").strip(), [], {}
    for entry in element.iterfind("Modification"):
        mods.append(_modification(entry))
        for term in entry.iterfind(f"cvParam[@accession='{MODIFICATION_INDEX[0]}']"):
            indexed[count(term.get("value")) or 0] = mods[-1]
    for entry in element.iterfind("SubstitutionModification"):
        residues = entry.get("originalResidue", ""), entry.get("replacementResidue", "")
        position = count(entry.get("location"))
        if position is None and residues[0] and sequence.count(residues[0]) == 1:
            position = sequence.index(residues[0]) + 1
        if position is None:
            mods.append(masses.substitution(None, *residues))
        else:
            sequence, mods = masses.substituted(sequence, mods, position, *residues)
    return Peptide(sequence, mods, indexed)


def _modification(element: Element) -> Modification:
    mass, name = optional(element.get("monoisotopicMassDelta")), None
    for term in element.iter("cvParam"):
        accession = term.get("accession", "").replace("UNIMOD:UNIMOD:", "UNIMOD:")
        if accession in _NO_NAMES:
            continue
        if mass is None and not math.isnan(listed := masses.of_term(accession)):
            mass = listed
        entry = proforma.unimod_entry(accession)
        name = entry.accession if entry else name or term.get("value") or term.get("name")
    return Modification(count(element.get("location")), math.nan if mass is None else mass, name)


def localised_mods(peptide: Peptide, item: Element) -> list[Modification]:
    """The peptide's modifications, placed by the site scores of a `SpectrumIdentificationItem`."""
    own = [(term.get("name"), term.get("value", "")) for term in item.iterfind("userParam")]
    if any(name in (sites.SITE_PROBABILITY, sites.UNPLACED) for name, _ in own):
        return _as_exported(peptide, item, own)
    mods = list(peptide.mods)
    for mass, by_name in _site_scores(peptide, item).items():
        name = max(by_name, key=sites.is_probability)  # the first, if none is a probability
        kind = sites.of_mass(mods, mass)
        mods = sites.localised(mods, kind, by_name[name], sites.is_probability(name))
    return mods


def _site_scores(peptide: Peptide, item: Element) -> dict[float, dict[str, dict[int, float]]]:
    """By the modification's mass and the score's name: the score of each position."""
    found: dict[float, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for term in item:
        name, value = term.get("name", ""), term.get("value", "").strip()
        if (parts := _SITE_SCORE.fullmatch(value)) and int(parts[1]) in peptide.indexed:
            scores = found[peptide.indexed[int(parts[1])].mass][name]
            score = required(parts[2], name) * (-1 if "false" in name.lower() else 1)
            for position in map(int, parts[3].split("|")):
                scores[position] = max(score, scores.get(position, score))
        elif name.lower().startswith("phosphors site prob"):
            for position, percent in _PHOSPHORS.findall(value):
                found[_PHOSPHO][name][int(position)] = required(percent, name)
    return found


def _as_exported(
    peptide: Peptide, item: Element, own: list[tuple[str | None, str]]
) -> list[Modification]:
    """The modifications of a match that ptmdb wrote. Its ties come in the order of their shifts."""
    values = (t.get("value", "") for t in item if t.get("accession") == SITE_SCORE[0])
    ties = (parts for parts in map(_SITE_SCORE.fullmatch, values) if parts and "|" in parts[3])
    mods = sites.with_own_parameters(peptide.mods, own)
    unplaced = [number for number, mod in enumerate(mods) if mod.position is None]
    for number, parts in zip(unplaced, ties, strict=False):
        tied = tuple(map(int, parts[3].split("|")))
        if len(tied) < len(peptide.sequence):  # or it may lie anywhere
            mods[number] = mods[number]._replace(ambiguous_sites=tied)
    return mods
