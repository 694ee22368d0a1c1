"""The three ways to candidates: by precursor mass, by tags, and by single fragments.

Each kernel adds to shortlists[i], the shortlist of spectra[i].
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.graph import (
    MAX_TAG,
    SpectrumGraph,
    best_tags,
    find_edges,
    find_nodes,
    read_tag,
)
from ptmdb.search.candidates.quick import (
    align_around_tag,
    align_from_end,
    align_unshifted,
    intact_end,
)
from ptmdb.search.candidates.tables import QUARTERS, QuickScores, fill_tables
from ptmdb.search.chemistry.masses import ISOTOPE, TAG_LETTERS
from ptmdb.search.index.build import MassIndex, TagIndex
from ptmdb.search.index.fragment_index import BINS_PER_DA, MAX_FRAGMENT, FragmentIndex
from ptmdb.search.index.proteome import CODE
from ptmdb.search.index.tag_index import (
    BUCKETS_PER_TAG,
    MAX_FLANK,
    STEPS_PER_DA,
    FlankIndex,
    WordIndex,
)
from ptmdb.search.kernels.heap import ITEM_BITS, ITEM_MASK, keep_best, pack, packed_score
from ptmdb.search.kernels.jit import inner, kernel, leaf, prefetch
from ptmdb.search.kernels.records import Array, record
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum
from ptmdb.search.space import Rules

THREE_MER_TAGS = 100
# By the size of a tag that is looked up without a flank: how many are, and their hits together.
_WORD_TAGS = np.array([0, 0, 0, 10, 24, 40])
_WORD_HITS = np.array([0, 0, 0, 200, 700, 2500])
_NO_ENZYME_HITS = np.array([0, 0, 0, 30_000, 15_000, 5000])
_MOST_HITS = 4000  # of the best tag; later tags get fewer, as a common tag says little
_VOTING_NODES = 80
_BEST_ANCHORS = 100
_AHEAD = 8  # hits between a prefetch and its use
_VISITED = 1 << 14


class CandidateBuffers(NamedTuple):
    """One thread's scratch for proposing."""

    spectrum: Spectrum
    tables: QuickScores
    graph: SpectrumGraph
    tags: Array
    hits: Array
    visited: Array
    by_mass: Array  # residue codes
    votes: Array  # by anchor of the fragment index


def candidate_buffers(rules: Rules) -> CandidateBuffers:
    return CandidateBuffers(
        record(Spectrum),
        record(QuickScores),
        record(SpectrumGraph),
        np.zeros(max(THREE_MER_TAGS, _BEST_ANCHORS), np.int64),
        np.zeros(1 << 16, np.int64),
        np.zeros(_VISITED, np.int64),
        1 + np.argsort(rules.residue_mass[1 : TAG_LETTERS + 1], kind="stable"),
        np.zeros(0, np.uint8),
    )


@inner
def _load_query(
    model: Model,
    queries: Queries,
    number: int,
    charge: int,
    shortlist: Array,
    buffers: CandidateBuffers,
) -> bool:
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
    """Unshifted peptides that follow the enzyme, with or without one isotope error."""
    text, starts, spectrum = model.proteins.text, model.proteins.starts, buffers.spectrum
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not _load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, spectrum, False)
            reach, stop = min(spectrum.mass_tolerance, 5 * spectrum.mass_scale, 1.9), 0
            for isotope in range(1, -1, -1):
                centre = spectrum.mass - isotope * ISOTOPE
                first = max(stop, _first_above(index.mass, centre - reach))
                stop = _first_above(index.mass, centre + reach)
                for block in range(0, len(text), starts[len(starts) - 1]):
                    for slot in range(first, stop):
                        prefetch(text, block + index.start[min(slot + _AHEAD, stop - 1)])
                        start, length = block + index.start[slot], index.length[slot] + 0
                        align_unshifted(text, start, length, buffers.tables, shortlists[i])


@leaf
def _first_above(masses: Array, mass: float) -> int:
    low, high = -1, len(masses)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if masses[middle] <= mass else (low, middle)
    return high


@kernel
def by_tags(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    index: TagIndex,
) -> None:
    text, rules, graph = model.proteins.text, model.run.rules, buffers.graph
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not _load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, buffers.spectrum, True)
            find_nodes(graph, buffers.spectrum, rules)
            find_edges(graph, rules, buffers.by_mass)
            for cell in range(_VISITED):
                buffers.visited[cell] = 0
            budget = _WORD_HITS if rules.termini else _NO_ENZYME_HITS
            for size in range(MAX_TAG, 2, -1):
                room = budget[size]
                for rank in range(best_tags(graph, size, buffers.tags[: _WORD_TAGS[size]])):
                    tag = buffers.tags[rank]
                    room -= _look_up_word(
                        text, index.words, tag, size, room, rules, buffers, shortlists[i]
                    )
            hits = 0
            for rank in range(best_tags(graph, 3, buffers.tags[:THREE_MER_TAGS])):
                first, last, word = read_tag(graph, buffers.tags[rank], 3)
                most = _MOST_HITS * 4 // (4 + rank)
                flank, scale = graph.mass[first, 0] - rules.n_term, graph.scale[first, 0]
                hits = _look_up_flank(index.n_flanks, word, flank, scale, 0, most, hits, buffers)
                flank, scale = graph.mass[last, 1] - rules.c_term, graph.scale[last, 1]
                hits = _look_up_flank(index.c_flanks, word, flank, scale, 1, most, hits, buffers)
            for slot in range(hits):
                prefetch(text, buffers.hits[min(slot + _AHEAD, hits - 1)] >> 1)
                anchor, step = buffers.hits[slot] >> 1, 1 - 2 * (buffers.hits[slot] & 1)
                align_from_end(text, anchor, step, 0, rules, buffers.tables, shortlists[i])


