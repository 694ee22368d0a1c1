"""Annotation of a spectrum for display: a peptidoform's ions, their peaks, and sequence tags.

Ions are named after Roepstorff and Fohlman (1984), in Biemann's lower-case notation.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.search.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, PROTON, WATER

PREFIX_SERIES = "abc"
_OFFSETS = {
    "a": -CARBON_MONOXIDE,
    "b": 0.0,
    "c": AMMONIA,
    "y": WATER,
    "z": WATER - AMMONIA + HYDROGEN,
}
_SERIES = {"ETD": "cz", "ETHCD": "ybcz"}
_HIGHEST_CHARGE = 3
_SHORTEST_TAG = 2  # residues


class Peaks(NamedTuple):
    """A spectrum in order of m/z, and how far its peaks may lie from their ions."""

    mz: NDArray[np.float64]
    intensity: NDArray[np.float64]
    tolerance: float
    unit: str  # ppm or Da
    offset: float = 0.0  # the run's systematic error, in that unit

    def in_daltons(self, amount: float, mz: float) -> float:
        return amount * mz * 1e-6 if self.unit == "ppm" else amount

    def strongest_at(self, mz: float) -> int | None:
        centre, width = mz + self.in_daltons(self.offset, mz), self.in_daltons(self.tolerance, mz)
        low, high = np.searchsorted(self.mz, [centre - width, centre + width])
        return int(low + np.argmax(self.intensity[low:high])) if high > low else None


class Peptide(NamedTuple):
    """A peptidoform as masses in Da. `unplaced` is a shift that has no site."""

    masses: Sequence[float]  # of each residue, with all that sits on it or on its terminus
    is_shifted: Sequence[bool]
    losses: Mapping[int, float]  # by residue index: the neutral loss of its modification
    unplaced: float = 0.0

    @property
    def mass(self) -> float:
        return sum(self.masses) + self.unplaced + WATER


class Ion(NamedTuple):
    """A calculated ion, and the index of the peak that matches it, if any."""

    series: str  # a, b, c, y, z, or M for the precursor
    number: int  # of residues
    charge: int
    loss: str  # empty, H2O, NH3 or a nominal mass
    is_shifted: bool
    mz: float
    peak: int | None = None

    @property
    def label(self) -> str:
        """Such as y7, b4-H2O or y9*++. The star marks an ion that carries a shift."""
        name = "M" if self.series == "M" else f"{self.series}{self.number}"
        charge = "+" * self.charge if self.charge > 1 else ""
        return f"{name}{'*' * self.is_shifted}{self.loss and '-' + self.loss}{charge}"


class Step(NamedTuple):
    """One residue of a tag, between the peaks of two consecutive ions."""

    series: str
    charge: int
    position: int  # from 1
    left: int
    right: int


def annotate(peaks: Peaks, peptide: Peptide, charge: int, activation: str | None) -> list[Ion]:
    """Every main ion, and the lesser ones that were seen. A peak goes to its likeliest ion only.

    An a ion, or a loss of water or ammonia, counts only beside the ion that it comes from.
    """
    taken: set[int] = set()

    def claim(ion: Ion) -> Ion:
        peak = peaks.strongest_at(ion.mz)
        if peak is None or peak in taken:
            return ion
        taken.add(peak)
        return ion._replace(peak=peak)

    series = _SERIES.get((activation or "").upper(), "yb")
    is_shifted = any(peptide.is_shifted) or peptide.unplaced != 0
    whole = Ion("M", len(peptide.masses), charge, "", is_shifted, peptide.mass / charge + PROTON)
    main = [claim(ion) for ion in (whole, *_fragments(peptide, series, charge))]
    lost = [claim(one) for ion in main for one in _own_losses(ion, peptide)]
    lesser = [
        claim(one)
        for ion in main
        if ion.peak is not None or ion.series == "M"
        for one in _satellites(ion)
    ]
    return main + [ion for ion in lost + lesser if ion.peak is not None]


def bonds(ions: Sequence[Ion], length: int) -> set[int]:
    """The bonds that a matched fragment shows, each by the number of residues before it."""
    return {
        ion.number if ion.series in PREFIX_SERIES else length - ion.number
        for ion in ions
        if ion.peak is not None and ion.series != "M"
    }


def tags(ions: Sequence[Ion], length: int) -> list[Step]:
    """The residues that are read between consecutive matched ions of one series and charge."""
    seen = {
        (ion.series, ion.charge, ion.number): ion.peak
        for ion in reversed(ions)
        if ion.peak is not None and not ion.loss and ion.series not in "aM"
    }
    steps = []
    ordered = enumerate(sorted(seen))
    for _, members in groupby(ordered, lambda pair: (*pair[1][:2], pair[1][2] - pair[0])):
        stretch = [key for _, key in members]
        if len(stretch) > _SHORTEST_TAG:
            for series, charge, number in stretch[1:]:
                position = number if series in PREFIX_SERIES else length - number + 1
                left, right = seen[series, charge, number - 1], seen[series, charge, number]
                steps.append(Step(series, charge, position, left, right))
    return steps


def _fragments(peptide: Peptide, series: str, precursor_charge: int) -> Iterator[Ion]:
    """The main fragment ions, the likeliest first. Any of them may carry an unplaced shift."""
    for extra in dict.fromkeys((0.0, peptide.unplaced)):
        for charge in range(1, min(precursor_charge, _HIGHEST_CHARGE) + 1):
            for name in series:
                way = 1 if name in PREFIX_SERIES else -1
                sums = accumulate(peptide.masses[::way][:-1])
                for number, mass in enumerate(sums, 1):
                    if number >= 2 * charge - 1:  # a short fragment holds few protons
                        mz = (mass + extra + _OFFSETS[name]) / charge + PROTON
                        is_shifted = any(peptide.is_shifted[::way][:number]) or extra != 0
                        yield Ion(name, number, charge, "", is_shifted, mz)


def _own_losses(ion: Ion, peptide: Peptide) -> Iterator[Ion]:
    """The ion less the neutral loss of each modification that it holds."""
    first = 0 if ion.series in PREFIX_SERIES else len(peptide.masses) - ion.number
    held = {loss for at, loss in peptide.losses.items() if first <= at < first + ion.number}
    for loss in sorted(held):
        yield ion._replace(loss=f"{loss:.0f}", mz=ion.mz - loss / ion.charge, peak=None)


def _satellites(ion: Ion) -> Iterator[Ion]:
    """The a ion and the water and ammonia losses that may accompany an ion."""
    if ion.series == "b" and ion.charge == 1:
        yield ion._replace(series="a", mz=ion.mz + _OFFSETS["a"], peak=None)
    if ion.series in "byM":
        for name, mass in (("H2O", WATER), ("NH3", AMMONIA)):
            yield ion._replace(loss=name, mz=ion.mz - mass / ion.charge, peak=None)
