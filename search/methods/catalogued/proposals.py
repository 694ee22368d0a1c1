"""Two ways to find heavily modified peptides, which tags often miss.

One looks peptides up by mass, given a common set of modifications. The other cuts a candidate at
other cleavage sites.
"""

import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np

from ptmdb.search.candidates.shortlist import offer, pack_candidate
from ptmdb.search.candidates.tables import FINE, OWN, QUARTERS, QuickScores, fill_tables
from ptmdb.search.chemistry.masses import ISOTOPE, PROTON, WATER
from ptmdb.search.index.build import MassIndex
from ptmdb.search.index.proteome import CODE, CUT, REGULAR, missed_cleavages
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.jit import inner, kernel, leaf, prefetch
from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptide_prior import last_not_above
from ptmdb.search.scoring.priors import ANY_RESIDUE, PROTEIN_N
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum
from ptmdb.search.space import Rules

# All set by judgement.
_SETS, _MASSES, _LARGEST_SET = 16, 6, 3  # sets tried, masses in all of them, and in one
_WITH_ISOTOPE = 4  # of the sets are also tried with an isotope error
_TYPICAL_LENGTH = 14  # residues; turns a rate per site into one per peptide
_MOST_PEPTIDES = 20_000  # for one spectrum; a wide precursor window leaves the last sets untried
_FURTHEST = 8  # residues that another cleavage may add or take away at one end
_ISOTOPE_PRIOR = 0.1  # that the precursor is the second isotope peak
_LEAST_SITE_RATE = 0.1  # of a mass's best rate, for a site to count as one of its own
_ERROR_SCALES = 6  # the precursor tolerance, in units of its error's scale
_SAME_UNITS = 64  # integer masses closer than this differ only by rounding
_NEVER = 1e-30  # keeps a logarithm finite


class ModificationSet(Record):
    """Modifications that a peptide may carry together, on sites yet unknown."""

    mass: float  # Da, of them all
    error: float  # Da: the precursor's isotope error, or 0
    loss: float  # Da: the largest neutral loss among them
    prior: int  # log prior, in quarters of a nat
    needs: Array = field("i8", _LARGEST_SET)  # the bits of each modification's sites
    copies: int  # of the first modification, where more than one site is needed
    parts: int  # how many of `part` are used
    part: Array = field("f8", 1 << _LARGEST_SET)  # Da: the shifts that a prefix can carry


def common_sets(shift_priors: Array, most: int) -> Array:
    """ModificationSet records of up to `most` modifications each, the likeliest first."""
    shift_priors = shift_priors[
        shift_priors["is_exact"]
        & (shift_priors["entry"] >= 0)
        & (shift_priors["context"] < PROTEIN_N)
    ]
    shift_priors = shift_priors[shift_priors["sites"] & ANY_RESIDUE != 0]
    residues = (shift_priors["sites"][:, None] >> np.arange(1, 20) & 1).sum(1)
    per_peptide = (
        shift_priors["rate"] * residues / 20 * np.where(shift_priors["context"], 1, _TYPICAL_LENGTH)
    )
    masses = shift_priors["mass"].round(4)
    likeliest = [*dict.fromkeys(masses[np.argsort(-per_peptide, kind="stable")])][:_MASSES]
    weight = {mass: min(per_peptide[masses == mass].sum(), 1.0) for mass in likeliest}
    chances = {
        chosen: math.prod(weight[m] ** n / math.factorial(n) for m, n in Counter(chosen).items())
        for size in range(1, min(most, _LARGEST_SET) + 1)
        for chosen in combinations_with_replacement(likeliest, size)
    }
    kept = sorted(chances, key=lambda chosen: -chances[chosen])[:_SETS]
    sets = records(len(kept), ModificationSet)
    for one, chosen in zip(sets, kept, strict=True):
        one.mass, one.needs[:], parts = sum(chosen), -1, {0.0}
        one.prior = round(QUARTERS * math.log(chances[chosen] + _NEVER))
        for k, mass in enumerate(chosen):
            own = shift_priors[masses == mass]
            own = own[own["rate"] >= _LEAST_SITE_RATE * own["rate"].max()]
            one.needs[k] = np.bitwise_or.reduce(own["sites"])
            one.loss = max(one.loss, own["loss"].max())
            parts |= {round(part + mass, 4) for part in parts}
        one.parts, one.part[: len(parts)] = len(parts), sorted(parts)
    heavy = sets[:_WITH_ISOTOPE].copy()
    heavy["error"] = ISOTOPE
    heavy["prior"] += round(QUARTERS * math.log(_ISOTOPE_PRIOR))
    sets = np.concatenate([sets, heavy]).astype(ModificationSet)
    return sets[np.argsort(-sets["prior"], kind="stable")]


