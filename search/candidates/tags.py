"""Candidates by sequence tags (Mann and Wilm 1994), as in MODa (Na, Bandeira and Paek 2012)."""

import numpy as np

from ptmdb.search.candidates.graph import (
    MAX_TAG,
    SpectrumGraph,
    best_tags,
    find_edges,
    find_nodes,
    read_tag,
)
from ptmdb.search.candidates.proposals import (
    AHEAD,
    THREE_MER_TAGS,
    VISITED,
    CandidateBuffers,
    load_query,
)
from ptmdb.search.candidates.quick import (
    align_around_tag,
    align_from_end,
    intact_end,
    prefetch_peptide,
)
from ptmdb.search.candidates.shortlist import EMPTY, KEPT
from ptmdb.search.candidates.tables import QUARTERS, fill_tables
from ptmdb.search.chemistry.masses import TAG_LETTERS
from ptmdb.search.index.build import TagIndex
from ptmdb.search.index.proteome import CODE
from ptmdb.search.index.tag_index import (
    BUCKETS_PER_TAG,
    MAX_FLANK,
    STEPS_PER_DA,
    FlankIndex,
    WordIndex,
)
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.instructions import count_bits, lowest_bit, prefetch
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.lanes import LANES, bits_of, lane_numbers, load
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import Rules

# By the size of a tag that is looked up without a flank: how many are, and their hits together.
_WORD_TAGS = np.array([0, 0, 0, 10, 24, 40])
_WORD_HITS = np.array([0, 0, 0, 200, 700, 2500])
_NO_ENZYME_HITS = np.array([0, 0, 0, 30_000, 15_000, 5000])
_LOOKUPS_AHEAD = 4  # between a prefetch and its use
_MOST_HITS = 4000  # of the best tag; later tags get fewer, as a common tag says little
# No further tag is looked up if the first ones give a candidate that is so many nats ahead of the
# one so many places below it, which shows what chance scores. Judgements.
_FIRST_TAGS, _SURE_LEAD, _CHANCE_RANK = 24, 15.0, 8


@kernel
def by_tags(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    buffers: CandidateBuffers,
    index: TagIndex,
) -> None:
    """Shortlist the peptides that hold one of the spectrum's best tags, whatever their mass.

    numbers: (n,) indices into `queries`.
    shortlists: (n, room) packed candidates, best first.
    """
    text, rules, graph = model.proteins.text, model.run.rules, buffers.graph
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not load_query(model, queries, numbers[i], charge, shortlists[i], buffers):
                continue
            fill_tables(buffers.tables, buffers.spectrum, True)
            find_nodes(graph, buffers.spectrum, rules)
            find_edges(graph, rules, buffers.by_mass)
            for cell in range(VISITED):
                buffers.visited[np.uint64(cell)] = 0
            count = best_tags(graph, 3, buffers.tags[:THREE_MER_TAGS])
            first = min(count, _FIRST_TAGS)
            _align_flanks(text, index, range(first), rules, buffers, shortlists[i])
            if _lead(shortlists[i]) > QUARTERS * _SURE_LEAD:
                continue
            _align_flanks(text, index, range(first, count), rules, buffers, shortlists[i])
            budget = _WORD_HITS if rules.termini else _NO_ENZYME_HITS
            for size in range(MAX_TAG, 2, -1):
                room = budget[size]
                count = best_tags(graph, size, buffers.tags[: _WORD_TAGS[size]])
                for tag in buffers.tags[:count]:
                    prefetch(index.words.offsets, _five_mers(graph, tag, size)[0])
                for tag in buffers.tags[:count]:
                    first = index.words.offsets[_five_mers(graph, tag, size)[0]]
                    prefetch(index.words.positions, first + 0)
                for tag in buffers.tags[:count]:
                    room -= _look_up_word(
                        text, index.words, tag, size, room, rules, buffers, shortlists[i]
                    )


@leaf
def _lead(shortlist: Array) -> int:
    """Quarters by which the best new candidate is above the `_CHANCE_RANK`-th, or 0."""
    for best in range(len(shortlist) - _CHANCE_RANK):
        if shortlist[best] >> ITEM_BITS < KEPT // 2 and shortlist[best + _CHANCE_RANK] != EMPTY:
            return int(
                (shortlist[best] >> ITEM_BITS) - (shortlist[best + _CHANCE_RANK] >> ITEM_BITS)
            )
    return 0


