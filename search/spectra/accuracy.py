"""Mass tolerances, and the error model of one run."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.kernels.jit import leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.spectra.batch import Spectra

_T_PEAK = 0.36755  # the density of Student's t with three degrees of freedom at zero
_HIGH_RESOLUTION = 0.12  # Da at 800 m/z. A judgement: the isotopes of a 3+ ion are 0.33 apart


class Tolerance(NamedTuple):
    """How far a measured mass may lie from the calculated one, either way."""

    width: float
    unit: str  # ppm or Da

    def at(self, mass: float) -> float:
        """The width in Da."""
        return self.width * mass * 1e-6 if self.unit == "ppm" else self.width

    def line(self) -> Array:
        """The width as a line over mass: its intercept in Da, and its slope."""
        return np.array([self.at(0.0), self.at(1.0) - self.at(0.0)])

    def __str__(self) -> str:
        return f"{self.width:g}{self.unit}"


class MassErrors(Record):
    """The errors of one kind of measurement, over m/z for fragments and mass for precursors.

    Each field is a straight line, as an intercept in Da and a slope: see `line_at`.
    """

    offset: Array = field("f8", 2)  # the systematic error
    scale: Array = field("f8", 2)  # of the random error: see `error_density`
    tolerance: Array = field("f8", 2)  # the greatest error that still matches


class Accuracy(Record):
    """The mass errors of one run."""

    fragment: MassErrors  # the scale is that of the highest peak
    widening: float  # the relative growth of that scale per intensity rank
    precursor: MassErrors
    is_high_resolution: bool


@leaf
def line_at(line: Array, mass: float) -> float:
    """The value in Da of a line (intercept, slope) at this mass."""
    return float(line[0] + line[1] * mass)


@leaf
def error_density(error: float, scale: float) -> float:
    """The density per Da of a mass error. Such errors have heavy tails, so it is Student's t with
    three degrees of freedom.
    """
    spread = 1.0 + error * error / (3.0 * scale * scale)
    return _T_PEAK / (scale * spread * spread)


def is_high_resolution(fragment: Tolerance) -> bool:
    """Whether fragments are resolved well enough to read charges from their isotopes."""
    return fragment.at(800.0) <= _HIGH_RESOLUTION


def uncalibrated(fragment: Tolerance, precursor: Tolerance) -> Accuracy:
    """The accuracy before calibration: no offset, and scales guessed from the tolerances."""
    accuracy = record(Accuracy)
    for errors, tolerance in ((accuracy.fragment, fragment), (accuracy.precursor, precursor)):
        errors.tolerance[:] = tolerance.line()
        errors.scale[:] = tolerance.line() / 4
    accuracy.fragment.scale[:] = fragment.line() / 6
    accuracy.widening = 0.02
    accuracy.is_high_resolution = is_high_resolution(fragment)
    return accuracy


def resolves_residues(spectra: Spectra) -> bool:
    """Whether the spectra have high resolution, judged by the gaps between their strong peaks.

    At high resolution, gaps that lie near a residue mass match it to hundredths of a Da. In an ion
    trap they scatter over tenths, so a narrow window holds only its even share.
    """
    residues = np.unique(list(RESIDUE_MASSES.values()))
    middles = (residues[1:] + residues[:-1]) / 2
    sharp = near = 0
    for i in range(0, spectra.size, max(1, spectra.size // 300)):
        peaks = slice(spectra.offsets[i], spectra.offsets[i + 1])
        mz = spectra.mz[peaks][np.argsort(-spectra.intensity[peaks], kind="stable")[:20]]
        gaps = np.subtract.outer(mz, mz).ravel()
        errors = np.abs(gaps - residues[np.searchsorted(middles, gaps)])
        sharp += int(np.sum(errors < 0.02))
        near += int(np.sum(errors < 0.25))
    return sharp > 0.3 * near
