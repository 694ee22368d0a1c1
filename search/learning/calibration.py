"""A run's mass errors, from its confident matches. Too few of them change nothing."""

import numpy as np
from ptmdb.search.jit import Array, Record
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES
from ptmdb.search.spectra.accuracy import Tolerance

FEWEST_MATCHES = 8
_MEDIAN_ERROR = 0.765  # of Student's t with three degrees of freedom and a scale of 1
_HIGH_PEAKS = 50
_LEAST_PPM = 1.0


def _doubt(matches: int) -> float:
    return 1 + 6 / matches


def calibrate_fragments(errors: Record, notes: Array) -> None:
    """Fit straight lines over m/z to the offset and the scale, from ANNOTATION records."""
    ion = notes["ion"][:, :_HIGH_PEAKS]
    chosen = (notes["share"][:, :_HIGH_PEAKS] > 0) & (ion < MAIN_TYPES) & (CHARGE[ion] == 1)
    if len(notes) < FEWEST_MATCHES or chosen.sum() < 4 * FEWEST_MATCHES:
        return
    mz = notes["mz"][:, :_HIGH_PEAKS][chosen].astype(np.float64)
    error = notes["error"][:, :_HIGH_PEAKS][chosen] + errors.offset[0] + errors.offset[1] * mz
    bands = np.array_split(np.argsort(mz, kind="stable"), 4)
    centres = np.array([np.median(mz[band]) for band in bands])
    if np.ptp(centres) < 50:
        return
    slope, intercept = np.polyfit(centres, [np.median(error[band]) for band in bands], 1)
    errors.offset[:] = intercept, slope
    residual = np.abs(error - intercept - slope * mz)
    scales = np.array([np.median(residual[band]) for band in bands]) / _MEDIAN_ERROR
    scales *= _doubt(len(notes))
    slope = np.clip(np.polyfit(centres, scales, 1)[0], 0, 0.9 * scales.mean() / centres.mean())
    errors.scale[:] = scales.mean() - slope * centres.mean(), max(slope, _LEAST_PPM * 1e-6)


def calibrate_precursors(errors: Record, mass: Array, error: Array) -> bool:
    """Fit an offset and a scale in ppm to errors in Da, and say whether there were enough."""
    if len(mass) < FEWEST_MATCHES:
        return False
    relative = (error + errors.offset[0]) / mass + errors.offset[1]
    offset = float(np.median(relative))
    scale = float(np.median(np.abs(relative - offset))) / _MEDIAN_ERROR
    errors.offset[:] = 0.0, offset
    errors.scale[:] = 0.0, max(scale, _LEAST_PPM * 1e-6) * _doubt(len(mass))
    return True


def fragment_tolerance(accuracy: Record) -> Tolerance:
    """A window that holds nearly all errors of a calibrated run."""
    intercept, slope = accuracy.fragment.scale
    if accuracy.is_high_resolution:
        return Tolerance(_round_up(np.clip(5e6 * (intercept / 400 + slope), 15, 150), 5), "ppm")
    return Tolerance(_round_up(np.clip(4 * (intercept + 800 * slope), 0.3, 0.8), 0.1), "Da")


def precursor_tolerance(accuracy: Record) -> Tolerance:
    return Tolerance(_round_up(np.clip(7e6 * accuracy.precursor.scale[1], 10, 1000), 5), "ppm")


def _round_up(value: float, step: float) -> float:
    return round(float(np.ceil(value / step - 1e-9) * step), 6)
