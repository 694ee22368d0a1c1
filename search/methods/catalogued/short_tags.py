"""MODi's third stage: the peptides that hold a tag of three residues, or its reverse.

See Kim et al., Nucleic Acids Research 2006. Ranking a tag's positions is ptmdb's addition.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.quick import align_around_tag
from ptmdb.search.candidates.tables import FINE, MIRROR, OWN, QUARTERS, QuickScores, fill_tables
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.heap import ITEM_BITS, ITEM_MASK, keep_best, pack
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.methods.catalogued.peak_graph import (
    LETTERS,
    PeakGraph,
    TagParameters,
    join_peaks,
    select_peaks,
)
from ptmdb.search.scoring.model import Model, Proteins
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum

# All set by judgement.
TAGS = 30  # of a spectrum that are looked up
HITS = 24  # places of tags, whose peptides are tried
_MOST_RESIDUES = 1_500_000  # of the narrowed proteins, decoys included
_FEW_RESIDUES = 100_000  # a database this small needs no narrowing
_FLANK = 12  # residues on each side of a tag that help to rank its places
_MISSING = 5  # quarters of a nat that each of their cleavages costs
_COMMON = 8  # modifications of one residue that are tried there
_COMMON_RATE = 4e-4  # per site; the least of such a modification
_COST_PER_NAT = 1.5  # quarters; less than the whole prior, as such a peptide often has several
_LENGTH_OFFSET = 50  # residues added to a protein's length, so that short ones are not favoured
_BELOW_PRECURSOR = 30  # Da; a heavier peak is no sequence ion


class TagIndex(NamedTuple):
    """The positions of each 3-mer in the proteins that are searched."""

    first: Array  # (LETTERS ** 3 + 1,): where each 3-mer starts in `positions`
    positions: Array  # uint32, in the protein text
    bonus: Array  # by position: its protein's log prior over an unseen one's, in quarters
    # (32, _COMMON) Da: each residue code's modifications, the likeliest first; then 0.
    common_mass: Array
    common_cost: Array  # their costs, in quarters of a nat


def index_tags(proteins: Proteins, priors: Priors) -> TagIndex:
    """Index the likeliest of the proteins seen so far, and their decoys."""
    text, starts = proteins.text, proteins.starts
    sizes, blocks = np.diff(starts), np.arange(0, len(text), starts[-1])
    rate = (
        priors.per_sibling_peptide * proteins.peptides_per_protein[:-1] / (sizes + _LENGTH_OFFSET)
    )
    chosen = np.argsort(-rate, kind="stable")
    if len(text) > _FEW_RESIDUES:
        before = (np.cumsum(sizes[chosen]) - sizes[chosen]) * len(blocks)
        chosen = chosen[(rate[chosen] > 0) & (before < _MOST_RESIDUES)]
    counts = np.maximum(sizes[chosen] - 3, 0)
    own = np.arange(counts.sum()) + np.repeat(starts[chosen] - np.cumsum(counts) + counts, counts)
    positions = np.add.outer(blocks, own).ravel().astype(np.uint32)
    words = np.zeros(len(positions), np.uint16)
    for i in range(3):
        words = words * LETTERS + (text[positions + i] & CODE)
    bonus = (QUARTERS * np.log1p(rate[chosen] / priors.any_peptide)).astype(np.int8)
    order = np.argsort(words, kind="stable")
    first = np.searchsorted(words[order], np.arange(LETTERS**3 + 1, dtype=np.uint16))
    bonus = np.tile(np.repeat(bonus, counts), len(blocks))
    return TagIndex(first, positions[order], bonus[order], *_common_modifications(priors))


def _common_modifications(priors: Priors) -> tuple[Array, Array]:
    """The `common_mass` and `common_cost` of a TagIndex."""
    shift_priors = priors.shifts[np.isfinite(priors.shifts["mass"]) & priors.shifts["is_exact"]]
    shift_priors = shift_priors[
        (shift_priors["rate"] >= _COMMON_RATE) & (shift_priors["context"] == 0)
    ]
    shift_priors = shift_priors[np.argsort(-shift_priors["rate"], kind="stable")]
    masses, costs = np.zeros((32, _COMMON)), np.zeros((32, _COMMON), np.int64)
    for code in range(1, LETTERS):
        own = shift_priors[shift_priors["sites"] >> code & 1 == 1]
        own = own[np.sort(np.unique(own["mass"].round(4), return_index=True)[1])[:_COMMON]]
        masses[code, : len(own)] = own["mass"]
        costs[code, : len(own)] = -_COST_PER_NAT * np.log(own["rate"])
    return masses, costs


class TagBuffers(NamedTuple):
    """One thread's buffers for finding tags and looking them up."""

    spectrum: Spectrum  # the one that is loaded
    tables: QuickScores
    graph: PeakGraph  # of its peaks
    tags: Array  # int64 (TAGS,): a heap of the best tags
    hits: Array  # int64 (HITS,): a heap of their best positions


