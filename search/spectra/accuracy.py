"""Mass tolerances, and the error model of one run."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.kernels.jit import leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.spectra.batch import Spectra


class Tolerance(NamedTuple):
    width: float
    unit: str  # ppm or Da

    def at(self, mass: float) -> float:
        """The width in Da."""
        return self.width * mass * 1e-6 if self.unit == "ppm" else self.width

    def line(self) -> Array:
        """The width as Da and Da per Da."""
        return np.array([self.at(0.0), self.at(1.0) - self.at(0.0)])

    def __str__(self) -> str:
        return f"{self.width:g}{self.unit}"


# Each field is a straight line over m/z (fragments) or mass (precursors), in Da.


class MassErrors(Record):
    offset: Array = field("f8", 2)
    scale: Array = field("f8", 2)
    tolerance: Array = field("f8", 2)


class Accuracy(Record):
    fragment: MassErrors  # the scale is that of the highest peak
    widening: float  # of that scale with each rank: low peaks are measured worse
    precursor: MassErrors
    is_high_resolution: bool


@leaf
def line_at(line: Array, mass: float) -> float:
    return float(line[0] + line[1] * mass)


@leaf
def error_density(error: float, scale: float) -> float:
    """Student's t with three degrees of freedom: mass errors have heavy tails."""
    spread = 1.0 + error * error / (3.0 * scale * scale)
    return 0.36755 / (scale * spread * spread)


def is_high_resolution(fragment: Tolerance) -> bool:
    """Whether fragments are resolved well enough to read charges from their isotopes."""
    return fragment.at(800.0) <= 0.12


def uncalibrated(fragment: Tolerance, precursor: Tolerance) -> Accuracy:
    """An Accuracy record that knows no more than the tolerances."""
    accuracy = record(Accuracy)
    for errors, tolerance in ((accuracy.fragment, fragment), (accuracy.precursor, precursor)):
        errors.tolerance[:] = tolerance.line()
        errors.scale[:] = tolerance.line() / 4
    accuracy.fragment.scale[:] = fragment.line() / 6
    accuracy.widening = 0.02
    accuracy.is_high_resolution = is_high_resolution(fragment)
    return accuracy


def resolves_residues(spectra: Spectra) -> bool:
    """Whether the gaps between strong peaks match residue masses to a few hundredths of a Da.

    In an ion trap they scatter over tenths, so a narrow window holds only its even share.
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
