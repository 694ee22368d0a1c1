"""The default shift priors: a rate for each site of each catalogued modification.

Masses are net of the fixed modifications: a reagent that takes a cysteine or an N-terminus takes
the place of the fixed modification there.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from ptmdb.search.chemistry.amino_acids import THREE_LETTERS, one_nucleotide_apart
from ptmdb.search.chemistry.everyday import EVERYDAY, FRAGMENT_IONS
from ptmdb.search.chemistry.glycans import n_glycans, o_glycans
from ptmdb.search.chemistry.masses import CODES, ISOTOPE
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, CatalogueSite
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.limits import MAX_SHIFT_MASS
from ptmdb.search.scoring.priors import (
    ANY_RESIDUE,
    C_TERM_BIT,
    N_TERM_BIT,
    OXONIUM,
    PEPTIDE_C,
    PEPTIDE_N,
    PROTEIN_C,
    PROTEIN_N,
    UNPLACED_BIT,
    ShiftPrior,
)
from ptmdb.search.space import SearchSpace

_EVERYDAY_RATES = {entry.accession: entry.rates for entry in EVERYDAY}
# Rates per site, judged to an order of magnitude: for the catalogue's common entries, its other
# entries, and its rare isotopic labels.
_LISTED, _HIDDEN, _LABEL = 1e-4, 1e-5, 1e-6
_PROTEIN_ACETYL = 1.5  # against the free terminus
_FREE_SITE = 5e-3  # a fixed modification that is missing
_SUBSTITUTION = 1.5e-5  # six times likelier if one nucleotide changes than if more do
_LETTERS = {"Xle": "L"} | {name: letter for letter, name in THREE_LETTERS.items()}
_AS_AN_ISOTOPE = 0.01  # Da
_LABILE = 0.3  # the odds that fragments keep nothing of a labile modification
# Given oxonium ions, the odds against the bare peptide of each O-glycan and of each N-glycan. They
# are lower with NeuGc or a second fucose, which mimic other compositions, and on any one site.
_O_GLYCAN, _N_GLYCAN, _RARE_SUGAR, _PLACED_GLYCAN = 0.1, 0.02, 0.1, 0.2
_CONTEXTS = {
    "anywhere": 0,
    "n-term": PEPTIDE_N,
    "c-term": PEPTIDE_C,
    "protein-n-term": PROTEIN_N,
    "protein-c-term": PROTEIN_C,
}
_Key = tuple[float, float, float, int, int, bool]  # mass, rate, loss, context, entry, substitution


def catalogue_priors(catalogue: Sequence[CatalogueSite], space: SearchSpace) -> Array:
    """ShiftPrior records, whose `entry` is the place in `catalogue` of an entry's first site."""
    sites: dict[_Key, int] = defaultdict(int)
    entries: dict[str, int] = {}
    for number, site in enumerate(catalogue):
        entry = entries.setdefault(site.accession, number)
        for key, bit in _priors_of_site(site, entry, space):
            sites[key] |= bit
    for place, mass in space.fixed.masses:
        context = {N_TERM: PEPTIDE_N, C_TERM: PEPTIDE_C}.get(place, 0)
        bit = {N_TERM: N_TERM_BIT, C_TERM: C_TERM_BIT}.get(place) or 1 << CODES[place]
        sites[-mass, _FREE_SITE, 0.0, context, -1, False] |= bit
    for key, bit in _priors_of_glycans(catalogue, entries):
        sites[key] |= bit
    kept = [key for key in sites if 0.5 < abs(key[0]) < MAX_SHIFT_MASS]
    shifts = records(len(kept), ShiftPrior)
    for column, name in enumerate(("mass", "rate", "loss", "context", "entry", "is_substitution")):
        shifts[name] = [key[column] for key in kept]
    shifts["sites"], shifts["is_exact"] = [sites[key] for key in kept], True
    shifts["is_common"] = (shifts["rate"] > 2 * _LISTED) & ~shifts["is_substitution"]
    return shifts


def _priors_of_site(
    site: CatalogueSite, entry: int, space: SearchSpace
) -> Iterator[tuple[_Key, int]]:
    """The shift priors of one catalogued site, each with the site's bit."""
    fixed, context = space.fixed, _CONTEXTS[site.position]
    if site.accession in FRAGMENT_IONS or (site.residue and site.residue not in CODES):
        return
    terminus = N_TERM if context & (PEPTIDE_N | PROTEIN_N) else C_TERM if context else ""
    if site.residue:
        bit = 1 << CODES[site.residue]
    else:
        bit = {N_TERM: N_TERM_BIT, C_TERM: C_TERM_BIT}.get(terminus, ANY_RESIDUE)
    mass = site.mass - fixed.on(site.residue) - fixed.on(terminus)
    if site.classification == "AA substitution" and (target := _LETTERS.get(site.name[5:])):
        pairs = product(site.residue.replace("L", "IL"), target.replace("L", "IL"))
        rate = _SUBSTITUTION * (0.5 if one_nucleotide_apart().isdisjoint(pairs) else 3)
        yield (mass + fixed.on(target), rate, 0.0, 0, entry, True), bit
        return
    if abs(mass - ISOTOPE) < _AS_AN_ISOTOPE:  # one 15N, which a wrong precursor would imitate
        return
    rate = _rate(site)
    if site.accession == "UNIMOD:35" and site.residue == "C":
        mass = site.mass  # the sulphur of an alkylated cysteine still takes an oxygen
    yield (mass, rate, site.neutral_loss, context, entry, False), bit
    if abs(site.neutral_loss - site.mass) < 0.01 or site.name.startswith("Cation:"):
        yield (mass, rate * _LABILE, 0.0, 0, entry, False), UNPLACED_BIT


def _priors_of_glycans(
    catalogue: Sequence[CatalogueSite], entries: dict[str, int]
) -> Iterator[tuple[_Key, int]]:
    """The priors of glycan compositions, which hold only in spectra with oxonium ions.

    Collisions strip a glycan from the backbone's ions, so it is unplaced. Electron transfer leaves
    it on c and z ions, and for the b and y ions beside them it is then a neutral loss.
    """
    by_name = {site.name: entries[site.accession] for site in catalogue}
    o_sites, n_sites = 1 << CODES["S"] | 1 << CODES["T"], 1 << CODES["N"]
    found = [(glycan, _O_GLYCAN**size, o_sites) for glycan, size in o_glycans().items()]
    for glycan, rate, sites in found + [(glycan, _N_GLYCAN, n_sites) for glycan in n_glycans()]:
        mass, entry = round(glycan.mass, 6), by_name.get(glycan.name, -1)
        rate *= _RARE_SUGAR ** (glycan.neugc > 0) * _RARE_SUGAR ** (glycan.dhex > 1)
        yield (mass, rate, 0.0, OXONIUM, entry, False), UNPLACED_BIT
        yield (mass, rate * _PLACED_GLYCAN, mass, OXONIUM, entry, False), sites


def _rate(site: CatalogueSite) -> float:
    if site.accession == "UNIMOD:1" and site.position == "protein-n-term":
        return _PROTEIN_ACETYL
    place = site.residue or ("^" if site.position.endswith("n-term") else "$")
    for places, rate in _EVERYDAY_RATES.get(site.accession, {}).items():
        if place in places:
            return rate
    if site.classification == "Isotopic label":
        return _HIDDEN if site.is_common else _LABEL
    return _LISTED if site.is_common else _HIDDEN
