"""A form's whole score: its shifts are measured and named, and the priors are added."""

import math

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON
from ptmdb.search.jit import Record, inner, leaf
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, SIDE, TEMPER
from ptmdb.search.scoring.ladder import load_peptide, score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.scoring.priors import (
    MAX_ISOTOPE,
    MIN_ISOTOPE,
    UNPLACED_BIT,
    likeliest_row,
    peptide_prior,
    unknown_rate,
)
from ptmdb.search.spectra.accuracy import error_density

WIDTH = 2.7  # of the error distribution, in units of its scale: 1 over its highest density
_UNSEEN = 3  # cleavages in a row that may lack an ion
_CARRIED = 1.2  # or else, the score that shifted fragments must earn for each of them
_ISOLATION = 1.6  # m/z each way


@inner
def load(ladder: Record, view: Record, model: Model, start: int, length: int) -> None:
    load_peptide(ladder, view, model.proteins.text, model.run.rules, start, length)
    ladder.log_prior = peptide_prior(model.proteins, model.priors, view, start, length)


@inner
def begin_form(form: Record, view: Record, ladder: Record, isotope: int) -> None:
    """The loaded peptide with no shifts yet."""
    form.start, form.length, form.charge = ladder.start, ladder.length, view.charge
    form.isotope, form.coisolated_charge, form.shifts = isotope, 0, 0
    form.delta, form.delta_sd = view.mass - isotope * ISOTOPE - ladder.mass, view.mass_scale


@leaf
def site_of(ladder: Record, site: int) -> tuple[int, int]:
    """A site's bit and context."""
    if site == UNPLACED:
        return UNPLACED_BIT, 0
    return int(ladder.bit[site]), int(ladder.context[site])


@inner
def name_shifts(ladder: Record, priors: Record, form: Record) -> None:
    """Give each shift its likeliest row. The least likely one takes what mass is left over."""
    last, lowest = 0, math.inf
    for k in range(form.shifts if form.shifts > 1 else 0):
        bit, context = site_of(ladder, form.site[k])
        row, density, _ = likeliest_row(priors, form.measured[k], form.sd[k], bit, context)
        form.row[k] = row
        form.mass[k] = priors.rows[row].mass if row >= 0 else form.measured[k]
        if density * form.sd[k] < lowest:
            last, lowest = k, density * form.sd[k]
    rest, variance = form.delta, form.delta_sd**2
    for k in range(form.shifts):
        if k != last:
            rest -= form.mass[k]
            variance += form.sd[k] ** 2 if form.row[k] < 0 else 0.0
    bit, context = site_of(ladder, form.site[last])
    row, _, _ = likeliest_row(priors, rest, math.sqrt(variance), bit, context)
    form.row[last], form.mass[last] = row, priors.rows[row].mass if row >= 0 else rest
    form.measured[last], form.sd[last] = rest, math.sqrt(variance)


@inner
def _is_confirmed(view: Record, ladder: Record, priors: Record, form: Record) -> bool:
    """Whether the fragments last scored tie the form's rare shifts to the precursor.

    Fragments must carry the shifts, or the ladder must have no long gap. Otherwise
    the spectrum shows one end of a peptide, and any rest of it with any shift would fit as
    well. Decoys cannot count such errors, since that end is real.
    """
    is_loose = form.coisolated_charge > 0
    for k in range(form.shifts):
        is_loose |= form.row[k] < 0 or not priors.rows[form.row[k]].is_common
    is_loose |= form.site[0] == UNPLACED and priors.unknown > 0
    if not is_loose:
        return True
    seen, carried = 0, 0.0
    for rank in range(view.peaks):
        ion, cleavage = ladder.ion[rank], int(ladder.cleavage[rank]) + 0
        if ladder.gain[rank] > 1.0 and ion < MAIN_TYPES:
            seen |= 1 << cleavage
            if SIDE[ion]:
                carried += ladder.gain[rank] * (cleavage < form.site[form.shifts - 1])
            else:
                carried += ladder.gain[rank] * (0 <= form.site[0] <= cleavage)
    unseen = stretch = 0
    for cleavage in range(1, form.length):
        stretch = 0 if seen >> cleavage & 1 else stretch + 1
        unseen = max(unseen, stretch)
    # A longer stretch offers more chance matches.
    return unseen <= _UNSEEN or carried > _CARRIED * unseen


