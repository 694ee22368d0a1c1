"""Diagonals for an alignment from sets of common shifts that add up to the precursor's excess.

Their masses are exact, and two of them need no peak in between.
"""

import math

from ptmdb.search.kernels.instructions import count_bits
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, bits_of, load
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.methods.blind.alignment import (
    FIRST,
    LAST,
    Alignment,
    add_diagonal,
    is_new_diagonal,
)
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.peptidoform import NO_SCORE
from ptmdb.search.scoring.priors import LARGEST_SET, Priors, ShiftSet, prior_bin
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.spectra.accuracy import error_density

_MOST_OFFSETS = 40  # that are scored for one alignment
_KEPT = 2  # sets
_SAME_MASS = 0.002  # Da
# A set is dropped if its prior and its own peaks leave it so many nats behind one unknown shift,
# and is not even tried if its prior alone leaves it this far behind. Judgements.
_KEPT_WITHIN, _TRIED_WITHIN = 0.0, 10.0
_USUAL_SITES = 14


class SetDiagonals(Record):
    """The offsets that have been scored for one alignment, and the best sets so far."""

    count: int
    offset: Array = field("f8", _MOST_OFFSETS)  # Da
    gain: Array = field("f8", _MOST_OFFSETS)  # nats beyond the first and last diagonals'
    best: Array = field("f8", (_KEPT, LARGEST_SET))  # nats, then the one or two inner offsets


@inner
def _gain(
    table: Alignment,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    scored: SetDiagonals,
    offset: float,
) -> float:
    """What the cleavages on a diagonal score beyond those on the first and the last."""
    for i in range(scored.count):
        if abs(scored.offset[i] - offset) < _SAME_MASS:
            return float(scored.gain[i])
    if scored.count == _MOST_OFFSETS:
        return 0.0
    add_diagonal(table, spectrum, ladder, priors, offset, spectrum.mass_scale)
    table.diagonals -= 1
    gain, earned = 0.0, table.earned
    for i in range(1, ladder.length):
        gain += max(earned[table.diagonals, i] - max(earned[FIRST, i], earned[LAST, i]), 0.0)
    scored.offset[scored.count], scored.gain[scored.count] = offset, gain
    scored.count += 1
    return gain


@leaf
def _first_set(priors: Priors, mass: float) -> int:
    """The index of the first set that is heavier than `mass` Da."""
    i, lighter = priors.first_set[prior_bin(mass)] + 0, LANES
    while lighter == LANES:
        lighter = count_bits(bits_of(load(priors.set_mass, i) <= mass))
        i += lighter
    return int(i)


@inner
def next_set(
    priors: Priors, after: int, delta: float, scale: float, sites: int, least: float
) -> tuple[int, float]:
    """The next ShiftSet that fits `delta` ± `scale` Da, and its log density per Da; -1 for none.

    after: the index of the last one found, or -1 to begin.
    sites: the bits of the sites at hand.
    least: the least log density of interest.
    """
    i = after + 1 if after >= 0 else _first_set(priors, delta - 4 * scale)
    while priors.set_mass[i] <= delta + 4 * scale:
        shifts: ShiftSet = priors.sets[i]
        if shifts.sites[0] & sites and shifts.sites[1] & sites and shifts.sites[2] & sites:
            density = shifts.log_odds + math.log(error_density(delta - shifts.mass, scale))
            if density > least:
                return i, density
        i += 1
    return -1, 0.0


@inner
def unknown_density(priors: Priors) -> float:
    """The log density, per Da, of one unknown shift on a typical peptide."""
    return math.log(priors.unknown * _USUAL_SITES)


@inner
def add_set_diagonals(
    table: Alignment,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    scored: SetDiagonals,
    handicap: float,
) -> None:
    """Add the inner diagonals of the two sets that the prior and the peaks favour most.

    handicap: nats that the sets must make up for, such as an isotope error's.
    """
    scored.count, scored.best[0, 0], scored.best[1, 0] = 0, NO_SCORE, NO_SCORE
    floor, i = unknown_density(priors) + handicap, -1
    while True:
        i, density = next_set(
            priors,
            i,
            table.offset[LAST],
            spectrum.mass_scale,
            ladder.all_bits,
            floor - _TRIED_WITHIN,
        )
        if i < 0:
            break
        shifts: ShiftSet = priors.sets[i]
        best, after_first, before_last = NO_SCORE, 0.0, 0.0
        for first in range(shifts.size if shifts.size > 1 else 0):
            for last in range(shifts.size):
                if last != first:
                    low, high = shifts.member[first], shifts.mass - shifts.member[last]
                    score = density + _gain(table, spectrum, ladder, priors, scored, low)
                    if shifts.size > 2:
                        score += _gain(table, spectrum, ladder, priors, scored, high)
                    if score > best:
                        best, after_first, before_last = score, low, high
        if best > scored.best[1, 0]:
            slot = int(best <= scored.best[0, 0])
            for column in range(LARGEST_SET if not slot else 0):
                scored.best[1, column] = scored.best[0, column]
            scored.best[slot, 0], scored.best[slot, 1] = best, after_first
            scored.best[slot, 2] = before_last
    for slot in range(_KEPT):
        for column in range(1, LARGEST_SET if scored.best[slot, 0] > floor - _KEPT_WITHIN else 0):
            offset = scored.best[slot, column]
            if is_new_diagonal(table, offset, _SAME_MASS):
                add_diagonal(table, spectrum, ladder, priors, offset, spectrum.mass_scale)
