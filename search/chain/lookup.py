"""MODi's third stage: the peptides that hold a tag of three residues, or its reverse."""

from typing import NamedTuple

import numpy as np
from ptmdb.search.candidates.quick import align_around_tag
from ptmdb.search.candidates.tables import FINE, MIRROR, OWN, QUARTERS, fill_tables
from ptmdb.search.chain.tags import LETTERS, join_peaks, select_peaks
from ptmdb.search.heap import ITEM_BITS, ITEM_MASK, keep_best, pack
from ptmdb.search.index.proteome import CODE
from ptmdb.search.jit import Array, Record, inner, kernel, leaf, prefetch
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model, Proteins
from ptmdb.search.scoring.view import Queries, open_view

TAGS = 30
HITS = 24  # places of tags, whose peptides are tried
_MOST_RESIDUES = 1_500_000  # of the narrowed proteins, decoys included
_FEW_RESIDUES = 100_000  # a database this small needs no narrowing
_FLANK = 3  # residues on each side of a tag that help to rank its places
_MISSING = 3  # quarters that a cleavage with no peak costs there


class Narrowed(NamedTuple):
    """The places of each 3-mer in the proteins that are searched."""

    first: Array
    positions: Array
    bonus: Array  # the protein's log prior over that of an unseen one, in quarters


def narrow(proteins: Proteins, priors: Record) -> Narrowed:
    """The proteins seen, the likeliest first, and in every block."""
    text, starts = proteins.text, proteins.starts
    sizes, blocks = np.diff(starts), np.arange(0, len(text), starts[-1])
    rate = priors.per_protein_vote * proteins.protein_votes[:-1] / (sizes + 50)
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
    return Narrowed(first, positions[order], np.tile(np.repeat(bonus, counts), len(blocks))[order])


class Finder(NamedTuple):
    """One thread's scratch."""

    spectrum: Record  # VIEW
    tables: Record
    graph: Record  # PEAK_GRAPH
    tags: Array
    hits: Array


@kernel
def by_short_tags(
    model: Model,
    queries: Queries,
    spectra: Array,
    shortlists: Array,
    finder: Finder,
    index: Narrowed,
    given: Record,
) -> None:
    view, tables, graph = finder.spectrum, finder.tables, finder.graph
    text, rules = model.proteins.text, model.run.rules
    for i in range(len(spectra)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not queries.precursors[spectra[i]].charges >> charge & 1:
                continue
            open_view(view, queries, spectra[i], charge, model.run)
            if view.mass >= MAX_MASS:
                continue
            fill_tables(tables, view, True)
            tables.floor = shortlists[i, shortlists.shape[1] - 1] >> ITEM_BITS
            select_peaks(graph, view, given)
            join_peaks(graph, rules)
            hits = 0
            for tag in range(_best_tags(graph, view.mass, finder.tags)):
                for side in range(2):
                    hits = _look_up(text, index, tag, side, hits, finder)
            for hit in finder.hits[:hits]:
                position, tag, side = (hit & ITEM_MASK) >> 8, hit >> 1 & 127, hit & 1
                low, high, _ = _ends(finder, tag, side)
                prefix = tables.whole - high if side else low
                align_around_tag(text, position, 3, prefix, rules, tables, shortlists[i])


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
def _earns(tables: Record, side: int, mass: int) -> int:
    cell = np.uint64(max(mass, 0) >> FINE)
    return int(tables.earns[side, cell, OWN]) + int(tables.earns[side, cell, MIRROR])


@inner
def _look_up(text: Array, index: Narrowed, tag: int, side: int, hits: int, finder: Finder) -> int:
    """Rank a tag's places by how far the peaks go on to follow the protein. Returns the hits."""
    item, tables = finder.tags[tag] & ITEM_MASK, finder.tables
    one, two, three = item >> 10 & CODE, item >> 5 & CODE, item & CODE
    word = (
        (three * LETTERS + two) * LETTERS + one if side else (one * LETTERS + two) * LETTERS + three
    )
    low, high, earned = _ends(finder, tag, side)
    step, stop = 1 - 2 * side, index.first[word + 1]
    for slot in range(index.first[word], stop):
        prefetch(text, index.positions[min(slot + 8, stop - 1)] + 0)
        middle, score = index.positions[slot] + 1, earned + index.bonus[slot]
        for sign in range(-1, 2, 2):
            mass, running, best = high if sign > 0 else low, 0, 0
            for further in range(2, 2 + _FLANK):
                residue = tables.residue[text[np.uint64(middle + sign * step * further)] & CODE]
                if not residue:
                    break
                mass += sign * residue
                running += _earns(tables, side, mass) - _MISSING
                best = max(best, running)
            score += best
        hit = score << ITEM_BITS | (middle - 1) << 8 | tag << 1 | side
        hits = keep_best(finder.hits, hits, len(finder.hits), hit)
    return hits
