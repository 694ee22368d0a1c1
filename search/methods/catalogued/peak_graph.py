"""MODi's first two stages: select peaks, and join those that lie one residue apart.

A run of joined peaks is a tag. It is forward if they are b ions, and reverse if they are y ions.
"""

import math

from ptmdb.search.chemistry.masses import ALPHABET, PROTON
from ptmdb.search.kernels.heap import ITEM_MASK, best_first, keep_best, pack
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, OFFSET
from ptmdb.search.scoring.spectrum import Spectrum, best_gain
from ptmdb.search.space import Rules
from ptmdb.search.spectra.peaks import MAX_MZ

LETTERS = len(ALPHABET)
_NODES = 2 * MAX_PEAKS
_WINDOWS = int(MAX_MZ / ChainSettings.RANGES["window"][0]) + 2


class TagParameters(Record):
    peaks_per_100_da: float
    window: float
    min_window_peaks: int
    max_window_peaks: int
    min_intensity: float
    min_offset: float
    max_offset: float
    discard_rate: float
    mods_per_gap: int


# A node is a selected peak at one charge.


class PeakGraph(Record):
    in_window: Array = field("i8", _WINDOWS)
    order: Array = field("i8", _NODES)
    nodes: int
    mass: Array = field("f8", _NODES)  # neutral, ascending
    scale: Array = field("f8", _NODES)
    gain: Array = field("f8", _NODES)
    step: Array = field(
        "i2", (2, _NODES, LETTERS)
    )  # the node one residue heavier, and lighter; or -1
    offset: Array = field("f8", 2)  # of each side's likeliest ion, on top of its residues


def parameters(settings: ChainSettings) -> Record:
    given = record(TagParameters)
    for name in TagParameters.dtype.names or ():
        given[name] = getattr(settings, name)
    return given


@inner
def _gain(spectrum: Spectrum, rank: int, charge: int) -> float:
    """What a peak would earn as its likeliest main ion of this charge."""
    best = -math.inf
    for side in range(2):
        for ion in spectrum.types[side, : spectrum.type_count[side]]:
            if ion < MAIN_TYPES and CHARGE[ion] == charge:
                best = max(best, best_gain(spectrum, rank, ion))
    return best


@inner
def select_peaks(graph: Record, spectrum: Spectrum, given: Record) -> None:
    """The highest peaks overall, more for a heavier precursor, and the highest of each window."""
    for window in range(_WINDOWS):
        graph.in_window[window] = 0
    count, overall = 0, given.peaks_per_100_da * spectrum.mass / 100
    for rank in range(spectrum.peaks):
        window = int(spectrum.mz[rank] / given.window)
        room = given.max_window_peaks if rank < overall else given.min_window_peaks
        if (
            graph.in_window[window] < room
            and spectrum.share[rank] >= given.min_intensity * spectrum.share[0]
        ):
            graph.in_window[window] += 1
            single, double = _gain(spectrum, rank, 1), _gain(spectrum, rank, 2)
            for charge in range(1 + (double > single + 1), 2 + (double > max(single - 1, 0.5))):
                lightest_first = pack(-spectrum.mz[rank] * charge, rank * 4 + charge)
                count = keep_best(graph.order, count, _NODES, lightest_first)
    best_first(graph.order, count)
    graph.nodes = count
    for node in range(count):
        rank, charge = (graph.order[node] & ITEM_MASK) >> 2, graph.order[node] & 3
        graph.mass[node] = (spectrum.mz[rank] - PROTON) * charge
        graph.scale[node], graph.gain[node] = (
            spectrum.scale[rank] * charge,
            _gain(spectrum, rank, charge),
        )
    for side in range(2):
        best = -1.0
        for ion in spectrum.types[side, : spectrum.type_count[side]]:
            odds = spectrum.odds[0, ion] + spectrum.odds[spectrum.peaks // 4, ion]
            if ion < MAIN_TYPES and CHARGE[ion] == 1 and odds > best:
                best, graph.offset[side] = odds, OFFSET[ion]


@leaf
def _link(graph: Record, side: int, node: int, code: int, other: int) -> None:
    known = graph.step[side, node, code]
    if known < 0 or graph.gain[other] > graph.gain[known]:
        graph.step[side, node, code] = other


@inner
def join_peaks(graph: Record, rules: Rules) -> None:
    for node in range(graph.nodes):
        for code in range(LETTERS):
            graph.step[0, node, code] = graph.step[1, node, code] = -1
    for code in range(1, LETTERS):
        first = 0
        for node in range(graph.nodes):
            wanted = graph.mass[node] + rules.residue_mass[code]
            while first < graph.nodes and graph.mass[first] < wanted - 0.7:
                first += 1
            for other in range(first, graph.nodes):
                error = graph.mass[other] - wanted
                if error > 0.7:
                    break
                if abs(error) < 2.5 * (graph.scale[node] + graph.scale[other]):
                    _link(graph, 0, node, code, other)
                    _link(graph, 1, other, code, node)
