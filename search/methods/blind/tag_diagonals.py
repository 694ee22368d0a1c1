"""Diagonals for an alignment from sequence tags, as in MODa (Na, Bandeira and Paek 2012).

Where a path of the spectrum graph spells a part of the peptide, the mass before it in the spectrum,
less that before it in the peptide, is the sum of the shifts on that side.
"""

from ptmdb.search.candidates.graph import MAX_NODES, SpectrumGraph
from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.kernels.heap import ITEM_MASK, best_first, keep_best, pack
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner
from ptmdb.search.kernels.lanes import LANES, store
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.methods.blind.alignment import LAST, Alignment, add_diagonal, is_new_diagonal
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.priors import Priors, is_in_range
from ptmdb.search.scoring.spectrum import Spectrum

MATCHED_TAGS = 16  # that are ranked
_FROM_TAGS = 3  # the most diagonals that they add
_WORDS, _CODES = -(-MAX_NODES // 64), 24


class ShortPaths(Record):
    """The graph's paths of two residues. Tags of MODa's three seldom fit between two shifts."""

    first: Array = field("i8", (_CODES, _CODES, _WORDS))  # by their codes, a bit for each node


@inner
def list_paths(paths: ShortPaths, graph: SpectrumGraph) -> None:
    for word in range(0, _CODES * _CODES * _WORDS, LANES):
        store(paths.first, word, 0)
    for node in range(graph.nodes):
        for edge in range(graph.edges[node]):
            middle, code = graph.target[node, edge], graph.code[node, edge]
            for onward in range(graph.edges[middle]):
                paths.first[code, graph.code[middle, onward], node >> 6] |= 1 << (node & 63)


@inner
def _follow(graph: SpectrumGraph, ladder: Ladder, node: int, site: int) -> tuple[int, float]:
    """The residues after `site` that the best edges from a node spell, and that tag's score."""
    size, score = 0, graph.gain[node]
    while site + size + 1 < ladder.length:
        best = -1
        for edge in range(graph.edges[node]):
            if graph.code[node, edge] == ladder.code[site + size + 1] and (
                best < 0 or graph.worth[node, edge] > graph.worth[node, best]
            ):
                best = edge
        if best < 0:
            break
        node, size, score = graph.target[node, best], size + 1, score + graph.worth[node, best]
    return size, score


@inner
def _offset(graph: SpectrumGraph, table: Alignment, ladder: Ladder, node: int, site: int) -> float:
    """The diagonal, in Da, on which this node is the cleavage after `site`."""
    prefix = graph.mass[node, 0]
    if graph.scale[node, 1] < graph.scale[node, 0]:  # a suffix ion shows it
        prefix = ladder.mass - WATER + table.offset[LAST] - graph.mass[node, 1]
    return float(prefix - ladder.prefix[site])


@inner
def add_tag_diagonals(
    table: Alignment,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    graph: SpectrumGraph,
    paths: ShortPaths,
    tags: Array,
) -> None:
    """Add the diagonals of the best tags that match the peptide. `tags` is a heap, overwritten."""
    count, delta = 0, table.offset[LAST]
    reach = min(3 * (spectrum.typical_scale + spectrum.mass_scale), 0.5)
    for site in range(1, ladder.length - 2):
        for word in range(_WORDS):
            nodes = paths.first[ladder.code[site + 1], ladder.code[site + 2], word]
            while nodes:
                first, nodes = 64 * word + lowest_bit(nodes), nodes & nodes - 1
                offset = _offset(graph, table, ladder, first, site)
                is_possible = is_in_range(priors, offset) and is_in_range(priors, delta - offset)
                if is_possible and is_new_diagonal(table, offset, reach):
                    size, score = _follow(graph, ladder, first, site)
                    if size >= 2:
                        count = keep_best(tags, count, MATCHED_TAGS, pack(score, first << 8 | site))
    best_first(tags, count)
    most = table.diagonals + _FROM_TAGS
    for tag in tags[:count]:
        offset = _offset(graph, table, ladder, (tag & ITEM_MASK) >> 8, tag & 255)
        if table.diagonals < most and is_new_diagonal(table, offset, reach):
            add_diagonal(table, spectrum, ladder, priors, offset, spectrum.typical_scale)
