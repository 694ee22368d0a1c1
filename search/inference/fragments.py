"""What the fragments of one match say about one of its shifts, and about other interpretations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ptmdb.search.chemistry.masses import AMMONIA, HYDROGEN, PROTON, WATER
from ptmdb.search.kernels.records import Array

_LOW_RESOLUTION = 0.1  # Da
_TYPICAL_MZ = 600.0  # of a fragment
_FEWEST_SHARED_IONS = 4  # for a similarity


@dataclass(frozen=True)
class Fragments:
    """A calibrated spectrum in order of m/z, with the ions that it can show."""

    mz: Array
    intensity: Array
    precursor_mz: float
    charge: int  # of the precursor
    activation: str
    ppm: float  # the tolerance is the sum of this and `daltons`
    daltons: float

    def tolerance(self, mz: Array | float = _TYPICAL_MZ) -> Array:
        """In Da, at these m/z."""
        return np.asarray(self.daltons + 1e-6 * self.ppm * mz)

    @cached_property
    def is_high_resolution(self) -> bool:
        return bool(self.tolerance() < _LOW_RESOLUTION)

    def heights(self, ions: Array) -> Array:
        """The intensity of the nearest peak to each m/z, or 0 if none is within the tolerance."""
        if not len(self.mz):
            return np.zeros(ions.shape)
        nearest = self._midpoints.searchsorted(ions)
        is_near = np.abs(self.mz[nearest] - ions) <= self.tolerance(ions)
        return np.asarray(self.intensity[nearest] * is_near)

    def ions(self, prefixes: Array, total: float) -> Array:
        """The m/z of the main ions, as [series and charge, prefix or suffix, cleavage].

        `prefixes` is the mass of the residues before each cleavage, and `total` that of all.
        """
        added, charges = _series(self.activation, self.charge > 2)
        return np.asarray((np.array((prefixes, total - prefixes)) + added) / charges + PROTON)

    @cached_property
    def _midpoints(self) -> Array:
        return np.asarray((self.mz[1:] + self.mz[:-1]) / 2)


@cache
def _series(activation: str, is_highly_charged: bool) -> tuple[Array, Array]:
    """For each series at each charge, what its prefixes and suffixes add in Da, and the charge."""
    by = (0.0, WATER)
    cz = (AMMONIA, WATER - AMMONIA + HYDROGEN)
    series = {"ETD": [cz], "ETHCD": [by, cz]}.get(activation.upper(), [by])
    charges = (1, 2) if is_highly_charged else (1,)
    added = np.array(series * len(charges))
    return added[:, :, None], np.repeat(charges, len(series))[:, None, None]


def ladder(spectrum: Fragments, masses: Array) -> Array:
    """`Fragments.ions` of a peptide with these residue masses."""
    return spectrum.ions(np.cumsum(masses[:-1]), float(masses.sum()))


def carries(length: int, site: int) -> Array:
    """Whether an ion holds the residue of this index, as [prefix or suffix, cleavage]."""
    in_prefix = np.arange(length - 1) >= site
    return np.array([in_prefix, ~in_prefix])


def most_ions(spectrum: Fragments, masses: Array, shifts: Sequence[float], allowed: Array) -> float:
    """The most ions that match with one or two shifts on their best sites; -inf if there are none.

    `allowed` says where they may sit: by residue for one shift, or by pair of residues for two.
    """
    prefixes, total = np.cumsum(masses[:-1]), float(masses.sum()) + sum(shifts)

    def running(carried: float) -> Array:
        """The ions that match before each residue, if the prefixes carry this mass."""
        seen = spectrum.heights(spectrum.ions(prefixes + carried, total)) > 0
        return np.append(0, np.cumsum(seen.sum(axis=(0, 1))))

    before, after = running(0.0), running(sum(shifts))
    counts = before + after[-1] - after
    if len(shifts) > 1:
        first, second = (
            np.triu((before - between)[:, None] + between + after[-1] - after)
            for between in map(running, shifts)
        )
        counts = np.maximum(first, second.T)
    return float(counts[allowed].max()) if allowed.any() else -np.inf


def similarity(
    shifted: Fragments, shifted_masses: Array, unshifted: Fragments, masses: Array
) -> float | None:
    """The cosine between the root intensities of a peptide's ions with and without a shift.

    None if the spectra differ in charge or activation, or show too few ions.
    """
    if (shifted.charge, shifted.activation) != (unshifted.charge, unshifted.activation):
        return None
    one = np.sqrt(shifted.heights(ladder(shifted, shifted_masses))).ravel()
    other = np.sqrt(unshifted.heights(ladder(unshifted, masses))).ravel()
    if min(np.count_nonzero(one), np.count_nonzero(other)) < _FEWEST_SHARED_IONS:
        return None
    return float(one @ other / np.sqrt((one @ one) * (other @ other)))
