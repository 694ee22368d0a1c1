"""MODi's third stage: the peptides that hold a tag of three residues, or its reverse."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.quick import align_around_tag
from ptmdb.search.candidates.tables import FINE, MIRROR, OWN, QUARTERS, QuickScores, fill_tables
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.heap import ITEM_BITS, ITEM_MASK, keep_best, pack
from ptmdb.search.kernels.jit import inner, kernel, leaf, prefetch
from ptmdb.search.kernels.records import Array, Record
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.methods.catalogued.peak_graph import LETTERS, join_peaks, select_peaks
from ptmdb.search.scoring.model import Model, Proteins
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries, load_spectrum

TAGS = 30
HITS = 24  # places of tags, whose peptides are tried
_MOST_RESIDUES = 1_500_000  # of the narrowed proteins, decoys included
_FEW_RESIDUES = 100_000  # a database this small needs no narrowing
_FLANK = 12  # residues on each side of a tag that help to rank its places
_MISSING = 5  # quarters that a cleavage costs there
_USUAL = 8  # modifications of one residue that are tried there
_USUAL_RATE = 4e-4


class Narrowed(NamedTuple):
    """The places of each 3-mer in the proteins that are searched."""

    first: Array
    positions: Array
    bonus: Array  # the protein's log prior over that of an unseen one, in quarters
    usual_mass: Array  # by residue code, the likeliest first; then 0
    usual_cost: Array  # in quarters


def narrow(proteins: Proteins, priors: Priors) -> Narrowed:
    """The proteins seen, the likeliest first, and in every block."""
    text, starts = proteins.text, proteins.starts
    sizes, blocks = np.diff(starts), np.arange(0, len(text), starts[-1])
    rate = priors.per_sibling_peptide * proteins.peptides_per_protein[:-1] / (sizes + 50)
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
    return Narrowed(first, positions[order], bonus[order], *_usual(priors))


def _usual(priors: Priors) -> tuple[Array, Array]:
    rows = priors.shifts[np.isfinite(priors.shifts["mass"]) & priors.shifts["is_exact"]]
    rows = rows[(rows["rate"] >= _USUAL_RATE) & (rows["context"] == 0)]
    rows = rows[np.argsort(-rows["rate"], kind="stable")]
    masses, costs = np.zeros((32, _USUAL)), np.zeros((32, _USUAL), np.int64)
    for code in range(1, LETTERS):
        own = rows[rows["sites"] >> code & 1 == 1]
        own = own[np.sort(np.unique(own["mass"].round(4), return_index=True)[1])[:_USUAL]]
        # Under the whole prior, as a peptide with one such modification often has more.
        masses[code, : len(own)], costs[code, : len(own)] = own["mass"], -1.5 * np.log(own["rate"])
    return masses, costs


class Finder(NamedTuple):
    """One thread's scratch."""

    spectrum: Record  # VIEW
    tables: QuickScores
    graph: Record  # PEAK_GRAPH
    tags: Array
    hits: Array


@kernel
def by_short_tags(
    model: Model,
    queries: Queries,
    spectra: Array,
    shortlists: Array,
    seeds: Array,
    finder: Finder,
    index: Narrowed,
    given: Record,
) -> None:
    """Add to the shortlists, and make seeds[i] the stretch of protein that fits best."""
    spectrum, tables, graph = finder.spectrum, finder.tables, finder.graph
    text, rules = model.proteins.text, model.run.rules
    for i in range(len(spectra)):
        best = 0
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not queries.precursors[spectra[i]].charges >> charge & 1:
                continue
            load_spectrum(spectrum, queries, spectra[i], charge, model.run)
            if spectrum.mass >= MAX_MASS:
                continue
            fill_tables(tables, spectrum, True)
            tables.floor = shortlists[i, shortlists.shape[1] - 1] >> ITEM_BITS
            select_peaks(graph, spectrum, given)
            join_peaks(graph, rules)
            hits = 0
            for tag in range(_best_tags(graph, spectrum.mass, finder.tags)):
                for side in range(2):
                    hits = _look_up(text, index, tag, side, hits, finder)
            for hit in finder.hits[:hits]:
                position, tag, side = (hit & ITEM_MASK) >> 8, hit >> 1 & 127, hit & 1
                low, high, _ = _ends(finder, tag, side)
                prefix = tables.whole - high if side else low
                align_around_tag(text, position, 3, prefix, rules, tables, shortlists[i])
                if hit > best:
                    _, lighter = _extend(text, index, tables, position + 1, side, -1, low)
                    _, heavier = _extend(text, index, tables, position + 1, side, 1, high)
                    best, seeds[i].start = hit, position - (heavier if side else lighter)
                    seeds[i].length, seeds[i].charge = lighter + 3 + heavier, charge


