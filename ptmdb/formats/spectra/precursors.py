"""Checks on what converters say of a precursor besides its m/z: they often get it wrong."""

from ptmdb.formats.spectra.record import Record
from ptmdb.search.chemistry.masses import ISOTOPE

_MOST_ISOTOPES = 5  # between the monoisotopic peak and the one that an instrument picks
_USUAL_CHARGES = range(1, 7)
_SAME_PEAK = 0.02  # m/z; isolation targets are often rounded to two decimals


def set_isolation_window(record: Record, target: float, below: float, above: float) -> None:
    """Keep a window of these offsets from its target, unless the precursor cannot have been in it.

    A monoisotopic precursor may lie some isotopes below the window.
    """
    record.isolation_width = below + above
    low, high = target - below, target + above
    charge = min(record.charges) if record.charges else 1
    reach = _MOST_ISOTOPES * ISOTOPE / (charge if charge > 1 else 1)
    is_window = below >= 0 and above >= 0 and target / 2 < low < high < 2 * target
    if is_window and low - reach <= record.precursor_mz <= high + _SAME_PEAK:
        record.isolation_window = low, high


def set_monoisotopic_mz(record: Record, mz: float) -> None:
    """Keep an instrument's monoisotopic m/z, if the stated precursor is one of its isotope peaks.

    Where both are the same peak, a precise precursor stays, as a converter may have refined it.
    """
    gap = record.precursor_mz - mz
    if abs(gap) <= _SAME_PEAK:
        is_better = record.isolation_only or record.precursor_mz == round(record.precursor_mz, 2)
    else:
        is_better = any(
            abs(gap - isotope * ISOTOPE / charge) <= _SAME_PEAK
            for charge in filter(None, record.charges or _USUAL_CHARGES)
            for isotope in range(1, _MOST_ISOTOPES + 1)
        )
    if is_better and mz > 0:
        record.monoisotopic_mz, record.isolation_only = mz, False
