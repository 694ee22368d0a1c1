"""A peptidoform's log posterior: its shifts are measured and named, and the priors are added."""

import math

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, PEAK_WEIGHT, SIDE
from ptmdb.search.scoring.ladder import Ladder, load_peptide, score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptide_prior import peptide_prior
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import (
    MAX_ISOTOPE,
    MIN_ISOTOPE,
    UNPLACED_BIT,
    Priors,
    likeliest_prior,
    unknown_rate,
)
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.spectra.accuracy import error_density

ERROR_WIDTH = 2.7  # of the error distribution, in scales: 1 over its highest density
# The numbers from here on are judgements.
_UNSEEN = 3  # cleavages in a row that may lack an ion
_CARRIED = 1.2  # or else, the nats that shifted fragments must score for each of them
_ISOLATION = 1.6  # m/z each way: the isolation window that is assumed
_OTHER_CHARGE = 0.3  # the odds that a co-isolated peptide has another charge than the precursor
_STRAY_SHARE = 0.1  # of the co-isolation rate, for a precursor out of tolerance by under 0.5 Da
_FAR_STRAY = 1e-12  # per Da, for one that is further off
_UNCONFIRMED = 1e-40  # a penalty of 92 nats, meant as a veto that leaves the score finite
_LEAST_DENSITY = 1e-300  # only keeps the logarithm finite
_INDEPENDENT_PEAKS = 3  # the most that a spectrum's peaks are worth when they measure a shift


@inner
def load_candidate(
    ladder: Ladder, spectrum: Spectrum, model: Model, start: int, length: int
) -> None:
    """Load the peptide at `start` in the text into the ladder, with its prior."""
    load_peptide(ladder, spectrum, model.proteins.text, model.run.rules, start, length)
    ladder.log_prior = peptide_prior(model.proteins, model.priors, spectrum, start, length)


@inner
def begin_peptidoform(
    peptidoform: Peptidoform, spectrum: Spectrum, ladder: Ladder, isotope: int
) -> None:
    """Reset the peptidoform to the ladder's peptide with no shifts, and set its `delta`."""
    peptidoform.start, peptidoform.length, peptidoform.charge = (
        ladder.start,
        ladder.length,
        spectrum.charge,
    )
    peptidoform.isotope, peptidoform.coisolated_charge, peptidoform.shifts = isotope, 0, 0
    peptidoform.delta, peptidoform.delta_sd = (
        spectrum.mass - isotope * ISOTOPE - ladder.mass,
        spectrum.mass_scale,
    )


@leaf
def site_of(ladder: Ladder, site: int) -> tuple[int, int]:
    """A site's kind and flags, to compare with ShiftPrior.sites and ShiftPrior.context."""
    if site == UNPLACED:
        return UNPLACED_BIT, 0
    return int(ladder.bit[site]), int(ladder.context[site])


@inner
def name_shifts(ladder: Ladder, priors: Priors, peptidoform: Peptidoform) -> None:
    """Give each shift its likeliest shift prior and that prior's mass.

    The least likely shift takes whatever mass the others leave of `delta`.
    """
    last, lowest = 0, math.inf
    for k in range(peptidoform.shifts if peptidoform.shifts > 1 else 0):
        bit, context = site_of(ladder, peptidoform.site[k])
        index, density, _ = likeliest_prior(
            priors, peptidoform.measured[k], peptidoform.sd[k], bit, context
        )
        peptidoform.prior_index[k] = index
        peptidoform.mass[k] = priors.shifts[index].mass if index >= 0 else peptidoform.measured[k]
        if density * peptidoform.sd[k] < lowest:
            last, lowest = k, density * peptidoform.sd[k]
    rest, variance = peptidoform.delta, peptidoform.delta_sd**2
    for k in range(peptidoform.shifts):
        if k != last:
            rest -= peptidoform.mass[k]
            variance += peptidoform.sd[k] ** 2 if peptidoform.prior_index[k] < 0 else 0.0
    bit, context = site_of(ladder, peptidoform.site[last])
    index, _, _ = likeliest_prior(priors, rest, math.sqrt(variance), bit, context)
    peptidoform.prior_index[last], peptidoform.mass[last] = (
        index,
        priors.shifts[index].mass if index >= 0 else rest,
    )
    peptidoform.measured[last], peptidoform.sd[last] = rest, math.sqrt(variance)


