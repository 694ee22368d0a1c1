"""A peptidoform's log posterior: its shifts are measured and named, and the priors are added."""

import math

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.scoring.confirmation import is_confirmed
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.isolation import coisolated_charge
from ptmdb.search.scoring.ladder import Ladder, load_peptide
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptide_prior import peptide_prior
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import (
    MAX_ISOTOPE,
    MIN_ISOTOPE,
    OXONIUM,
    UNPLACED_BIT,
    Priors,
    likeliest_prior,
    unknown_rate,
)
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.spectra.accuracy import error_density

ERROR_WIDTH = 2.7  # of the error distribution, in scales: 1 over its highest density
# The numbers from here on are judgements.
_OTHER_CHARGE = 0.3  # the odds that a co-isolated peptide has another charge than the precursor
_STRAY_SHARE = 0.03  # of the co-isolated share, per m/z, for a precursor off by under 0.5 Da
_FAR_STRAY = 1e-12  # per Da, for one that is further off
# Where the file states no window it may be a wide one: m/z each way, and its share of peptides.
_WIDEST_WINDOW, _WIDE_WINDOW_SHARE = 10.0, 0.03
VETO = -1000.0  # nats added to what the fragments do not confirm. It can still be challenged
_LEAST_DENSITY = 1e-300  # only keeps the logarithm finite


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
        return UNPLACED_BIT, ladder.all_contexts & OXONIUM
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
        width = max(spectrum.isolation_high - spectrum.isolation_low, 1.0)
        if not peptidoform.shifts and not coisolated_charge(spectrum, ladder.mass):
            width = 2 * _WIDEST_WINDOW / _WIDE_WINDOW_SHARE
        density *= priors.coisolated / (peptidoform.coisolated_charge * width)
        density *= 1.0 if peptidoform.coisolated_charge == spectrum.charge else _OTHER_CHARGE
    else:
        # Fragments may insist on a named mass that the precursor misses.
        stray = (
            _STRAY_SHARE * priors.coisolated / spectrum.charge if abs(error) < 0.5 else _FAR_STRAY
        )
        is_inside = abs(error) <= spectrum.mass_tolerance
        density *= sharpest * error_density(error, spectrum.mass_scale) if is_inside else stray
    density *= 1.0 if spectrum.is_charge_stated else priors.wrong_charge
    peptidoform.fragment_score = score_fragments(spectrum, ladder, priors, peptidoform)
    peptidoform.peptide_prior = ladder.log_prior
    peptidoform.shift_prior = math.log(density + _LEAST_DENSITY)
    if not is_confirmed(spectrum, ladder, priors, peptidoform):
        peptidoform.shift_prior += VETO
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
    if not best:
        peptidoform.coisolated_charge = coisolated_charge(spectrum, ladder.mass)
        is_near = abs(peptidoform.delta) < _WIDEST_WINDOW * spectrum.charge
        if is_near and spectrum.is_charge_stated and not spectrum.is_window_stated:
            peptidoform.coisolated_charge = peptidoform.coisolated_charge or spectrum.charge
    return bool(best or peptidoform.coisolated_charge)
