"""Finds a search's fixed modifications, and adds them to the hits that do not list them.

An engine may list a fixed modification on its own, add its mass to a variable one, or leave it out.
The engine's calculated mass of the peptide tells which.

Where the file does not state them, a usual alkylation of C, or a TMT or iTRAQ label, is fixed if
90% of its sites carry it or the peptides' masses imply it. Any other mass is fixed if it is on
every site of 20 peptides or more.
"""

import math
from collections import Counter, defaultdict
from itertools import product
from statistics import median

from ptmdb.formats.results.hits import Hit, Modification, Results, plain_mass

Fixed = dict[str, float]  # by residue, N-term or C-term

SAME_MASS = 0.006  # Da; some files round to two decimals
ROUNDING = 0.05  # Da, of a whole peptide's mass

# Carbamidomethyl, carboxymethyl, methylthio, propionamide, N-ethylmaleimide.
_ALKYLATIONS = (57.021464, 58.005479, 45.987721, 71.037114, 125.047679)
# TMT, TMTpro, TMT zero, TMT duplex, iTRAQ 4-plex and 8-plex: on K and the N-terminus.
_LABELS = (229.162932, 304.207146, 224.152478, 225.155833, 144.102063, 304.205360)
_USUAL = {"C": _ALKYLATIONS, "K": _LABELS, "N-term": _LABELS}
_USUAL_SHARE = 0.9  # of the sites; a variable modification takes the place of the rest
_FEWEST_PEPTIDES = 20  # to believe that any other mass on all of its sites is fixed
_SAMPLE = 2000


def positions(site: str, sequence: str) -> list[int]:
    """The positions of a residue or terminus in a peptide, where 0 is the N-terminus."""
    if site in ("N-term", "C-term"):
        return [0 if site == "N-term" else len(sequence) + 1]
    return [at for at, letter in enumerate(sequence, 1) if letter == site]


def unlisted_mass(hit: Hit) -> float:
    """The engine's peptide mass, less the residues and the listed modifications of known mass."""
    if hit.peptide_mass is None:
        return 0.0
    listed = sum(mod.mass for mod in hit.mods if not math.isnan(mod.mass))
    return hit.peptide_mass - plain_mass(hit.sequence) - listed


def complete(results: Results) -> Fixed:
    """Complete every hit's modifications in place. Returns the fixed ones that all runs share."""
    runs = dict.fromkeys(hit.run for hit in results.hits)
    stated = {run: results.fixed.get(run, results.fixed.get("")) for run in runs}
    omitted = _omitted([hit for hit in results.hits if stated[hit.run] is None])
    by_run = {run: omitted if fixed is None else fixed for run, fixed in stated.items()}
    for hit in results.hits:
        hit.mods += _additions(hit, by_run[hit.run])
    _infer_unknown_masses(results)
    first, *others = by_run.values()
    shared = {
        site: mass
        for site, mass in first.items()
        if all(abs(other.get(site, 0.0) - mass) < SAME_MASS for other in others)
    }
    return _on_every_site(results.hits) | shared if None in stated.values() else shared


def _additions(hit: Hit, fixed: Fixed) -> list[Modification]:
    """The fixed modifications to add to a hit, so that it reaches the engine's peptide mass."""
    lacking = [
        Modification(at, mass)
        for site, mass in fixed.items()
        for at in positions(site, hit.sequence)
        if not any(c.position == at and abs(c.mass - mass) < SAME_MASS for c in hit.mods)
    ]
    if not lacking or hit.peptide_mass is None or any(math.isnan(c.mass) for c in hit.mods):
        return lacking
    taken, unlisted = {mod.position for mod in hit.mods}, unlisted_mass(hit)
    bare = [mod for mod in lacking if mod.position not in taken]
    for added in (lacking, bare, []):
        if abs(unlisted - sum(mod.mass for mod in added)) < ROUNDING:
            return added
    return bare


def _omitted(hits: list[Hit]) -> Fixed:
    """The usual alkylation and label that best explain the hits' unlisted masses."""
    weighed = [hit for hit in hits if not any(math.isnan(mod.mass) for mod in hit.mods)]
    sample = [(unlisted_mass(h), h.sequence) for h in weighed[:: len(weighed) // _SAMPLE + 1]]

    def merit(choice: tuple[float, float]) -> tuple[int, float]:
        alkylation, label = choice
        errors = [
            abs(mass - alkylation * peptide.count("C") - label * (peptide.count("K") + 1))
            for mass, peptide in sample
        ]
        return sum(e < ROUNDING for e in errors), -sum(e for e in errors if e < ROUNDING)

    alkylation, label = max(product((0.0, *_ALKYLATIONS), (0.0, *_LABELS)), key=merit)
    return {site: m for site, m in (("C", alkylation), ("K", label), ("N-term", label)) if m}


def _infer_unknown_masses(results: Results) -> None:
    """Give a mass to each modification that has only a name, and drop hits where that fails.

    The mass is the median unlisted mass of the hits that have no other unknown modification.
    """
    seen: dict[str | None, list[float]] = defaultdict(list)
    for hit in results.hits:
        names = [mod.name for mod in hit.mods if math.isnan(mod.mass)]
        if len(set(names)) == 1 and hit.peptide_mass is not None:
            seen[names[0]].append(unlisted_mass(hit) / len(names))
    masses = {name: median(values) for name, values in seen.items()}
    kept = []
    for hit in results.hits:
        hit.mods = [
            c._replace(mass=masses.get(c.name, math.nan)) if math.isnan(c.mass) else c
            for c in hit.mods
        ]
        if unknown := [mod.name for mod in hit.mods if math.isnan(mod.mass)]:
            results.left_out[f"the mass of {unknown[0] or 'a modification'} is unknown"] += 1
        else:
            kept.append(hit)
    results.hits = kept


def _on_every_site(hits: list[Hit]) -> Fixed:
    """The modifications on all or nearly all of their sites, which are taken to be fixed.

    This serves files that list fixed modifications like variable ones.
    """
    sites: Counter[str] = Counter()
    carriers: dict[tuple[str, float], list[str]] = defaultdict(list)
    for sequence, mods in {(hit.sequence, tuple(hit.mods)) for hit in hits}:
        named = ["N-term", *sequence, "C-term"]
        sites.update(named)
        for position, mass in {mod[:2] for mod in mods if mod.position is not None}:
            carriers[named[position or 0], mass].append(sequence)
    fixed = {}
    for (site, mass), peptides in sorted(carriers.items()):
        usual = min(_USUAL.get(site, (math.inf,)), key=lambda known: abs(known - mass))
        if abs(usual - mass) < SAME_MASS and len(peptides) >= _USUAL_SHARE * sites[site]:
            fixed[site] = usual
        elif len(peptides) == sites[site] and len(set(peptides)) >= _FEWEST_PEPTIDES:
            fixed[site] = mass
    return fixed
