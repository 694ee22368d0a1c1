"""Telling ion-trap spectra from high-resolution ones in a run that has both."""

import math

import numpy as np

from ptmdb.search.chemistry.masses import AMMONIA, ISOTOPE, RESIDUE_MASSES, WATER
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.batch import Resolution, Spectra

_CO = 27.994915
_STEPS = np.unique([*RESIDUE_MASSES.values(), ISOTOPE, AMMONIA, WATER, _CO])
_MIDDLES = (_STEPS[1:] + _STEPS[:-1]) / 2
_STRONG_PEAKS = 40
_NEAR, _SHARP = 0.25, 0.01  # Da, between a gap and a step
# The share of near gaps that are sharp. Public runs give 0.31 to 0.55 for Orbitraps and TOFs, and
# 0.05 to 0.09 for ion traps.
_SHARP_IF_HIGH, _SHARP_IF_LOW = 0.4, 0.08
_UNRESOLVED = 0.15  # m/z; an ion trap makes one peak of two that lie closer
_SURE = 7.0  # nats
_FEWEST_TRAP_PEAKS = 50  # a sparser spectrum may be noise, which has no sharp gaps either
# Each kind must surely have this share of the spectra, and this many. In public runs of one kind,
# under 1% seem to be surely of the other.
_LEAST_SHARE, _FEWEST_SPECTRA = 0.03, 10
_SAMPLE = 600


def ion_trap_spectra(spectra: Spectra) -> Array | None:
    """Whether each spectrum of a mixed run is an ion trap's, or None if all are of one kind.

    The file's word counts where it names the analyser. Otherwise the peaks decide.
    """
    stated = spectra.resolution if len(spectra.resolution) else np.zeros(spectra.size, np.uint8)
    is_trap = np.asarray(stated == Resolution.LOW)
    unstated = np.flatnonzero(stated == Resolution.UNKNOWN)
    if len(unstated):
        is_said = is_trap.any() and (stated == Resolution.HIGH).any()
        if not is_said and not _looks_mixed(spectra):
            return None
        # In doubt, a spectrum goes with the ion trap's, whose wide tolerance suits both kinds.
        odds, is_resolved = _evidence(spectra, unstated)
        is_trap[unstated] = odds <= np.where(is_resolved, -_SURE, 0)
    return is_trap if 0 < is_trap.sum() < spectra.size else None


def _looks_mixed(spectra: Spectra) -> bool:
    # At random, as an even stride could keep in step with a method that alternates analysers.
    sample = np.random.default_rng(0).permutation(spectra.size)[:_SAMPLE]
    odds, is_resolved = _evidence(spectra, sample)
    is_full = np.diff(spectra.offsets)[sample] >= _FEWEST_TRAP_PEAKS
    fewer = min(np.sum(odds > _SURE), np.sum((odds < -_SURE) & is_full & ~is_resolved))
    return bool(fewer >= max(_FEWEST_SPECTRA, _LEAST_SHARE * len(sample)))


def _evidence(spectra: Spectra, numbers: Array) -> tuple[Array, Array]:
    """Each spectrum's log odds of high resolution, and whether it has peaks too close for a trap.

    The odds come from the gaps between strong peaks that lie near a residue, an isotope step or a
    common loss: how many of them match it sharply.
    """
    for_sharp = math.log(_SHARP_IF_HIGH / _SHARP_IF_LOW)
    for_blunt = math.log((1 - _SHARP_IF_HIGH) / (1 - _SHARP_IF_LOW))
    odds, is_resolved = np.zeros(len(numbers)), np.zeros(len(numbers), np.bool_)
    for at, number in enumerate(numbers.tolist()):
        peaks = slice(spectra.offsets[number], spectra.offsets[number + 1])
        mz = spectra.mz[peaks]
        strong = mz[np.argsort(-spectra.intensity[peaks], kind="stable")[:_STRONG_PEAKS]]
        gaps = np.subtract.outer(strong, strong)
        gaps = gaps[(gaps > 0) & (gaps < _STEPS[-1] + _NEAR)]
        errors = np.abs(gaps - _STEPS[np.searchsorted(_MIDDLES, gaps)])
        sharp, near = np.count_nonzero(errors < _SHARP), np.count_nonzero(errors < _NEAR)
        odds[at] = sharp * for_sharp + (near - sharp) * for_blunt
        is_resolved[at] = np.any(np.diff(mz) < _UNRESOLVED)
    return odds, is_resolved