@kernel
def by_common_sets(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    spectrum: Spectrum,
    tables: QuickScores,
    index: MassIndex,
    sets: Array,
) -> None:
    """Shortlist the peptides of any protein that fit the precursor with one of the sets.

    numbers: (spectra,) the spectra's numbers in the run.
    shortlists: int64 (spectra, n) packed candidates, the best first; added to.
    sets: ModificationSet records, the likeliest first.
    """
    text, starts = model.proteins.text, model.proteins.starts
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not queries.precursors[numbers[i]].charges >> charge & 1:
                continue
            load_spectrum(spectrum, queries, numbers[i], charge, model.run)
            if spectrum.mass >= MAX_MASS:
                continue
            fill_tables(tables, spectrum, False)
            tables.floor = shortlists[i, shortlists.shape[1] - 1] >> ITEM_BITS
            tolerance, tried = min(spectrum.mass_tolerance, _ERROR_SCALES * spectrum.mass_scale), 0
            for one in sets:
                first = (
                    last_not_above(index.mass, spectrum.mass - one.error - one.mass - tolerance) + 1
                )
                stop = (
                    last_not_above(index.mass, spectrum.mass - one.error - one.mass + tolerance) + 1
                )
                for block in range(0, len(text), starts[len(starts) - 1]):
                    for slot in range(first, stop):
                        prefetch(text, block + index.start[min(slot + 8, stop - 1)])
                        start, length = block + index.start[slot], index.length[slot] + 0
                        _score_peptide(text, start, length, one, tables, shortlists[i])
                tried += stop - first
                if tried > _MOST_PEPTIDES:
                    break


@leaf
def _fragment_score(tables: QuickScores, side: int, mass: int, loss: int) -> int:
    """The quick score of a fragment, with or without the loss. Masses are in the tables' units."""
    intact = tables.scores[side, np.uint64(max(mass, 0) >> FINE), OWN]
    return int(
        np.int64(max(intact, tables.scores[side, np.uint64(max(mass - loss, 0) >> FINE), OWN]))
    )


@inner
def _score_peptide(
    text: Array,
    start: int,
    length: int,
    one: ModificationSet,
    tables: QuickScores,
    shortlist: Array,
) -> None:
    """Give a peptide its quick score with a set of modifications, and offer it to the shortlist.

    Each cleavage scores the most that it can with any part of the set before it.
    """
    bits, sites, whole = 0, 0, tables.terminus[0] + tables.terminus[1]
    for i in range(start, start + length):
        bits |= 1 << (text[i] & CODE)
        sites += one.needs[0] >> (text[i] & CODE) & 1
        whole += tables.residue[text[i] & CODE]
    for k in range(_LARGEST_SET):
        if not one.needs[k] & bits or sites < one.copies:
            return
    total, loss = int(one.mass * tables.units_per_da), int(one.loss * tables.units_per_da)
    prefix, score = tables.terminus[0], one.prior
    for i in range(start, start + length - 1):
        prefix += tables.residue[text[i] & CODE]
        best = 0
        for k in range(one.parts):
            part = int(one.part[k] * tables.units_per_da)
            both = _fragment_score(tables, 0, prefix + part, loss * (part != 0))
            both += _fragment_score(
                tables, 1, whole + total - prefix - part, loss * (abs(part - total) > _SAME_UNITS)
            )
            best = max(best, both)
        score += best + tables.per_missed_cleavage * (text[i + 1] & CUT != 0)
    if score >= tables.floor:
        offer(shortlist, text, tables, pack_candidate(score, start, length, tables.charge))


@kernel
def find_other_cleavages(
    text: Array, rules: Rules, precursor_mz: Array, seeds: Array, out: Array
) -> None:
    """List the peptides that differ from each seed only in where they are cut.

    A quick alignment sees the middle of a heavily modified peptide, and takes the rest for a shift.

    text: uint8, the protein text.
    precursor_mz: (spectra,).
    seeds: (spectra,) Candidate records.
    out: (spectra, n) zeroed Candidate records, for the results.
    """
    for i in range(len(seeds)):
        seed, count = seeds[i], 0
        mass = (precursor_mz[i] - PROTON) * seed.charge - WATER - rules.n_term - rules.c_term
        middle, end = seed.start + seed.length // 2, seed.start + seed.length
        for start in range(middle, seed.start - _FURTHEST - 1 if seed.length else middle, -1):
            if not text[start] & CODE:
                break
            if not text[start] & REGULAR or start > seed.start + _FURTHEST:
                continue
            delta = mass
            for stop in range(start + 1, min(end + _FURTHEST, start + rules.max_length) + 1):
                if not text[stop - 1] & CODE or count == out.shape[1]:
                    break
                delta -= rules.residue_mass[text[stop - 1] & CODE]
                is_end = text[stop] & CUT != 0 and stop >= max(middle, end - _FURTHEST)
                is_fit = rules.min_shift - 1 <= delta <= rules.max_shift + 1
                if not (is_end and is_fit and stop - start >= rules.min_length):
                    continue
                if missed_cleavages(text, start, stop - start) <= rules.missed_cleavages:
                    found = out[i, count]
                    found.start, found.length = start, stop - start
                    found.charge, found.most = seed.charge, seed.most
                    count += 1