@kernel
def by_short_tags(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    seeds: Array,
    buffers: TagBuffers,
    index: TagIndex,
    parameters: TagParameters,
) -> None:
    """Shortlist the peptides around the best positions of each spectrum's tags.

    numbers: (spectra,) the spectra's numbers in the run.
    shortlists: int64 (spectra, n) packed candidates, the best first; added to.
    seeds: (spectra,) Candidate records, set to the stretch of protein that fits best.
    """
    spectrum, tables, graph = buffers.spectrum, buffers.tables, buffers.graph
    text, rules = model.proteins.text, model.run.rules
    for i in range(len(numbers)):
        best = 0
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not queries.precursors[numbers[i]].charges >> charge & 1:
                continue
            load_spectrum(spectrum, queries, numbers[i], charge, model.run)
            if spectrum.mass >= MAX_MASS:
                continue
            fill_tables(tables, spectrum, True)
            tables.floor = shortlists[i, shortlists.shape[1] - 1] >> ITEM_BITS
            select_peaks(graph, spectrum, parameters)
            join_peaks(graph, rules)
            hits = 0
            for tag in range(_best_tags(graph, spectrum.mass, buffers.tags)):
                for side in range(2):
                    hits = _look_up(text, index, tag, side, hits, buffers)
            for hit in buffers.hits[:hits]:
                position, tag, side = (hit & ITEM_MASK) >> 8, hit >> 1 & 127, hit & 1
                low, high, _ = _ends(buffers, tag, side)
                prefix = tables.whole - high if side else low
                align_around_tag(text, position, 3, prefix, rules, tables, shortlists[i])
                if hit > best:
                    _, lighter = _extend(text, index, tables, position + 1, side, -1, low)
                    _, heavier = _extend(text, index, tables, position + 1, side, 1, high)
                    best, seeds[i].start = hit, position - (heavier if side else lighter)
                    seeds[i].length, seeds[i].charge = lighter + 3 + heavier, charge


@inner
def _best_tags(graph: PeakGraph, precursor: float, tags: Array) -> int:
    """Fill the heap `tags` with the best paths of three residues, and return their number.

    Each is packed as its score, its lightest node and its residues from there up.
    """
    count = 0
    for first in range(graph.nodes):
        for one in range(1, LETTERS):
            second = graph.step[0, first, one]
            for two in range(1, LETTERS if second >= 0 else 0):
                third = graph.step[0, second, two]
                for three in range(1, LETTERS if third >= 0 else 0):
                    last = graph.step[0, third, three]
                    if last >= 0 and graph.mass[last] < precursor - _BELOW_PRECURSOR:
                        gain = graph.gain[first] + graph.gain[second]
                        gain += graph.gain[third] + graph.gain[last]
                        item = first << 15 | one << 10 | two << 5 | three
                        count = keep_best(tags, count, len(tags), pack(gain, item))
    return count


@leaf
def _ends(buffers: TagBuffers, tag: int, side: int) -> tuple[int, int, int]:
    """The masses of a tag's lightest and heaviest fragment, and the quick score of all four."""
    item, tables = buffers.tags[tag] & ITEM_MASK, buffers.tables
    mass = buffers.graph.mass[item >> 15] - buffers.graph.offset[side]
    low = high = int(mass * tables.units_per_da)
    gain = _cleavage_score(tables, side, low)
    for bits in range(10, -1, -5):
        high += tables.residue[item >> bits & CODE]
        gain += _cleavage_score(tables, side, high)
    return low, high, gain


@leaf
def _cleavage_score(tables: QuickScores, side: int, mass: int) -> int:
    """The quick score of a fragment and its complement. The mass is in the tables' units."""
    cell = np.uint64(max(mass, 0) >> FINE)
    return int(
        np.int64(tables.scores[side, cell, OWN]) + np.int64(tables.scores[side, cell, MIRROR])
    )


@leaf
def _extend(
    text: Array, index: TagIndex, tables: QuickScores, middle: int, side: int, sign: int, mass: int
) -> tuple[int, int]:
    """Follow the protein from a tag to heavier (`sign` 1) or lighter (-1) fragments.

    Returns the best quick score, and the residues that it takes. Where a residue leads to no peak,
    its common modifications are tried.
    """
    step, running, best, residues = sign * (1 - 2 * side), 0, 0, 0
    for further in range(1, _FLANK + 1):
        code = text[np.uint64(middle + step * (further + 1))] & CODE
        mass += sign * tables.residue[code]
        if not code or not 0 < mass < tables.whole or running <= best - 2 * _MISSING:
            break
        gain, jump = _cleavage_score(tables, side, mass), 0
        for k in range(0 if gain else _COMMON):
            shift = sign * int(index.common_mass[code, k] * tables.units_per_da)
            if not shift:
                break
            moved = _cleavage_score(tables, side, mass + shift) - index.common_cost[code, k]
            if moved > gain:
                gain, jump = moved, shift
        mass, running = mass + jump, running + gain - _MISSING
        if running > best:
            best, residues = running, further
    return best, residues


@inner
def _look_up(
    text: Array, index: TagIndex, tag: int, side: int, hits: int, buffers: TagBuffers
) -> int:
    """Add a tag's positions to the heap of `hits` hits, and return its new size.

    A position scores by how far the peaks go on to follow the protein.
    """
    item, tables = buffers.tags[tag] & ITEM_MASK, buffers.tables
    one, two, three = item >> 10 & CODE, item >> 5 & CODE, item & CODE
    word = (
        (three * LETTERS + two) * LETTERS + one if side else (one * LETTERS + two) * LETTERS + three
    )
    low, high, gain = _ends(buffers, tag, side)
    stop = index.first[word + 1]
    for slot in range(index.first[word], stop):
        prefetch(text, index.positions[min(slot + 8, stop - 1)] + 0)
        middle, score = index.positions[slot] + 1, gain + index.bonus[slot]
        for sign in range(-1, 2, 2):
            score += _extend(text, index, tables, middle, side, sign, high if sign > 0 else low)[0]
        hit = score << ITEM_BITS | (middle - 1) << 8 | tag << 1 | side
        hits = keep_best(buffers.hits, hits, len(buffers.hits), hit)
    return hits