@inner
def _best_tags(graph: Record, precursor: float, tags: Array) -> int:
    """A tag is its lightest node, and its three residues from there up."""
    count = 0
    for first in range(graph.nodes):
        for one in range(1, LETTERS):
            second = graph.step[0, first, one]
            for two in range(1, LETTERS if second >= 0 else 0):
                third = graph.step[0, second, two]
                for three in range(1, LETTERS if third >= 0 else 0):
                    last = graph.step[0, third, three]
                    if last >= 0 and graph.mass[last] < precursor - 30:
                        gain = graph.gain[first] + graph.gain[second]
                        gain += graph.gain[third] + graph.gain[last]
                        item = first << 15 | one << 10 | two << 5 | three
                        count = keep_best(tags, count, len(tags), pack(gain, item))
    return count


@leaf
def _ends(finder: Finder, tag: int, side: int) -> tuple[int, int, int]:
    """The masses of a tag's lightest and heaviest fragment, and what all four earn."""
    item, tables = finder.tags[tag] & ITEM_MASK, finder.tables
    mass = finder.graph.mass[item >> 15] - finder.graph.offset[side]
    low = high = int(mass * tables.units_per_da)
    earned = _earns(tables, side, low)
    for bits in range(10, -1, -5):
        high += tables.residue[item >> bits & CODE]
        earned += _earns(tables, side, high)
    return low, high, earned


@leaf
def _earns(tables: QuickScores, side: int, mass: int) -> int:
    cell = np.uint64(max(mass, 0) >> FINE)
    return int(
        np.int64(tables.scores[side, cell, OWN]) + np.int64(tables.scores[side, cell, MIRROR])
    )


@leaf
def _extend(
    text: Array, index: Narrowed, tables: QuickScores, middle: int, side: int, sign: int, mass: int
) -> tuple[int, int]:
    """Follow the protein from a tag to heavier or lighter fragments: the score, and the residues.

    Where a residue leads to no peak, its usual modifications are tried.
    """
    step, running, best, reach = sign * (1 - 2 * side), 0, 0, 0
    for further in range(1, _FLANK + 1):
        code = text[np.uint64(middle + step * (further + 1))] & CODE
        mass += sign * tables.residue[code]
        if not code or not 0 < mass < tables.whole or running <= best - 2 * _MISSING:
            break
        earned, jump = _earns(tables, side, mass), 0
        for k in range(0 if earned else _USUAL):
            shift = sign * int(index.usual_mass[code, k] * tables.units_per_da)
            if not shift:
                break
            moved = _earns(tables, side, mass + shift) - index.usual_cost[code, k]
            if moved > earned:
                earned, jump = moved, shift
        mass, running = mass + jump, running + earned - _MISSING
        if running > best:
            best, reach = running, further
    return best, reach


@inner
def _look_up(text: Array, index: Narrowed, tag: int, side: int, hits: int, finder: Finder) -> int:
    """Rank a tag's places by how far the peaks go on to follow the protein. Returns the hits."""
    item, tables = finder.tags[tag] & ITEM_MASK, finder.tables
    one, two, three = item >> 10 & CODE, item >> 5 & CODE, item & CODE
    word = (
        (three * LETTERS + two) * LETTERS + one if side else (one * LETTERS + two) * LETTERS + three
    )
    low, high, earned = _ends(finder, tag, side)
    stop = index.first[word + 1]
    for slot in range(index.first[word], stop):
        prefetch(text, index.positions[min(slot + 8, stop - 1)] + 0)
        middle, score = index.positions[slot] + 1, earned + index.bonus[slot]
        for sign in range(-1, 2, 2):
            score += _extend(text, index, tables, middle, side, sign, high if sign > 0 else low)[0]
        hit = score << ITEM_BITS | (middle - 1) << 8 | tag << 1 | side
        hits = keep_best(finder.hits, hits, len(finder.hits), hit)
    return hits