@leaf
def _is_new(visited: Array, hit: int) -> bool:
    cell = (hit * 2654435761 >> 12) & (_VISITED - 1)
    is_new = visited[cell] != hit
    visited[cell] = hit
    return bool(is_new)


@inner
def _look_up_flank(
    index: FlankIndex,
    word: int,
    flank: float,
    scale: float,
    side: int,
    most: int,
    hits: int,
    buffers: CandidateBuffers,
) -> int:
    """Append a tag's new anchors to the hits, unless they are over `most`. Returns the hits."""
    reach = min(3.5 * scale, 0.8)
    low, high = int(max(flank - reach, 0.0) * STEPS_PER_DA), int((flank + reach) * STEPS_PER_DA)
    if not -reach < flank < MAX_FLANK - 1:
        return hits
    before = hits
    for coarse in range(low >> 8, (high >> 8) + 1):
        bucket = word * BUCKETS_PER_TAG + coarse
        for slot in range(index.offsets[bucket], index.offsets[bucket + 1]):
            if low <= (coarse << 8) + index.steps[slot] <= high:
                if hits - before == most or hits == len(buffers.hits):
                    return before
                buffers.hits[hits] = index.anchors[slot] * 2 + side
                hits += 1
    kept = before
    for slot in range(before, hits):
        buffers.hits[kept] = buffers.hits[slot]
        kept += _is_new(buffers.visited, buffers.hits[slot])
    return kept


@inner
def _look_up_word(
    text: Array,
    words: WordIndex,
    tag: int,
    size: int,
    room: int,
    rules: Rules,
    buffers: CandidateBuffers,
    shortlist: Array,
) -> int:
    """Align the places of a tag, unless there are more than `room`, and return their number."""
    graph, tables = buffers.graph, buffers.tables
    first, last, word = read_tag(graph, tag, size)
    spread = 1
    for _ in range(MAX_TAG - size):
        spread *= TAG_LETTERS
    begin, stop = words.offsets[word * spread] + 0, words.offsets[(word + 1) * spread] + 0
    if stop - begin > room:
        return 0
    prefix = max(0, int(graph.mass[first, 0] * tables.units_per_da))
    for slot in range(begin, stop):
        prefetch(text, words.positions[min(slot + _AHEAD, stop - 1)] + 0)
        position, clean = words.positions[slot] + 0, 0
        while clean < size and 0 < text[position + clean] & CODE <= TAG_LETTERS:
            clean += 1
        if clean < size:
            continue
        if size == MAX_TAG or rules.termini:
            align_around_tag(text, position, size, prefix, rules, tables, shortlist)
        for side in range(0 if rules.termini else 2):
            node, edge = (last, position + size - 1) if side else (first, position)
            mass = int(graph.mass[node, side] * tables.units_per_da)
            reach = int(min(3.5 * graph.scale[node, side], 0.8) * tables.units_per_da)
            anchor = intact_end(text, edge, 2 * side - 1, mass, reach, tables)
            if anchor >= 0 and _is_new(buffers.visited, anchor * 2 + side):
                align_from_end(text, anchor, 1 - 2 * side, 0, rules, tables, shortlist)
    return int(stop - begin)


@kernel
def by_fragments(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    indexes: tuple[FragmentIndex, FragmentIndex],
) -> None:
    """Peaks that agree on a cleavage site of a protein already seen stand in for a tag."""
    text, rules = model.proteins.text, model.run.rules
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not _load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, buffers.spectrum, True)
            find_nodes(buffers.graph, buffers.spectrum, rules)
            for side in range(2):
                index = indexes[side]
                terminus = rules.c_term if side else rules.n_term
                for slot in range(_best_anchors(index, side, terminus, buffers)):
                    entry = buffers.tags[slot] & ITEM_MASK
                    anchor, bonus = index.anchors[entry], index.bonus[entry] + 0
                    align_from_end(
                        text, anchor, 1 - 2 * side, bonus, rules, buffers.tables, shortlists[i]
                    )


@inner
def _best_anchors(
    index: FragmentIndex, side: int, terminus: float, buffers: CandidateBuffers
) -> int:
    """The best nodes vote for the anchors that have a fragment of their mass."""
    graph, votes, best, count, floor = buffers.graph, buffers.votes, buffers.tags, 0, 0
    for node in range(graph.nodes):
        count = keep_best(best, count, _VOTING_NODES, pack(graph.gain[node], 0))
    least, count = packed_score(best[0]), 0
    for is_collecting in range(2):
        for node in range(graph.nodes):
            mass, reach = graph.mass[node, side] - terminus, min(2.5 * graph.scale[node, side], 0.6)
            if not 1 < mass < MAX_FRAGMENT - 1 or graph.gain[node] < least:
                continue
            first = np.uint64(index.offsets[int((mass - reach) * BINS_PER_DA)])
            stop = np.uint64(index.offsets[int((mass + reach) * BINS_PER_DA) + 1])
            if not is_collecting:
                gain = int(QUARTERS / 2 * graph.gain[node])
                for slot in range(first, stop):
                    votes[index.entries[slot]] = min(votes[index.entries[slot]] + gain, 255)
                continue
            for slot in range(first, stop):
                entry = index.entries[slot]
                score = 2 * votes[entry] + index.bonus[entry]
                if score > floor and votes[entry]:
                    count = keep_best(best, count, _BEST_ANCHORS, score << ITEM_BITS | entry)
                    floor = best[0] >> ITEM_BITS if count == _BEST_ANCHORS else 0
                votes[entry] = 0
    return count
