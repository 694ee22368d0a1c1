"""The spectrum graph (Dancik et al. 1999), whose best paths are the sequence tags.

A node is a cleavage that peaks suggest, and an edge joins two nodes one residue apart.
"""

import math

import numpy as np

from ptmdb.search.chemistry.masses import PROTON, TAG_LETTERS, WATER
from ptmdb.search.kernels.heap import ITEM_MASK, best_first, keep_best, pack, packed_score
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, bits_of, convert, gather, load, padded, view, where
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.kernels.sorting import keep_highest, sort_highest_first
from ptmdb.search.limits import MAX_MASS, MAX_PEAKS
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, OFFSET
from ptmdb.search.scoring.spectrum import Spectrum, best_gain
from ptmdb.search.space import Rules

MAX_NODES = 200  # a node's number must fit a byte
MAX_TAG = 5
_INTERPRETATIONS = MAX_PEAKS * MAIN_TYPES + 2
_EDGES = 12  # from one node
_LEAST_GAIN = 0.6  # nats that a peak must score as an ion to make a node
_WIDEST_GAP = 0.7  # Da that an edge may be off
_CELLS_PER_DA = 8
_LAST_CELL = int(MAX_MASS * _CELLS_PER_DA)
_CODE_BITS = 4  # of an edge's number within its node


class SpectrumGraph(Record):
    """One spectrum's graph. Nodes are in order of prefix mass, and scores are in nats."""

    # The interpretations, packed with a key to sort by. Each is one peak taken as one ion type.
    order: Array = field("i8", padded(_INTERPRETATIONS + 1))
    by_mass: Array = field("i8", MAX_NODES)
    # Prefix mass (Da), gain, scale (Da), side.
    interpretation: Array = field("f8", (_INTERPRETATIONS + 1, 4))
    nodes: int  # how many
    mass: Array = field("f8", (MAX_NODES, 2))  # Da, of the prefix and of the suffix
    scale: Array = field("f8", (MAX_NODES, 2))  # Da, of the errors of those two
    own_scale: Array = field("f8", MAX_NODES)  # Da, without the precursor's error
    gain: Array = field("f8", MAX_NODES)  # each node's score
    # By prefix mass: 1 + the first node that an edge may reach there, or 0.
    first_near: Array = field("u1", _LAST_CELL + 1)
    residue: Array = field("f8", padded(TAG_LETTERS))  # Da, ascending
    edges: Array = field("i8", MAX_NODES)  # how many leave each node
    target: Array = field("i8", (MAX_NODES, _EDGES))  # the node that each edge leads to
    code: Array = field("i8", (MAX_NODES, _EDGES))  # its residue
    # Its target's score, less a penalty for the mass error.
    worth: Array = field("f8", (MAX_NODES, _EDGES))
    # The best score that so many more edges can add.
    reach: Array = field("f8", (MAX_TAG + 1, MAX_NODES))
    path: Array = field("i8", (MAX_TAG + 1, 2))  # the stack of `best_tags`: node, next edge
    total: Array = field("f8", MAX_TAG + 1)  # the score at each depth of that stack


def lightest_first(rules: Rules) -> Array:
    """The codes of the residues that tags are made of, by ascending mass."""
    return 1 + np.argsort(rules.residue_mass[1 : TAG_LETTERS + 1], kind="stable")


@leaf
def _interpret(
    graph: SpectrumGraph, slot: int, mass: float, gain: float, scale: float, side: int
) -> None:
    own = graph.interpretation[np.uint64(slot)]
    own[0], own[1], own[2], own[3] = mass, gain, scale, side


