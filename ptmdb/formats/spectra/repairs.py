"""Turns the points of many spectra into sound peaks: sorted, centroided and all possible."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra import centroids
from ptmdb.formats.spectra.record import Peaks

BATCH_POINTS = 2**18  # enough to hide the cost of NumPy's calls, and still in the processor's cache


class Points(NamedTuple):
    """The points of consecutive spectra, end to end."""

    mz: NDArray[np.float64]
    intensity: NDArray[np.float64]
    counts: list[int]  # for each spectrum

    @classmethod
    def of(cls, spectra: list[Peaks]) -> "Points":
        return cls(
            np.concatenate([peaks.mz for peaks in spectra]),
            np.concatenate([peaks.intensity for peaks in spectra]),
            [len(peaks.mz) for peaks in spectra],
        )


class Repaired(NamedTuple):
    """The peaks of consecutive spectra, end to end."""

    mz: NDArray[np.float64]
    intensity: NDArray[np.float32]
    counts: list[int]
    problems: list[tuple[int, str]]  # a spectrum's index among them, and what was wrong with it


def suspects(points: Points, is_profile: list[bool | None]) -> list[int]:
    """The spectra that may be anything but sorted, possible centroids. A quick test of them all."""
    mz, counts = points.mz, np.array(points.counts)
    stops = np.cumsum(counts)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(mz, prepend=-np.inf)
    steps[stops[stops < len(mz)]] = np.inf  # from one spectrum to the next
    faults = np.flatnonzero(~centroids.is_peak(mz, points.intensity) | (steps <= 0))
    is_suspect = np.array([stated is True for stated in is_profile])
    is_suspect[np.searchsorted(stops, faults, "right")] = True
    found: list[int] = np.flatnonzero(is_suspect | centroids.are_crowded(steps, counts)).tolist()
    return found


def repaired(spectra: list[Peaks], points: Points, is_profile: list[bool | None]) -> Repaired:
    """The peaks of MS2 spectra. `points` are theirs, and `is_profile` is what their file says."""
    problems = []
    if indices := suspects(points, is_profile):
        for index in indices:
            spectra[index], found = _repaired(spectra[index], is_profile[index])
            problems += [(index, problem) for problem in found]
        points = Points.of(spectra)
    return Repaired(points.mz, points.intensity.astype(np.float32), points.counts, problems)


def _repaired(peaks: Peaks, is_profile: bool | None) -> tuple[Peaks, list[str]]:
    mz, intensity, problems = peaks.mz, peaks.intensity, []
    if (missing := np.isnan(intensity)).any():
        problems.append("peaks without a height were given the spectrum's lowest")
        known = intensity[centroids.is_peak(mz, intensity)]
        intensity = np.where(missing, known.min() if len(known) else 1.0, intensity)
    sound = centroids.is_peak(mz, np.where(intensity == 0, 1.0, intensity))
    if (intensity[~sound] != 0).any():
        problems.append("peaks with an impossible m/z or height were dropped")
    mz, intensity = centroids.in_order(mz[sound], intensity[sound])
    if centroids.is_profile(mz, is_profile):
        problems.append("profile data was centroided; the vendor's peak picking is better")
        return Peaks(*centroids.centroid(mz, intensity)), problems
    return Peaks(mz[intensity > 0], intensity[intensity > 0]), problems