@inner
def _is_confirmed(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> bool:
    """Whether the fragments last scored support the peptidoform's rare or unknown shifts.

    Either fragments carry the shifts, or the ladder has no long gap. Otherwise the spectrum shows
    only one end of a peptide, and any other end with any shift would fit as well. Decoys cannot
    count such errors, since the end that is shown is real.
    """
    is_loose = peptidoform.coisolated_charge > 0
    for k in range(peptidoform.shifts):
        is_loose |= (
            peptidoform.prior_index[k] < 0
            or not priors.shifts[peptidoform.prior_index[k]].is_common
        )
    is_loose |= peptidoform.site[0] == UNPLACED and priors.unknown > 0
    if not is_loose:
        return True
    seen, carried = 0, 0.0
    for rank in range(spectrum.peaks):
        ion, cleavage = ladder.ion[rank], int(ladder.cleavage[rank]) + 0
        if ladder.gain[rank] > 1.0 and ion < MAIN_TYPES:
            seen |= 1 << cleavage
            if SIDE[ion]:
                carried += ladder.gain[rank] * (cleavage < peptidoform.site[peptidoform.shifts - 1])
            else:
                carried += ladder.gain[rank] * (0 <= peptidoform.site[0] <= cleavage)
    unseen = stretch = 0
    for cleavage in range(1, peptidoform.length):
        stretch = 0 if seen >> cleavage & 1 else stretch + 1
        unseen = max(unseen, stretch)
    # A longer stretch offers more chance matches.
    return unseen <= _UNSEEN or carried > _CARRIED * unseen


@inner
def score_peptidoform(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> None:
    """Set the peptidoform's scores. Its peptide must be loaded, and its shifts named."""
    error = spectrum.mass - peptidoform.isotope * ISOTOPE - ladder.mass
    density, sharpest = priors.isotope[peptidoform.isotope - MIN_ISOTOPE], 1.0
    for k in range(peptidoform.shifts):
        error -= peptidoform.mass[k]
        if peptidoform.prior_index[k] >= 0:
            density *= priors.shifts[peptidoform.prior_index[k]].rate
        else:
            bit, context = site_of(ladder, peptidoform.site[k])
            density *= (
                unknown_rate(priors, peptidoform.mass[k], bit, context)
                * ERROR_WIDTH
                * peptidoform.sd[k]
            )
            # Of the unknown shifts, one is as sharp as their sum.
            sharpest = min(sharpest, peptidoform.delta_sd / peptidoform.sd[k])
    if peptidoform.coisolated_charge:
        density *= priors.coisolated / peptidoform.coisolated_charge
        density *= 1.0 if peptidoform.coisolated_charge == spectrum.charge else _OTHER_CHARGE
    else:
        # Fragments may insist on a named mass that the precursor misses.
        stray = (
            _STRAY_SHARE * priors.coisolated / spectrum.charge if abs(error) < 0.5 else _FAR_STRAY
        )
        is_inside = abs(error) <= spectrum.mass_tolerance
        density *= sharpest * error_density(error, spectrum.mass_scale) if is_inside else stray
    peptidoform.fragment_score = score_fragments(spectrum, ladder, priors, peptidoform)
    if peptidoform.shifts and not _is_confirmed(spectrum, ladder, priors, peptidoform):
        density *= _UNCONFIRMED
    peptidoform.shift_prior, peptidoform.peptide_prior = (
        math.log(density + _LEAST_DENSITY),
        ladder.log_prior,
    )
    peptidoform.score = (
        peptidoform.fragment_score + peptidoform.shift_prior + peptidoform.peptide_prior
    )


@inner
def begin_unshifted(
    peptidoform: Peptidoform, spectrum: Spectrum, ladder: Ladder, priors: Priors
) -> bool:
    """Begin an unshifted peptidoform, and return whether the precursor allows one.

    The peptide is the precursor at its likeliest isotope error, or else co-isolated with it.
    """
    best, isotope = 0.0, 0
    for k in range(MIN_ISOTOPE, MAX_ISOTOPE + 1):
        error = spectrum.mass - k * ISOTOPE - ladder.mass
        density = priors.isotope[k - MIN_ISOTOPE] * error_density(error, spectrum.mass_scale)
        if abs(error) <= spectrum.mass_tolerance and density > best:
            best, isotope = density, k
    begin_peptidoform(peptidoform, spectrum, ladder, isotope)
    if best:
        return True
    for charge in range(1, spectrum.charge + 3):
        # The window may hold only the peptide's heavier isotopes.
        offset = ladder.mass / charge + PROTON - spectrum.precursor_mz
        if -_ISOLATION - 1 / charge < offset < _ISOLATION:
            peptidoform.coisolated_charge = charge
    return bool(peptidoform.coisolated_charge)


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