@inner
def find_nodes(graph: SpectrumGraph, spectrum: Spectrum, rules: Rules) -> None:
    """Interpret each peak as each main ion, and merge those that show one cleavage into a node."""
    whole, strongest = spectrum.mass - WATER, best_gain(spectrum, min(8, spectrum.peaks - 1), 1)
    _interpret(graph, 0, rules.n_term, strongest, 0.5 * spectrum.scale[0], 0)
    _interpret(graph, 1, whole - rules.c_term, strongest, 0.5 * spectrum.scale[0], 1)
    count = 0
    for side in range(2):
        for slot in range(spectrum.main_count[side]):
            ion = spectrum.types[side, slot]
            charge, offset = CHARGE[ion], OFFSET[ion]
            for rank in range(spectrum.peaks):
                mass, gain = (
                    (spectrum.mz[rank] - PROTON) * charge - offset,
                    best_gain(spectrum, rank, ion),
                )
                prefix = whole - mass if side else mass
                _interpret(graph, count + 2, prefix, gain, spectrum.scale[rank] * charge, side)
                graph.order[np.uint64(count)] = pack(gain, count + 2)
                count += (mass > 50) & (mass < whole - 50) & (gain > _LEAST_GAIN)
    count = keep_highest(graph.order, count, MAX_NODES - 2) + 2
    graph.order[count - 2], graph.order[count - 1] = 0, 1
    for i in range(count):
        interpretation = graph.order[i] & ITEM_MASK
        graph.order[i] = pack(-3 * graph.interpretation[interpretation, 0], interpretation)
    sort_highest_first(graph.order, count, graph.by_mass)
    graph.nodes = 0
    for packed in graph.by_mass[:count]:
        _merge(graph, spectrum, graph.interpretation[packed & ITEM_MASK])


@leaf
def _merge(graph: SpectrumGraph, spectrum: Spectrum, interpretation: Array) -> None:
    """Add an interpretation to the last node if their masses agree, or else start a node."""
    prefix, gain, scale, side = (
        interpretation[0],
        interpretation[1],
        interpretation[2],
        int(interpretation[3]),
    )
    suffix, mirrored = (
        spectrum.mass - WATER - prefix,
        math.sqrt(scale * scale + spectrum.mass_scale**2),
    )
    prefix_scale, suffix_scale = (mirrored, scale) if side else (scale, mirrored)
    node = graph.nodes - 1
    if node < 0 or prefix - graph.mass[node, 0] > min(
        2 * (prefix_scale + graph.scale[node, 0]), 0.6
    ):
        node += 1
        graph.nodes, graph.gain[node], graph.own_scale[node] = node + 1, 0.0, math.inf
        graph.scale[node, 0] = graph.scale[node, 1] = math.inf
    graph.gain[node] += gain
    graph.own_scale[node] = min(graph.own_scale[node], scale)
    if prefix_scale < graph.scale[node, 0]:
        graph.mass[node, 0], graph.scale[node, 0] = prefix, prefix_scale
    if suffix_scale < graph.scale[node, 1]:
        graph.mass[node, 1], graph.scale[node, 1] = suffix, suffix_scale


@leaf
def _cell(mass: float) -> int:
    return min(max(int(mass * _CELLS_PER_DA), 0), _LAST_CELL)


@inner
def _mark_nodes(graph: SpectrumGraph, width: float, present: bool) -> None:
    """Enter the nodes in `first_near`, `width` Da each way, or clear them from it."""
    for node in range(graph.nodes - 1, -1, -1):
        mass = graph.mass[node, 0]
        for cell in range(_cell(mass - width), _cell(mass + width) + 1):
            graph.first_near[cell] = (node + 1) * present


