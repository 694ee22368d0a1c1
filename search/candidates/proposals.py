"""Candidates by precursor mass and by single fragments, and what all candidate kernels share.

Such a kernel takes these arrays, and adds to shortlists[i] for the spectrum numbers[i]:

numbers: (n,) indices into `queries`.
shortlists: (n, room) packed candidates, best first.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.graph import (
    MAX_NODES,
    SpectrumGraph,
    find_nodes,
    lightest_first,
)
from ptmdb.search.candidates.quick import (
    align_from_end,
    align_unshifted,
    prefetch_peptide,
)
from ptmdb.search.candidates.tables import QUARTERS, QuickScores, fill_tables
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.index.fragment_index import BINS_PER_DA, MAX_FRAGMENT, FragmentIndex
from ptmdb.search.index.mass_index import MassIndex, first_above
from ptmdb.search.kernels.heap import ITEM_BITS, ITEM_MASK, pack
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.lanes import LANES
from ptmdb.search.kernels.records import Array, record
from ptmdb.search.kernels.sorting import keep_highest
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum
from ptmdb.search.space import Rules

THREE_MER_TAGS = 100
_VOTING_NODES = 80
_BEST_ANCHORS = 100
_MOST_VOTES = 127
AHEAD = 12  # hits between a prefetch and its use
VISITED = 1 << 14


class CandidateBuffers(NamedTuple):
    """One thread's scratch space for finding candidates."""

    spectrum: Spectrum
    tables: QuickScores
    graph: SpectrumGraph
    tags: Array  # a heap of packed tags or anchors
    hits: Array  # 2 * anchor + side for each hit in the flank index, or anchors with two votes
    visited: Array  # a lossy hash set of the hits already aligned
    by_mass: Array  # residue codes, lightest first
    votes: Array  # the fragments' support for each anchor of the fragment index
    # Rows of three: a node's first entry in that index, its stop and its vote; or a tag's least and
    # greatest flank, and its number.
    ballots: Array


def candidate_buffers(rules: Rules) -> CandidateBuffers:
    return CandidateBuffers(
        record(Spectrum),
        record(QuickScores),
        record(SpectrumGraph),
        np.zeros(max(THREE_MER_TAGS, _BEST_ANCHORS), np.int64),
        np.zeros(1 << 19, np.int64),
        np.zeros(VISITED, np.uint32),
        lightest_first(rules),
        np.zeros(0, np.uint8),
        np.zeros((max(MAX_NODES, 2 * THREE_MER_TAGS), 3), np.int64),
    )


@inner
def load_query(
    model: Model,
    queries: Queries,
    number: int,
    charge: int,
    shortlist: Array,
    buffers: CandidateBuffers,
) -> bool:
    """Load a spectrum at this charge, and return whether it is to be searched at it."""
    if not queries.precursors[number].charges >> charge & 1:
        return False
    load_spectrum(buffers.spectrum, queries, number, charge, model.run)
    buffers.tables.floor = shortlist[len(shortlist) - 1] >> ITEM_BITS
    return bool(buffers.spectrum.mass < MAX_MASS)


@kernel
def by_precursor(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    index: MassIndex,
) -> None:
    """Shortlist the unshifted enzymatic peptides that fit the precursor, or its next isotope."""
    text, starts, spectrum = model.proteins.text, model.proteins.starts, buffers.spectrum
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, spectrum, False)
            reach, stop = min(spectrum.mass_tolerance, 5 * spectrum.mass_scale, 1.9), 0
            for isotope in range(1, -1, -1):
                centre = spectrum.mass - isotope * ISOTOPE
                first = max(stop, first_above(index, centre - reach))
                stop = first_above(index, centre + reach)
                for block in range(0, len(text), starts[len(starts) - 1]):
                    for slot in range(first - AHEAD, stop):
                        if slot + AHEAD < stop:
                            prefetch_peptide(text, block + index.start[slot + AHEAD], 1)
                        if slot >= first:
                            start, length = block + index.start[slot], index.length[slot] + 0
                            align_unshifted(text, start, length, buffers.tables, shortlists[i])


@kernel
def by_fragments(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    index: tuple[FragmentIndex, FragmentIndex],
) -> None:
    """Shortlist peptides of identified proteins whose N- or C-terminal fragments match several
    peaks.

    This needs no tag. `index` is those of the N-terminal and the C-terminal fragments.
    """
    text, rules = model.proteins.text, model.run.rules
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, buffers.spectrum, True)
            find_nodes(buffers.graph, buffers.spectrum, rules)
            for side in range(2):
                fragments = index[side]
                terminus = rules.c_term if side else rules.n_term
                count = _best_anchors(fragments, side, terminus, buffers)
                for packed in buffers.tags[:count]:
                    prefetch_peptide(text, fragments.anchors[packed & ITEM_MASK], 1 - 2 * side)
                for slot in range(count):
                    entry = buffers.tags[slot] & ITEM_MASK
                    anchor, bonus = fragments.anchors[entry], fragments.bonus[entry] + 0
                    align_from_end(
                        text, anchor, 1 - 2 * side, bonus, rules, buffers.tables, shortlists[i]
                    )


@inner
def _best_anchors(
    index: FragmentIndex, side: int, terminus: float, buffers: CandidateBuffers
) -> int:
    """Put the anchors whose fragments match most nodes, and two at least, in `buffers.tags`.

    Returns how many.
    """
    graph, votes, ranked = buffers.graph, buffers.votes, buffers.hits
    for node in range(graph.nodes):
        ranked[node] = pack(graph.gain[node], node)
    count = keep_highest(ranked, graph.nodes, _VOTING_NODES)
    voters, ballots = 0, buffers.ballots
    for node in ranked[:count]:
        node &= ITEM_MASK
        mass, reach = graph.mass[node, side] - terminus, min(2.5 * graph.scale[node, side], 0.6)
        if 1 < mass < MAX_FRAGMENT - 1:
            ballots[voters, 0] = index.offsets[int((mass - reach) * BINS_PER_DA)]
            ballots[voters, 1] = index.offsets[int((mass + reach) * BINS_PER_DA) + 1]
            ballots[voters, 2] = int(QUARTERS / 2 * graph.gain[node])
            voters += 1
    for entry in range(len(index.anchors)):
        votes[np.uint64(entry)] = 0
    found, room = 0, len(ranked) - LANES
    for voter in range(voters):
        ahead = min(voter + 2, voters - 1)
        for slot in range(ballots[ahead, 0], min(ballots[ahead, 1], ballots[ahead, 0] + 512), 16):
            prefetch(index.entries, slot)
        first, gain = ballots[voter, 0], ballots[voter, 2]
        for place in range(
            np.uint64(first), np.uint64(min(ballots[voter, 1], first + room - found))
        ):
            entry = index.entries[place]
            before = votes[entry]
            votes[entry] = min(before + gain, _MOST_VOTES)
            ranked[np.uint64(found)] = entry
            found += before != 0
    count = 0
    for slot in range(found):
        anchor = np.uint64(ranked[np.uint64(slot)])
        own, votes[anchor] = votes[anchor], 0  # so that an anchor is listed once
        score = 2 * own + index.bonus[anchor]
        ranked[np.uint64(count)] = score << ITEM_BITS | np.int64(anchor)
        count += (own > 0) & (score > 0)
    count = keep_highest(ranked, count, _BEST_ANCHORS)
    for slot in range(count):
        buffers.tags[slot] = ranked[slot]
    return count