@inner
def _align_flanks(
    text: Array,
    index: TagIndex,
    ranks: range,
    rules: Rules,
    buffers: CandidateBuffers,
    shortlist: Array,
) -> None:
    """Offer the peptides that have one of these 3-mers of `buffers.tags`, and a flank of it."""
    # Each step starts to load what the next one reads, as nearly every access misses the cache.
    graph, lookups, count, hits = buffers.graph, buffers.ballots, 0, 0
    for rank in ranks:
        first, last, word = read_tag(graph, buffers.tags[rank], 3)
        for side in range(2):
            node, terminus = (last, rules.c_term) if side else (first, rules.n_term)
            flank, reach = (
                graph.mass[node, side] - terminus,
                min(3.5 * graph.scale[node, side], 0.8),
            )
            if -reach < flank < MAX_FLANK - 1:
                base = word * BUCKETS_PER_TAG << 8
                lookups[count, 0] = base + int(max(flank - reach, 0.0) * STEPS_PER_DA)
                lookups[count, 1] = base + int((flank + reach) * STEPS_PER_DA)
                lookups[count, 2] = 2 * rank + side
                prefetch(
                    (index.c_flanks if side else index.n_flanks).offsets, lookups[count, 0] >> 8
                )
                count += 1
    for at in range(-_LOOKUPS_AHEAD, count):
        if at + _LOOKUPS_AHEAD < count:
            low, _, number = lookups[at + _LOOKUPS_AHEAD]
            _prefetch_bucket(index.c_flanks if number & 1 else index.n_flanks, low >> 8)
        if at >= 0:
            low, high, number = lookups[at]
            flanks, most = (
                index.c_flanks if number & 1 else index.n_flanks,
                _MOST_HITS * 4 // (4 + number // 2),
            )
            hits = _look_up_flank(flanks, low, high, number & 1, most, hits, buffers)
    for slot in range(-AHEAD, hits):
        if slot + AHEAD < hits:
            hit = buffers.hits[slot + AHEAD]
            prefetch_peptide(text, hit >> 1, 1 - 2 * (hit & 1))
        if slot >= 0:
            hit = buffers.hits[slot]
            align_from_end(text, hit >> 1, 1 - 2 * (hit & 1), 0, rules, buffers.tables, shortlist)


@leaf
def _prefetch_bucket(index: FlankIndex, bucket: int) -> None:
    first, stop = index.offsets[bucket] + 0, index.offsets[bucket + 1] + 0
    prefetch(index.steps, first)
    prefetch(index.steps, min(first + 64, stop))
    for slot in range(first, min(stop, first + 64), 16):
        prefetch(index.anchors, slot)


@leaf
def _is_new(visited: Array, hit: int) -> bool:
    cell = (hit * 2654435761 >> 12) & (VISITED - 1)
    is_new = visited[cell] != hit
    visited[cell] = hit
    return bool(is_new)


@inner
def _look_up_flank(
    index: FlankIndex,
    low: int,
    high: int,
    side: int,
    most: int,
    hits: int,
    buffers: CandidateBuffers,
) -> int:
    """Append the new anchors of a 3-mer and a flank to the hits, and return the hits' number.

    low, high: the least and greatest flank, each as 256 * its bucket + its step.
    A tag with over `most` anchors is too common to help, and adds none.
    """
    before = hits
    for bucket in range(low >> 8, (high >> 8) + 1):
        first, stop = index.offsets[bucket] + 0, index.offsets[bucket + 1] + 0
        least, greatest = max(low - (bucket << 8), 0), min(high - (bucket << 8), 255)
        for block in range(first, stop, LANES):
            steps = load(index.steps, block)
            found = bits_of(
                (steps >= least) & (steps <= greatest) & (lane_numbers() < stop - block)
            )
            if hits + count_bits(found) > min(before + most, len(buffers.hits)):
                return before
            while found:
                slot, found = block + lowest_bit(found), found & found - 1
                buffers.hits[hits] = index.anchors[slot] * 2 + side
                hits += 1
    kept = before
    for slot in range(before, hits):
        buffers.hits[kept] = buffers.hits[slot]
        kept += _is_new(buffers.visited, buffers.hits[slot])
    return kept


@leaf
def _five_mers(graph: SpectrumGraph, tag: int, size: int) -> tuple[int, int]:
    """The start and stop of the 5-mers that begin with a tag."""
    word, spread = read_tag(graph, tag, size)[2], 1
    for _ in range(MAX_TAG - size):
        spread *= TAG_LETTERS
    return word * spread, (word + 1) * spread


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
    """Align the peptides at each place of a tag and return the number of places, or 0 if over
    `room`.
    """
    graph, tables = buffers.graph, buffers.tables
    (first, last, _), (low, high) = read_tag(graph, tag, size), _five_mers(graph, tag, size)
    begin, stop = words.offsets[low] + 0, words.offsets[high] + 0
    if stop - begin > room:
        return 0
    prefix = max(0, int(graph.mass[first, 0] * tables.units_per_da))
    for slot in range(begin, min(begin + AHEAD, stop)):
        prefetch_peptide(text, words.positions[slot] - 10, 1)
    for slot in range(begin, stop):
        prefetch_peptide(text, words.positions[min(slot + AHEAD, stop - 1)] - 10, 1)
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
