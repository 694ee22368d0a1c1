"""Candidates that fit the precursor with a set of common shifts, as in a closed search.

Tags often miss them: a short peptide with two shifts has no intact flank, and a phosphopeptide's
ions are split between intact ones and neutral losses.
"""

import numpy as np

from ptmdb.search.candidates.proposals import CandidateBuffers, load_query
from ptmdb.search.candidates.quick import prefetch_peptide
from ptmdb.search.candidates.shortlist import offer, pack_candidate
from ptmdb.search.candidates.tables import FINE, OWN, QUARTERS, QuickScores, fill_tables
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.index.mass_index import MassIndex, first_above
from ptmdb.search.index.proteome import CODE, CUT
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_LENGTH, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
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
    (peptides, sets, _), block_size = index, starts[len(starts) - 1]
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, spectrum, False)
            count = _list_hits(text, block_size, index, buffers)
            for hit in buffers.hits[:count]:
                slot, shifts, isotope = hit >> 16, sets[hit >> 1 & 0x7FFF], hit & 1
                prior = int(QUARTERS * (shifts.log_odds - isotope * _ISOTOPE_COST))
                length = peptides.length[slot] + 0
                for start in range(peptides.start[slot] + 0, len(text), block_size):
                    _align(text, start, length, shifts, prior, buffers.tables, shortlists[i])


@inner
def _list_hits(
    text: Array, block_size: int, index: tuple[MassIndex, Array, int], buffers: CandidateBuffers
) -> int:
    """Pack each peptide's slot, its set and the isotope into `buffers.hits`. Returns how many."""
    (peptides, sets, most), spectrum, hits = index, buffers.spectrum, buffers.hits
    reach, tried, count = min(spectrum.mass_tolerance, 5 * spectrum.mass_scale), 0, 0
    for rank in range(len(sets)):
        shifts: ShiftSet = sets[rank]
        for isotope in range(1 + (rank < _WITH_ISOTOPE) if tried < most else 0):
            mass = spectrum.mass - isotope * ISOTOPE - shifts.mass
            slot = first_above(peptides, mass - reach)
            while slot < len(peptides.mass) and peptides.mass[slot] <= mass + reach:
                hits[count] = slot << 16 | rank << 1 | isotope
                has_sites = _has_sites(shifts, peptides.residues[slot] | N_TERM_BIT | C_TERM_BIT)
                count = min(count + has_sites, len(hits) - 1)
                slot, tried = slot + 1, tried + 1
    for hit in hits[:count]:
        for start in range(peptides.start[hit >> 16] + 0, len(text), block_size):
            prefetch_peptide(text, start, 1)
    return count


@leaf
def _has_sites(shifts: ShiftSet, bits: int) -> bool:
    """Whether each shift of the set has one of its sites among these."""
    has_sites = True
    for k in range(LARGEST_SET):
        has_sites &= shifts.sites[k] & bits != 0
    return has_sites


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
    if sites < shifts.copies or not _has_sites(shifts, bits):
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
