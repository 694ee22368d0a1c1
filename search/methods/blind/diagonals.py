"""Diagonals for an alignment from the intense peaks that are still unexplained."""

import math

import numpy as np

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.kernels.heap import ITEM_MASK, pack
from ptmdb.search.kernels.instructions import count_bits, lowest_bit
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, bits_of, lane_numbers, load, padded, store
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.kernels.sorting import keep_highest, sort_highest_first
from ptmdb.search.limits import MAX_LENGTH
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
_MOST_OFFSETS = _PEAKS * MAIN_TYPES * MAX_LENGTH
_CELLS = 1 << 16
_FROM_PEAKS = 5  # the most diagonals that they add
_CONSIDERED = 32
_LEAST_GAIN = 1.2  # nats that a peak must be able to score as an ion
_PRIOR_WEIGHT = 0.7  # of a known shift's log odds, when offsets are ranked


class OffsetHistogram(Record):
    """A histogram of the offsets between unexplained peaks and the peptide's prefix masses."""

    place: Array = field("f8", padded(_MOST_OFFSETS))  # of each offset, in cells
    gain: Array = field("f4", padded(_MOST_OFFSETS))  # nats, of its peak
    # The nats in each cell, and their sum times their places within the cell.
    cells: Array = field("f4", (_CELLS, 2))
    filled: Array = field("i8", 2 * _MOST_OFFSETS + 1)  # the cells in use
    ranked: Array = field("i8", padded(2 * _MOST_OFFSETS + 1))  # those, packed with a score
    best: Array = field("i8", _CONSIDERED)


@leaf
def _list_offsets(
    histogram: OffsetHistogram,
    spectrum: Spectrum,
    ladder: Ladder,
    whole: float,
    low: float,
    high: float,
    width: float,
) -> int:
    """List the offsets from `low` to `high` Da, for cells `width` Da wide. Returns how many."""
    count = peaks = 0
    for rank in range(spectrum.peaks):
        if ladder.gain[rank] > 0.5 * best_gain(spectrum, rank, 1):
            continue
        peaks += 1
        if peaks > _PEAKS:
            break
        for side in range(2):
            for slot in range(spectrum.main_count[side]):
                ion = spectrum.types[side, slot]
                gain = best_gain(spectrum, rank, ion)
                mass = (spectrum.mz[rank] - PROTON) * CHARGE[ion] - OFFSET[ion]
                is_used = (gain >= _LEAST_GAIN) & (mass > 50) & (mass < whole - 50)
                prefix = whole - mass if side else mass
                for first in range(1, ladder.length, LANES):
                    offsets = prefix - load(ladder.prefix, first)
                    is_inside = (offsets > low) & (offsets < high)
                    inside = bits_of(is_inside & (lane_numbers() < ladder.length - first)) * is_used
                    # Prefixes ascend, so those inside are consecutive.
                    offsets = prefix - load(ladder.prefix, first + lowest_bit(inside) % LANES)
                    store(histogram.place, count, (offsets - low) * (1 / width))
                    store(histogram.gain, count, gain)
                    count += count_bits(inside)
    return count


@leaf
def _offset(histogram: OffsetHistogram, cell: int, low: float, width: float) -> float:
    """The mean offset in a cell, in Da."""
    return float(low + (cell + histogram.cells[cell, 1] / histogram.cells[cell, 0]) * width)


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
    filled, cells = 0, histogram.cells
    for entry in range(
        np.uint64(_list_offsets(histogram, spectrum, ladder, whole, low, high, width))
    ):
        place, gain = histogram.place[entry], histogram.gain[entry]
        for step in range(2):
            cell = np.uint64(int(place) + step)
            histogram.filled[np.uint64(filled)] = cell
            filled += cells[cell, 0] == 0
            cells[cell, 0] += gain
            cells[cell, 1] += gain * (place - np.int64(cell))
    for entry in range(np.uint64(filled)):
        number = histogram.filled[entry]
        histogram.ranked[entry] = pack(cells[np.uint64(number), 0], number)
    count, chance = keep_highest(histogram.ranked, filled, _CONSIDERED), priors.unknown * 2 * width
    for slot in range(count):
        number = histogram.ranked[slot] & ITEM_MASK
        offset, odds = _offset(histogram, number, low, width), 1.0
        for mass in (offset, delta - offset):
            odds *= (
                1 + best_rate(priors, mass, width, ladder.all_bits, ladder.all_contexts) / chance
            )
        histogram.ranked[slot] = pack(cells[number, 0] + _PRIOR_WEIGHT * math.log(odds), number)
    sort_highest_first(histogram.ranked, count, histogram.best)
    most = table.diagonals + _FROM_PEAKS
    for slot in range(count):
        offset = _offset(histogram, histogram.best[slot] & ITEM_MASK, low, width)
        if table.diagonals == most:
            break
        if is_new_diagonal(table, offset, width):
            add_diagonal(table, spectrum, ladder, priors, offset, 0.8 * spectrum.typical_scale)
    for number in histogram.filled[:filled]:
        cells[np.uint64(number), 0] = cells[np.uint64(number), 1] = 0.0
