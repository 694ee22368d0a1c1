"""Calibration of a run's precursors from its confident PSMs."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.training.calibration import (
    FEWEST_MATCHES,
    LEAST_PPM,
    MEDIAN_ERROR,
    small_sample_factor,
)

# These are judgements.
_BETTER = 0.7  # of the scatter about an offset in ppm, for another kind of offset to replace it
_FEWEST_FOR_CHOICE = 20  # PSMs
_FEWEST_PAIRS, _LEAST_SPAN = 15, 150.0  # of PSMs with one shift, and Da between their masses
_LABEL_SHARE = 0.05  # of the PSMs; rarer shifts share a nominal mass by chance
_MISNAMED = 0.1  # Da; a smaller constant offset may be the difference between two names
_CURVATURE = 3e-6  # by which an instrument's relative error may differ over the range of masses


class PrecursorFit(NamedTuple):
    """A run's systematic error, which is of one of three kinds, and its random error."""

    relative: float = 0.0  # as from an analyser's drift
    in_mass: float = 0.0  # Da, as from a converter's arithmetic
    in_mz: float = 0.0  # as where the file gives the isolation window's centre
    scale: float = 0.0  # relative: see `error_density`


def fit_precursors(mass: Array, charge: Array, error: Array) -> PrecursorFit | None:
    """Fit uncalibrated errors in Da, if there are enough."""
    if len(mass) < FEWEST_MATCHES:
        return None
    fits = []
    for kind, unit in (("relative", mass), ("in_mass", 1.0), ("in_mz", charge)):
        offset = float(np.median(error / unit))
        scale = float(np.median(np.abs(error - offset * unit) / mass)) / MEDIAN_ERROR
        scale = max(scale, LEAST_PPM * 1e-6) * small_sample_factor(len(mass))
        fits.append(PrecursorFit(**{kind: offset, "scale": scale}))
    best = min(fits, key=lambda fit: fit.scale)
    is_better = len(mass) >= _FEWEST_FOR_CHOICE and best.scale < _BETTER * fits[0].scale
    return best if is_better else fits[0]


def fit_shifted_precursors(
    mass: Array, difference: Array, named: PrecursorFit | None
) -> PrecursorFit | None:
    """Check, or replace, a fit that rests on the names of shifts.

    A wrong name and an offset can hide each other: dimethyl is formyl and 29 ppm at 1,250 Da. But
    among peptides with one shift, whatever it is, the difference from the precursor grows with the
    mass at the rate of the offset. That slope is the median over pairs of a light and a heavy
    peptide (Theil 1950).

    mass: (PSMs,) Da, of the precursors.
    difference: (PSMs,) Da, uncalibrated, of each precursor from its peptide without shifts.
    """
    if named and (constant := abs(named.in_mass + named.in_mz)):
        if constant > _MISNAMED:
            return named
        named = None
    nominal = difference.round()
    shifts, counts = np.unique(nominal, return_counts=True)
    is_label = counts > max(3, _LABEL_SHARE * len(mass))
    groups = [np.flatnonzero(nominal == one) for one in shifts[is_label]]
    groups = [group[np.argsort(mass[group], kind="stable")] for group in groups]
    if not groups:
        return named
    light = np.concatenate([group[: len(group) // 2] for group in groups])
    heavy = np.concatenate([group[-(len(group) // 2) :] for group in groups])
    span = mass[heavy] - mass[light]
    slopes = (difference[heavy] - difference[light])[span > _LEAST_SPAN] / span[span > _LEAST_SPAN]
    if len(slopes) < _FEWEST_PAIRS:
        return named
    slope = float(np.median(slopes))
    # The standard error of a median, from the median absolute deviation of normal values.
    error = 1.86 * float(np.median(np.abs(slopes - slope))) / np.sqrt(len(slopes))
    if named and abs(named.relative - slope) <= 3 * error + _CURVATURE:
        return named
    shift = difference - slope * mass
    scatter = [np.abs(shift[group] - np.median(shift[group])) / mass[group] for group in groups]
    scale = float(np.median(np.concatenate(scatter))) / MEDIAN_ERROR
    return PrecursorFit(relative=slope, scale=max(float(np.hypot(scale, error)), LEAST_PPM * 1e-6))
