"""Candidates by sequence tags (Mann and Wilm 1994), as in MODa (Na, Bandeira and Paek 2012)."""

import numpy as np

from ptmdb.search.candidates.graph import (
    MAX_TAG,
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
from ptmdb.search.kernels.jit import inner, kernel, leaf, prefetch
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import Rules

# By the size of a tag that is looked up without a flank: how many are, and their hits together.
_WORD_TAGS = np.array([0, 0, 0, 10, 24, 40])
_WORD_HITS = np.array([0, 0, 0, 200, 700, 2500])
_NO_ENZYME_HITS = np.array([0, 0, 0, 30_000, 15_000, 5000])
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
                buffers.visited[cell] = 0
            count = best_tags(graph, 3, buffers.tags[:THREE_MER_TAGS])
            first = min(count, _FIRST_TAGS)
            _align_flanks(text, index, range(first), rules, buffers, shortlists[i])
            if _lead(shortlists[i]) > QUARTERS * _SURE_LEAD:
                continue
            _align_flanks(text, index, range(first, count), rules, buffers, shortlists[i])
            budget = _WORD_HITS if rules.termini else _NO_ENZYME_HITS
            for size in range(MAX_TAG, 2, -1):
                room = budget[size]
                for rank in range(best_tags(graph, size, buffers.tags[: _WORD_TAGS[size]])):
                    tag = buffers.tags[rank]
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
    graph, hits = buffers.graph, 0
    for rank in ranks:
        first, last, word = read_tag(graph, buffers.tags[rank], 3)
        most = _MOST_HITS * 4 // (4 + rank)
        flank, scale = graph.mass[first, 0] - rules.n_term, graph.scale[first, 0]
        hits = _look_up_flank(index.n_flanks, word, flank, scale, 0, most, hits, buffers)
        flank, scale = graph.mass[last, 1] - rules.c_term, graph.scale[last, 1]
        hits = _look_up_flank(index.c_flanks, word, flank, scale, 1, most, hits, buffers)
    for slot in range(hits):
        prefetch(text, buffers.hits[min(slot + AHEAD, hits - 1)] >> 1)
        anchor, step = buffers.hits[slot] >> 1, 1 - 2 * (buffers.hits[slot] & 1)
        align_from_end(text, anchor, step, 0, rules, buffers.tables, shortlist)


@leaf
def _is_new(visited: Array, hit: int) -> bool:
    cell = (hit * 2654435761 >> 12) & (VISITED - 1)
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
    """Append the new anchors of a 3-mer with this flank mass (Da) to the hits; return their total.

    A tag with over `most` anchors is too common to help, and adds none.
    """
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
    """Align the peptides at each place of a tag and return the number of places, or 0 if over
    `room`.
    """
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
        prefetch(text, words.positions[min(slot + AHEAD, stop - 1)] + 0)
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
