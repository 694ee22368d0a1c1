"""Measuring a peptidoform's shifts, from its precursor and the fragments that carry them."""

import math

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.jit import inner
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, PEAK_WEIGHT, SIDE
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.spectrum import Spectrum

_INDEPENDENT_PEAKS = 3  # the most that a spectrum's peaks are worth here. A judgement


@inner
def _residual(
    spectrum: Spectrum, ladder: Ladder, peptidoform: Peptidoform, segment: int
) -> tuple[float, float]:
    """The fragments' estimate of the error in the summed mass of the first `segment` shifts.

    Returns the weighted sum of errors and the total weight (1/Da²), whose ratio is in Da. A segment
    is the stretch between two shifts. The sum of all shifts is measured by the last segment's
    prefixes and the first one's suffixes.
    """
    total, weights, sharpest = 0.0, 0.0, 0.0
    for rank in range(spectrum.peaks):
        ion = ladder.ion[rank]
        if ladder.gain[rank] < 1.0 or ion >= MAIN_TYPES:
            continue
        passed = 0
        for k in range(peptidoform.shifts):
            passed += peptidoform.site[k] <= ladder.cleavage[rank]
        sign = 1.0 - 2 * SIDE[ion]
        if segment == peptidoform.shifts:
            sign = 1.0 if passed == (0 if SIDE[ion] else segment) else 0.0
        elif passed != segment:
            sign = 0.0
        error, scale = ladder.error[rank] * CHARGE[ion], spectrum.scale[rank] * CHARGE[ion]
        weight = abs(sign) * PEAK_WEIGHT / (scale * scale + error * error / 3)
        total += weight * sign * error
        weights += weight
        sharpest = max(sharpest, weight)
    # The errors of one spectrum go together, so many peaks are worth only a few.
    worth = min(1.0, _INDEPENDENT_PEAKS * sharpest / weights) if weights else 0.0
    return total * worth, weights * worth


@inner
def measure_shifts(spectrum: Spectrum, ladder: Ladder, peptidoform: Peptidoform) -> None:
    """Measure the placed shifts again, from the precursor and the fragments last scored.

    The measurements are weighted by their inverse variances.
    """
    summed = 0.0
    for k in range(peptidoform.shifts):
        summed += peptidoform.mass[k]
    total, weight = _residual(spectrum, ladder, peptidoform, peptidoform.shifts)
    error = spectrum.mass - peptidoform.isotope * ISOTOPE - ladder.mass - summed
    weight += 1 / spectrum.mass_scale**2
    whole = (total + error / spectrum.mass_scale**2) / weight
    peptidoform.delta, peptidoform.delta_sd = summed + whole, 1 / math.sqrt(weight)
    before, variance_before = 0.0, 0.0
    for k in range(peptidoform.shifts):
        after, variance = whole, peptidoform.delta_sd**2
        if k + 1 < peptidoform.shifts:
            total, weight = _residual(spectrum, ladder, peptidoform, k + 1)
            after, variance = (
                (total / weight, 1 / weight) if weight else (0.0, peptidoform.sd[k] ** 2)
            )
        peptidoform.measured[k] = peptidoform.mass[k] + after - before
        peptidoform.sd[k] = math.sqrt(variance + variance_before)
        before, variance_before = after, variance
