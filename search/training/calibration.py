"""Calibration of a run's fragments, and its tolerances. With too few PSMs, nothing changes."""

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES
from ptmdb.search.spectra.accuracy import Accuracy, Tolerance

FEWEST_MATCHES = 8
MEDIAN_ERROR = 0.765  # of Student's t with three degrees of freedom and a scale of 1
_HIGH_PEAKS = 70  # the most intense of a spectrum, which alone are used
LEAST_PPM = 1.0  # a floor for the scale of errors


def small_sample_factor(matches: int) -> float:
    """Widens a scale that was estimated from few PSMs."""
    return 1 + 6 / matches


def calibrate_fragments(accuracy: Accuracy, annotations: Array) -> None:
    """Fit the offset and the scale as straight lines over m/z, from PeakAnnotation records."""
    errors, ion = accuracy.fragment, annotations["ion"][:, :_HIGH_PEAKS]
    chosen = (annotations["share"][:, :_HIGH_PEAKS] > 0) & (ion < MAIN_TYPES) & (CHARGE[ion] == 1)
    if len(annotations) < FEWEST_MATCHES or chosen.sum() < 4 * FEWEST_MATCHES:
        return
    mz, rank = annotations["mz"][:, :_HIGH_PEAKS][chosen].astype(np.float64), np.nonzero(chosen)[1]
    error = annotations["error"][:, :_HIGH_PEAKS][chosen] + errors.offset[0] + errors.offset[1] * mz
    if np.ptp(np.percentile(mz, [15, 85])) < 50:
        return
    errors.offset[:] = _median_line(mz, error)
    residual = np.abs(error - errors.offset[0] - errors.offset[1] * mz) / MEDIAN_ERROR
    for is_last in (False, True):
        at_top = residual / (1 + accuracy.widening * rank) * small_sample_factor(len(annotations))
        intercept, slope = _median_line(mz, at_top)
        middle = float(np.median(mz))
        typical = max(intercept + slope * middle, 0.5 * LEAST_PPM * 1e-6 * middle)
        slope = float(np.clip(slope, 0, 0.9 * typical / middle))
        errors.scale[:] = typical - slope * middle, slope
        if not is_last and len(annotations) >= 3 * FEWEST_MATCHES:
            top, growth = _median_line(rank, residual / (errors.scale[0] + slope * mz))
            accuracy.widening = np.clip(growth / max(top, 1e-9), 0.005, 0.08)


def _median_line(x: Array, y: Array) -> tuple[float, float]:
    """The intercept and slope of a line through the medians of four bands."""
    bands = np.array_split(np.argsort(x, kind="stable"), 4)
    across, up = np.array([(np.median(x[band]), np.median(y[band])) for band in bands]).T
    centred = across - across.mean()
    slope = float(centred @ up / max(centred @ centred, 1e-9))
    return float(up.mean() - slope * across.mean()), slope


def fragment_tolerance(accuracy: Accuracy) -> Tolerance:
    """A window that holds nearly all errors of a calibrated run."""
    intercept, slope = accuracy.fragment.scale * (1 + 30 * accuracy.widening)
    if accuracy.is_high_resolution:
        return Tolerance(_round_up(np.clip(5e6 * (intercept / 400 + slope), 15, 150), 5), "ppm")
    return Tolerance(_round_up(np.clip(4 * (intercept + 800 * slope), 0.3, 0.8), 0.1), "Da")


def precursor_tolerance(accuracy: Accuracy) -> Tolerance:
    """Seven times the scale of a calibrated run's precursor errors, within 10 to 1,000 ppm."""
    return Tolerance(_round_up(np.clip(7e6 * accuracy.precursor.scale[1], 10, 1000), 5), "ppm")


def _round_up(value: float, step: float) -> float:
    return round(float(np.ceil(value / step - 1e-9) * step), 6)
