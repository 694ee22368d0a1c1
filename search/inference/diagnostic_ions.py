"""Diagnostic ions and neutral losses: what recurs in spectra with a shift, and not without it.

The idea is PTM-Shepherd's (Geiszler et al. 2023, Nat Commun 14:4132): set aside the peptide's own
fragments, and compare what is left with unshifted spectra of the same peptides.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE, PROTON, WATER
from ptmdb.search.inference.fragments import Fragments, carries, ladder
from ptmdb.search.inference.preferences import surprise
from ptmdb.search.kernels.records import Array

# Any ion has these beside it: its isotopes, and its losses of water, ammonia and CO with theirs.
_LOSSES = np.array([WATER, AMMONIA, CARBON_MONOXIDE])
_SATELLITES = np.concatenate([[0.0, ISOTOPE, 2 * ISOTOPE], -_LOSSES, ISOTOPE - _LOSSES])
# These thresholds are judgements, not fitted values.
_LEAST_LOSS, _MOST_LOSS = 19.0, 400.0  # Da; a heavier shift may also be lost whole
_LEAST_SHARE, _FEWEST = 0.25, 3  # of the spectra with the shift
_LEAST_RATIO = 3.0  # of that share to the one without it
_CHANCE = 0.01  # of reporting anything for a shift that has nothing
_COARSE = 0.1  # Da: with a wider tolerance, only one decimal is given
_MOST_REPORTED = 12


class Features(NamedTuple):
    """The sorted values of one spectrum that may recur in others, in Da or m/z."""

    ions: Array
    precursor_losses: Array
    fragment_losses: Array


class Recurring(NamedTuple):
    """A value, and the share of the spectra with and without the shift that show it."""

    value: float
    share_with: float
    share_without: float


def features(
    spectrum: Fragments, masses: Array, site: int | None, shift: float, *, is_shifted: bool
) -> Features:
    """What a spectrum shows beside its peptide's own ions.

    `masses` are the residues without the shift, and `site` is its index among them, if it has one.
    A control keeps all its peaks as ions, and gives the losses of the fragments that hold the site.
    """
    own = masses.copy()
    own[site or 0] += shift * is_shifted * (site is not None)

    def without(mz: Array, known: Array) -> Array:
        return np.asarray(mz[_counts(np.sort(known), mz, spectrum.tolerance(mz)) == 0])

    precursor = spectrum.precursor_mz + _SATELLITES / spectrum.charge
    other = without(spectrum.mz, np.append(_own_ions(spectrum, own), precursor))
    heaviest = max(_MOST_LOSS, shift + 2 * WATER + 1)

    def losses(values: Array) -> Array:
        return np.sort(values[(values > _LEAST_LOSS) & (values < heaviest)])

    width = spectrum.tolerance()
    from_fragments = np.zeros(0)
    if site is not None:
        holding = ladder(spectrum, own)[0][carries(len(own), site)]
        from_fragments = losses(holding[:, None] - other)
        # One difference fits by chance, so it takes two ions that lose the same.
        from_fragments = from_fragments[1:][np.diff(from_fragments) <= width]
    return Features(
        # A labile shift leaves the unshifted ions: they show a loss, but are not diagnostic.
        without(other, _own_ions(spectrum, masses)) if is_shifted else spectrum.mz,
        losses((spectrum.precursor_mz - other) * spectrum.charge),
        from_fragments,
    )


def recurring(
    shifted: Sequence[Array],
    paired: Sequence[Array],
    others: Sequence[Array],
    *,
    ppm: float,
    daltons: float,
) -> list[Recurring]:
    """The values that recur in the shifted spectra, within a tolerance; the most frequent first.

    `paired` are unshifted spectra of the same peptides, and `others` of any. A value must be far
    rarer in both, by a binomial test with Bonferroni's correction for all the values seen.
    """

    def width(values: Array) -> Array:
        return np.asarray(daltons + 1e-6 * ppm * values)

    def pooled(spectra: Sequence[Array]) -> Array:
        """Their values in order, with those that are close within one spectrum taken once."""
        values = np.concatenate([np.zeros(0), *spectra])
        owners = np.repeat(np.arange(len(spectra)), [len(own) for own in spectra])
        is_apart = np.diff(values, prepend=0) > width(values)
        return np.sort(values[is_apart | (np.diff(owners, prepend=-1) > 0)])

    values, size = pooled(shifted), len(shifted)
    needed = math.log(max(len(values), 1) / _CHANCE)
    counts = np.minimum(_counts(values, values, width(values)), size)
    is_frequent = counts >= max(_FEWEST, _LEAST_SHARE * size)
    if not is_frequent.any():
        return []
    centres, counts = values[is_frequent], counts[is_frequent]
    in_paired, in_others = (_counts(pooled(s), centres, width(centres)) for s in (paired, others))
    rates = np.maximum(in_paired / max(len(paired), 1), (in_others + 1) / (len(others) + 1))
    found: list[Recurring] = []
    for index in np.argsort(-counts, kind="stable").tolist():
        centre, rate = centres[index], float(rates[index])
        reach = float(width(centre))
        steps = [centre - one.value - n * ISOTOPE for one in found for n in (-1, 0, 1, 2)]
        if counts[index] / size < _LEAST_RATIO * rate or any(abs(s) <= 2 * reach for s in steps):
            continue
        value = float(np.median(values[np.abs(values - centre) <= reach]))
        share = _share(shifted, value, reach)
        if share >= max(_LEAST_SHARE, _LEAST_RATIO * rate) and surprise(share, size, rate) > needed:
            value = round(value, 1 if reach > _COARSE else 4)
            found.append(Recurring(value, share, _share(paired or others, value, reach)))
    return sorted(found, key=lambda one: -one.share_with)[:_MOST_REPORTED]


def _own_ions(spectrum: Fragments, masses: Array) -> Array:
    """The m/z of a peptide's fragments and their satellites, at charges 1 and 2."""
    single = (ladder(spectrum, masses)[..., None] + _SATELLITES).ravel()
    ions = [single, (single + PROTON) / 2]
    if spectrum.is_high_resolution:  # or else internal fragments would cover the whole spectrum
        prefixes = np.cumsum(masses[:-1])
        inner = prefixes[2:] - prefixes[:-2, None]
        inner = inner[np.arange(len(inner)) >= np.arange(len(inner))[:, None]]
        inner = inner[inner > 0] + PROTON
        ions += [inner, inner - CARBON_MONOXIDE]
    return np.concatenate(ions)


def _counts(values: Array, centres: Array, width: Array) -> Array:
    """How many of the sorted values lie within `width` of each centre."""
    stop = values.searchsorted(centres + width, "right")
    return np.asarray(stop - values.searchsorted(centres - width))


def _share(spectra: Sequence[Array], value: float, width: float) -> float:
    return sum(bool((np.abs(s - value) <= width).any()) for s in spectra) / max(len(spectra), 1)
