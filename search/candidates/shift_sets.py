"""Candidates that fit the precursor with a set of common shifts, as in a closed search.

Tags often miss them: a short peptide with two shifts has no intact flank, and a phosphopeptide's
ions are split between intact ones and neutral losses.
"""

import numpy as np

from ptmdb.search.candidates.proposals import CandidateBuffers, load_query
from ptmdb.search.candidates.shortlist import offer, pack_candidate
from ptmdb.search.candidates.tables import FINE, OWN, QUARTERS, QuickScores, fill_tables
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.index.build import MassIndex
from ptmdb.search.index.proteome import CODE, CUT
from ptmdb.search.kernels.jit import inner, kernel, leaf, prefetch
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_LENGTH, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptide_prior import last_not_above
from ptmdb.search.scoring.priors import C_TERM_BIT, LARGEST_SET, N_TERM_BIT, ShiftSet
from ptmdb.search.scoring.spectrum import Queries

_WITH_ISOTOPE = 6  # the likeliest sets are also tried on the precursor's second isotope
_ISOTOPE_COST = 2.5  # nats
_SAME_MASS = 64  # mass units
_HALF = MAX_LENGTH + 1  # of QuickScores.running, which holds prefixes and then their scores


@kernel
def by_shift_sets(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    index: tuple[MassIndex, Array, int],
) -> None:
    """Shortlist the enzymatic peptides that fit the precursor with one of some sets of shifts.

    index: the peptides; the ShiftSet records, the likeliest first; and the number of peptides
        after which a spectrum tries no further set, which only a wide precursor window reaches.
    """
    text, starts, spectrum = model.proteins.text, model.proteins.starts, buffers.spectrum
    (peptides, sets, most), block_size = index, starts[len(starts) - 1]
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, spectrum, False)
            reach, tried = min(spectrum.mass_tolerance, 5 * spectrum.mass_scale), 0
            for rank in range(len(sets)):
                for isotope in range(1 + (rank < _WITH_ISOTOPE) if tried < most else 0):
                    mass = spectrum.mass - isotope * ISOTOPE - sets[rank].mass
                    first = last_not_above(peptides.mass, mass - reach) + 1
                    stop, prior = first, sets[rank].log_odds - isotope * _ISOTOPE_COST
                    while stop < len(peptides.mass) and peptides.mass[stop] <= mass + reach:
                        for block in range(0, len(text), block_size):
                            prefetch(text, block + peptides.start[stop])
                        stop += 1
                    for slot in range(first, stop):
                        start, length = peptides.start[slot] + 0, peptides.length[slot] + 0
                        for paired in range(start, len(text), block_size):
                            _align(
                                text,
                                paired,
                                length,
                                sets[rank],
                                int(QUARTERS * prior),
                                buffers.tables,
                                shortlists[i],
                            )
                    tried += stop - first


@leaf
def _quick_score(tables: QuickScores, side: int, mass: int, loss: int) -> int:
    """The better score of a fragment and of its neutral loss. Both masses are in mass units."""
    row = np.uint64(side)
    score = tables.scores[row, np.uint64(max(mass, 0) >> FINE), OWN]
    if loss:
        score = max(score, tables.scores[row, np.uint64(max(mass - loss, 0) >> FINE), OWN])
    return int(np.int64(score))


@inner
def _align(
    text: Array,
    start: int,
    length: int,
    shifts: ShiftSet,
    prior: int,
    tables: QuickScores,
    shortlist: Array,
) -> None:
    """Offer a peptide. Each cleavage scores the most that it can with any part of the set."""
    bits, whole = N_TERM_BIT | C_TERM_BIT, tables.terminus[0] + tables.terminus[1]
    sites = int(shifts.sites[0] & bits != 0)
    prefixes, score = tables.running, prior
    for i in range(length):
        byte = text[np.uint64(start + i)]
        bits |= 1 << (byte & CODE)
        sites += shifts.sites[0] >> (byte & CODE) & 1
        whole += tables.residue[np.uint64(byte & CODE)]
        prefixes[np.uint64(i)] = whole - tables.terminus[1]
        score += tables.per_missed_cleavage * (i > 0 and byte & CUT != 0)
    for k in range(LARGEST_SET):
        if not shifts.sites[k] & bits or sites < shifts.copies:
            return
    total, loss = int(shifts.mass * tables.units_per_da), int(shifts.loss * tables.units_per_da)
    best = tables.running[_HALF:]
    for k in range(shifts.parts):
        part = int(shifts.part[k] * tables.units_per_da)
        rest = total - part
        prefix_loss, suffix_loss = loss * (part != 0), loss * (abs(rest) > _SAME_MASS)
        for at in range(np.uint64(length - 1)):
            earned = _quick_score(tables, 0, prefixes[at] + part, prefix_loss)
            earned += _quick_score(tables, 1, whole - prefixes[at] + rest, suffix_loss)
            best[at] = max(best[at] if k else 0, earned)
    for at in range(np.uint64(length - 1)):
        score += best[at]
    if score >= tables.floor:
        offer(shortlist, text, tables, pack_candidate(score, start, length, tables.charge))
