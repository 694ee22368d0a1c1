"""Diagonals for an alignment from the intense peaks that are still unexplained."""

import math

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.kernels.heap import ITEM_MASK, best_first, keep_best, pack
from ptmdb.search.kernels.jit import inner
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.methods.blind.alignment import (
    LAST,
    Alignment,
    add_diagonal,
    is_new_diagonal,
)
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, OFFSET
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.priors import Priors, best_rate
from ptmdb.search.scoring.spectrum import Spectrum, best_gain
from ptmdb.search.space import Rules

_PEAKS = 40  # the most intense unexplained peaks that are used
_MOST_FILLED = 4096
_CELLS = 1 << 16
_FROM_PEAKS = 5  # the most diagonals that they add
_CONSIDERED = 32
_LEAST_GAIN = 1.2  # nats that a peak must be able to score as an ion
_PRIOR_WEIGHT = 0.7  # of a known shift's log odds, when offsets are ranked


class OffsetHistogram(Record):
    """A histogram of the offsets between unexplained peaks and the peptide's prefix masses."""

    weight: Array = field("f4", _CELLS)  # nats, summed over the peaks in each cell
    moment: Array = field("f4", _CELLS)  # weight times the place within the cell
    filled: Array = field("i8", _MOST_FILLED)  # the cells in use
    best: Array = field("i8", _CONSIDERED)  # a heap of the best cells


@inner
def add_peak_diagonals(
    table: Alignment,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    rules: Rules,
    histogram: OffsetHistogram,
) -> None:
    """Add the diagonals that best explain the intense peaks that the last score left over."""
    delta, whole = table.offset[LAST], spectrum.mass - WATER
    whole += ladder.mass + delta - spectrum.mass
    low = max(rules.min_shift + min(delta, 0.0), delta - rules.max_shift - max(delta, 0.0))
    high = min(rules.max_shift + max(delta, 0.0), delta - rules.min_shift - min(delta, 0.0))
    scale = math.sqrt(spectrum.typical_scale**2 + spectrum.mass_scale**2)
    width = max(min(3 * scale, 0.5), (high - low) / (_CELLS - 4))
    filled = peaks = 0
    for rank in range(spectrum.peaks):
        if ladder.gain[rank] > 0.5 * best_gain(spectrum, rank, 1):
            continue
        peaks += 1
        if peaks > _PEAKS:
            break
        for side in range(2):
            for slot in range(spectrum.type_count[side]):
                ion = spectrum.types[side, slot]
                gain = best_gain(spectrum, rank, ion) if ion < MAIN_TYPES else 0.0
                mass = (spectrum.mz[rank] - PROTON) * CHARGE[ion] - OFFSET[ion]
                if gain < _LEAST_GAIN or not 50 < mass < whole - 50:
                    continue
                for i in range(1, ladder.length):
                    offset = (whole - mass if side else mass) - ladder.prefix[i]
                    if low < offset < high and filled < _MOST_FILLED - 1:
                        place = (offset - low) / width
                        for cell in range(int(place), int(place) + 2):
                            histogram.filled[filled] = cell
                            filled += histogram.weight[cell] == 0
                            histogram.weight[cell] += gain
                            histogram.moment[cell] += gain * (place - cell)
    count = 0
    for entry in range(filled):
        cell = histogram.filled[entry]
        count = keep_best(histogram.best, count, _CONSIDERED, pack(histogram.weight[cell], cell))
    kept, chance = 0, priors.unknown * 2 * width
    for slot in range(count):
        cell = histogram.best[slot] & ITEM_MASK
        offset = low + (cell + histogram.moment[cell] / histogram.weight[cell]) * width
        worth = histogram.weight[cell]
        for mass in (offset, delta - offset):
            rate = best_rate(priors, mass, width, ladder.all_bits, ladder.all_contexts)
            worth += _PRIOR_WEIGHT * math.log(1 + rate / chance)
        kept = keep_best(histogram.best, kept, _CONSIDERED, pack(worth, cell))
    best_first(histogram.best, kept)
    most = table.diagonals + _FROM_PEAKS
    for slot in range(kept):
        cell = histogram.best[slot] & ITEM_MASK
        offset = low + (cell + histogram.moment[cell] / histogram.weight[cell]) * width
        if table.diagonals < most and is_new_diagonal(table, offset, width):
            add_diagonal(table, spectrum, ladder, priors, offset, 0.8 * spectrum.typical_scale)
    for entry in range(filled):
        histogram.weight[histogram.filled[entry]] = histogram.moment[histogram.filled[entry]] = 0.0