@inner
def weigh(view: Record, ladder: Record, priors: Record, form: Record) -> None:
    """Score a form whose shifts are named."""
    error = view.mass - form.isotope * ISOTOPE - ladder.mass
    density, sharpest = priors.isotope[form.isotope - MIN_ISOTOPE], 1.0
    for k in range(form.shifts):
        error -= form.mass[k]
        if form.row[k] >= 0:
            density *= priors.rows[form.row[k]].rate
        else:
            bit, context = site_of(ladder, form.site[k])
            density *= unknown_rate(priors, form.mass[k], bit, context) * WIDTH * form.sd[k]
            # Of the unknown shifts, one is as sharp as their sum.
            sharpest = min(sharpest, form.delta_sd / form.sd[k])
    if form.coisolated_charge:
        density *= priors.coisolated / form.coisolated_charge
        density *= 1.0 if form.coisolated_charge == view.charge else 0.3
    else:
        # Fragments may insist on a named mass that the precursor misses.
        stray = 0.1 * priors.coisolated / view.charge if abs(error) < 0.5 else 1e-12
        is_inside = abs(error) <= view.mass_tolerance
        density *= sharpest * error_density(error, view.mass_scale) if is_inside else stray
    form.fragment_score = score_fragments(view, ladder, priors, form)
    if form.shifts and not _is_confirmed(view, ladder, priors, form):
        density *= 1e-40
    form.shift_prior, form.peptide_prior = math.log(density + 1e-300), ladder.log_prior
    form.score = form.fragment_score + form.shift_prior + form.peptide_prior


@inner
def begin_unshifted(form: Record, view: Record, ladder: Record, priors: Record) -> bool:
    """Read the peptide as the precursor, or as another one in its window, if it can be either."""
    best, isotope = 0.0, 0
    for k in range(MIN_ISOTOPE, MAX_ISOTOPE + 1):
        error = view.mass - k * ISOTOPE - ladder.mass
        density = priors.isotope[k - MIN_ISOTOPE] * error_density(error, view.mass_scale)
        if abs(error) <= view.mass_tolerance and density > best:
            best, isotope = density, k
    begin_form(form, view, ladder, isotope)
    if best:
        return True
    for charge in range(1, view.charge + 3):
        # The window may hold only the peptide's heavier isotopes.
        offset = ladder.mass / charge + PROTON - view.precursor_mz
        if -_ISOLATION - 1 / charge < offset < _ISOLATION:
            form.coisolated_charge = charge
    return bool(form.coisolated_charge)


@inner
def _residual(view: Record, ladder: Record, form: Record, segment: int) -> tuple[float, float]:
    """How much heavier the fragments find the shifts before a segment: weighted sum, weight.

    For the last segment that is all shifts, which the first segment's suffixes also carry.
    """
    total, weights, sharpest = 0.0, 0.0, 0.0
    for rank in range(view.peaks):
        ion = ladder.ion[rank]
        if ladder.gain[rank] < 1.0 or ion >= MAIN_TYPES:
            continue
        passed = 0
        for k in range(form.shifts):
            passed += form.site[k] <= ladder.cleavage[rank]
        sign = 1.0 - 2 * SIDE[ion]
        if segment == form.shifts:
            sign = 1.0 if passed == (0 if SIDE[ion] else segment) else 0.0
        elif passed != segment:
            sign = 0.0
        error, scale = ladder.error[rank] * CHARGE[ion], view.scale[rank] * CHARGE[ion]
        weight = abs(sign) * TEMPER / (scale * scale + error * error / 3)
        total += weight * sign * error
        weights += weight
        sharpest = max(sharpest, weight)
    # The errors of one spectrum go together, so many peaks are worth only a few.
    worth = min(1.0, 3 * sharpest / weights) if weights else 0.0
    return total * worth, weights * worth


@inner
def measure_shifts(view: Record, ladder: Record, form: Record) -> None:
    """Measure the placed shifts again, from the precursor and the fragments last scored."""
    summed = 0.0
    for k in range(form.shifts):
        summed += form.mass[k]
    total, weight = _residual(view, ladder, form, form.shifts)
    error = view.mass - form.isotope * ISOTOPE - ladder.mass - summed
    weight += 1 / view.mass_scale**2
    whole = (total + error / view.mass_scale**2) / weight
    form.delta, form.delta_sd = summed + whole, 1 / math.sqrt(weight)
    before, variance_before = 0.0, 0.0
    for k in range(form.shifts):
        after, variance = whole, form.delta_sd**2
        if k + 1 < form.shifts:
            total, weight = _residual(view, ladder, form, k + 1)
            after, variance = (total / weight, 1 / weight) if weight else (0.0, form.sd[k] ** 2)
        form.measured[k] = form.mass[k] + after - before
        form.sd[k] = math.sqrt(variance + variance_before)
        before, variance_before = after, variance