@inner
def find_edges(graph: SpectrumGraph, rules: Rules, by_mass: Array) -> None:
    """Join the nodes that lie a residue apart. `by_mass` is the residue codes, lightest first."""
    widest, least, most = 0.0, math.inf, 0.0
    for node in range(graph.nodes):
        whole = graph.mass[node, 0] + graph.mass[node, 1]
        widest, least, most = (
            max(widest, graph.own_scale[node]),
            min(least, whole),
            max(most, whole),
        )
    width = min(5 * widest + most - least, _WIDEST_GAP)
    _mark_nodes(graph, width, True)
    for slot in range(TAG_LETTERS):
        graph.residue[slot] = rules.residue_mass[by_mass[slot]]
    for node in range(graph.nodes - 1, -1, -1):
        edges = near = 0
        for slot in range(0, TAG_LETTERS, LANES):
            cells = convert(
                (load(graph.residue, slot) + graph.mass[node, 0]) * _CELLS_PER_DA, np.int32
            )
            cells = view(cells, np.uint32)
            firsts = gather(graph.first_near, where(cells < _LAST_CELL, cells, _LAST_CELL))
            near |= bits_of(firsts > node + 1) << slot
        near &= ~(-1 << TAG_LETTERS)
        for size in range(MAX_TAG + 1):
            graph.reach[size, node] = -math.inf if size else 0.0
        while near:
            code, near = by_mass[lowest_bit(near)], near & near - 1
            residue = rules.residue_mass[code]
            first = np.int64(graph.first_near[np.uint64(_cell(graph.mass[node, 0] + residue))]) - 1
            for other in range(first, graph.nodes):
                gap = graph.mass[other, 0] - graph.mass[node, 0]
                if gap > residue + width or edges == _EDGES:
                    break
                back_gap = graph.mass[node, 1] - graph.mass[other, 1]
                scale = graph.own_scale[node] + graph.own_scale[other]
                error = min(abs(gap - residue), abs(back_gap - residue)) / scale
                if error < 2.5 and gap > residue - width:
                    graph.target[node, edges], graph.code[node, edges] = other, code
                    worth = graph.worth[node, edges] = graph.gain[other] - 0.5 * error * error
                    edges += 1
                    for size in range(1, MAX_TAG + 1):
                        onward = worth + graph.reach[size - 1, other]
                        graph.reach[size, node] = max(graph.reach[size, node], onward)
        graph.edges[node] = edges
    _mark_nodes(graph, width, False)


@inner
def best_tags(graph: SpectrumGraph, size: int, tags: Array) -> int:
    """Fill `tags` with the best paths of `size` residues, best first, and return their number.

    Each is an int64 that `read_tag` unpacks. The search is depth first, with branch and bound.
    """
    count, floor = 0, -1e9
    for first in range(graph.nodes):
        depth = 0
        graph.path[0, 0], graph.path[0, 1], graph.total[0] = first, 0, graph.gain[first]
        while depth >= 0:
            node, edge = graph.path[depth, 0], graph.path[depth, 1]
            if graph.total[depth] + graph.reach[size - depth, node] <= floor:
                depth -= 1
            elif depth == size:
                item = 0
                for i in range(size - 1, -1, -1):
                    item = item << _CODE_BITS | graph.path[i, 1] - 1
                count = keep_best(
                    tags, count, len(tags), pack(graph.total[depth], item << 8 | first)
                )
                floor = packed_score(tags[0]) if count == len(tags) else floor
                depth -= 1
            elif edge == graph.edges[node]:
                depth -= 1
            else:
                graph.path[depth, 1] = edge + 1
                graph.path[depth + 1, 0], graph.path[depth + 1, 1] = graph.target[node, edge], 0
                graph.total[depth + 1] = graph.total[depth] + graph.worth[node, edge]
                depth += 1
    best_first(tags, count)
    return count


@inner
def read_tag(graph: SpectrumGraph, tag: int, size: int) -> tuple[int, int, int]:
    """A tag's first node, its last node, and its residues as a number in base TAG_LETTERS."""
    first = node = tag & 255
    word, edges = 0, (tag & ITEM_MASK) >> 8
    for _ in range(size):
        edge = edges & (1 << _CODE_BITS) - 1
        word, node = word * TAG_LETTERS + graph.code[node, edge] - 1, graph.target[node, edge]
        edges >>= _CODE_BITS
    return first, node, word
