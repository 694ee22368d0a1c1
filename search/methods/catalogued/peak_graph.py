"""MODi's first two stages: select peaks, and join those that lie one residue apart.

A run of joined peaks is a tag. It is forward if they are b ions, and reverse if they are y ions
(Kim et al., Nucleic Acids Research 2006).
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

# All set by judgement.
_CHARGE_MARGIN = 1  # nats by which one charge must be likelier, to rule the other out
_LEAST_DOUBLE_GAIN = 0.5  # nats that a peak must earn as a doubly charged ion, to be one
_JOIN_SCALES = 2.5  # the tolerance of a step, in units of its two peaks' summed error scales
_WIDEST_JOIN = 0.7  # Da, at any resolution


class TagParameters(Record):
    """The numbers of ChainSettings, as kernels take them."""

    peaks_per_100_da: float
    window: float  # m/z
    min_window_peaks: int
    max_window_peaks: int
    min_intensity: float  # a fraction of the highest peak's
    min_offset: float  # Da
    max_offset: float  # Da
    discard_rate: float
    mods_per_gap: int


class PeakGraph(Record):
    """The spectrum graph. A node is a selected peak at one charge, and an edge is a residue."""

    in_window: Array = field("i8", _WINDOWS)  # peaks selected in each m/z window
    order: Array = field("i8", _NODES)  # a heap that sorts the nodes by mass
    nodes: int
    mass: Array = field("f8", _NODES)  # Da; neutral, ascending
    scale: Array = field("f8", _NODES)  # Da, of that mass's error
    gain: Array = field("f8", _NODES)  # nats that the peak earns as its likeliest ion
    # By direction (heavier, lighter), node and residue code: the next node, or -1.
    step: Array = field("i2", (2, _NODES, LETTERS))
    offset: Array = field("f8", 2)  # Da that each side's likeliest ion adds to its residues


def tag_parameters(settings: ChainSettings) -> TagParameters:
    parameters = record(TagParameters)
    for name in TagParameters.dtype.names or ():
        parameters[name] = getattr(settings, name)
    return parameters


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
def select_peaks(graph: PeakGraph, spectrum: Spectrum, parameters: TagParameters) -> None:
    """Make nodes of the highest peaks overall, and of the highest in each m/z window.

    A heavier precursor gets more of them.
    """
    for window in range(_WINDOWS):
        graph.in_window[window] = 0
    count, overall = 0, parameters.peaks_per_100_da * spectrum.mass / 100
    for rank in range(spectrum.peaks):
        window = int(spectrum.mz[rank] / parameters.window)
        room = parameters.max_window_peaks if rank < overall else parameters.min_window_peaks
        if (
            graph.in_window[window] < room
            and spectrum.share[rank] >= parameters.min_intensity * spectrum.share[0]
        ):
            graph.in_window[window] += 1
            single, double = _gain(spectrum, rank, 1), _gain(spectrum, rank, 2)
            lowest = 1 + (double > single + _CHARGE_MARGIN)
            highest = 1 + (double > max(single - _CHARGE_MARGIN, _LEAST_DOUBLE_GAIN))
            for charge in range(lowest, highest + 1):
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
def _link(graph: PeakGraph, side: int, node: int, code: int, other: int) -> None:
    """Add an edge, unless a better node is already one such residue away."""
    known = graph.step[side, node, code]
    if known < 0 or graph.gain[other] > graph.gain[known]:
        graph.step[side, node, code] = other


@inner
def join_peaks(graph: PeakGraph, rules: Rules) -> None:
    """Join the nodes whose masses differ by one residue."""
    for node in range(graph.nodes):
        for code in range(LETTERS):
            graph.step[0, node, code] = graph.step[1, node, code] = -1
    for code in range(1, LETTERS):
        first = 0
        for node in range(graph.nodes):
            wanted = graph.mass[node] + rules.residue_mass[code]
            while first < graph.nodes and graph.mass[first] < wanted - _WIDEST_JOIN:
                first += 1
            for other in range(first, graph.nodes):
                error = graph.mass[other] - wanted
                if error > _WIDEST_JOIN:
                    break
                if abs(error) < _JOIN_SCALES * (graph.scale[node] + graph.scale[other]):
                    _link(graph, 0, node, code, other)
                    _link(graph, 1, other, code, node)
