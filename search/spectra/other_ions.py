"""Annotation of the peaks that a peptide's backbone ions leave, for display.

These are reporter ions of isobaric labels, diagnostic ions of modifications, immonium ions, and
internal fragments (Biemann 1990, Methods Enzymol 193, 886).
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ptmdb.search.chemistry import glycans, isobaric
from ptmdb.search.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON
from ptmdb.search.spectra.annotation import Peaks, Peptide

KINDS = ("reporter", "diagnostic", "immonium", "internal")  # in the order that they claim peaks
_LONGEST_INTERNAL = 8  # residues
_COARSE = 0.1  # Da: within a wider tolerance, chance matches outnumber most internal fragments


class OtherIon(NamedTuple):
    kind: str  # one of KINDS
    label: str
    mz: float  # calculated
    peak: int


def reporters(peaks: Peaks, modifications: Iterable[float]) -> list[OtherIon]:
    """The channels of the isobaric label that is among the masses of `modifications`, if any.

    TMT's N and C channels are 6 mDa apart. A peak that fits neither closely is named by its mass.
    """
    masses = list(modifications)
    plexes = [p for p in (*isobaric.TMT_PLEXES, *isobaric.ITRAQ_PLEXES) if p.has_label(masses)]
    channels = {
        c: mz for c, mz in isobaric.REPORTER_MZ.items() if any(c in p.channels for p in plexes)
    }
    is_coarse = _is_coarse(peaks)
    exact = peaks._replace(tolerance=isobaric.PAIR_GAP / 2, unit="Da", offset=0.0)
    found = []
    for nominal, names in groupby(channels, lambda channel: channel[:3]):
        own = {name: channels[name] for name in names}
        near = [
            OtherIon("reporter", name, mz, peak)
            for name, mz in own.items()
            if not is_coarse and (peak := exact.strongest_at(mz)) is not None
        ]
        middle = sum(own.values()) / len(own)
        if not near and (peak := peaks.strongest_at(middle)) is not None:
            near = [OtherIon("reporter", nominal, middle, peak)]
        found += near
    return found


def diagnostic(peaks: Peaks, shifts: Collection[float], known: Iterable[float]) -> list[OtherIon]:
    """The `known` m/z values, and a glycan's oxonium ions where a shift could hold a HexNAc."""
    labels = {mz: f"{mz:.{1 if _is_coarse(peaks) else 3}f}" for mz in known}
    could_be_glycan = any(mass > glycans.SUGARS["HexNAc"] - 0.1 for mass in shifts)
    if could_be_glycan and peaks.strongest_at(glycans.HEXNAC_OXONIUM) is not None:
        oxonium = (glycans.HEXNAC_OXONIUM, *glycans.OTHER_OXONIUM)
        labels = {mz: f"oxonium {mz:.0f}" for mz in oxonium} | labels
    return _seen(peaks, "diagnostic", labels)


def immonium(peaks: Peaks, sequence: str, peptide: Peptide) -> list[OtherIon]:
    """Each residue's, with all that sits on it. Lysine's also loses ammonia, as at 84 and 126."""
    labels = {}
    for letter, mass, is_shifted in zip(sequence, peptide.masses, peptide.is_shifted, strict=True):
        mz, label = mass - CARBON_MONOXIDE + PROTON, f"i{letter}{'*' * is_shifted}"
        labels[mz] = label
        if letter == "K":
            labels[mz - AMMONIA] = f"{label}-NH3"
    return _seen(peaks, "immonium", labels)


def internal(peaks: Peaks, sequence: str, peptide: Peptide) -> list[OtherIon]:
    """Singly charged b-type fragments that hold neither terminus, and their a-type ions.

    At low resolution, only those that start at a proline, where peptides break most readily.
    """

    def candidates() -> Iterator[tuple[float, str]]:
        for length in range(2, _LONGEST_INTERNAL + 1):
            for start in range(1, len(sequence) - length):
                part = slice(start, start + length)
                if sequence[start] == "P" or not _is_coarse(peaks):
                    star = "*" * any(peptide.is_shifted[part])
                    yield sum(peptide.masses[part]) + PROTON, sequence[part] + star

    whole = _seen(peaks, "internal", dict(candidates()))
    lighter = {ion.mz - CARBON_MONOXIDE: f"{ion.label}-CO" for ion in whole}
    return whole + _seen(peaks, "internal", lighter)


def unclaimed(ions: Sequence[OtherIon], taken: Collection[int]) -> list[OtherIon]:
    """The first of these ions for each peak that is not `taken`."""
    first: dict[int, OtherIon] = {}
    for ion in ions:
        if ion.peak not in taken:
            first.setdefault(ion.peak, ion)
    return list(first.values())


def _is_coarse(peaks: Peaks) -> bool:
    return peaks.in_daltons(peaks.tolerance, 500) > _COARSE


def _seen(peaks: Peaks, kind: str, labels: Mapping[float, str]) -> list[OtherIon]:
    return [
        OtherIon(kind, label, mz, peak)
        for mz, label in labels.items()
        if (peak := peaks.strongest_at(mz)) is not None
    ]
