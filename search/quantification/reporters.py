"""Recognising a run's TMT or iTRAQ kit from its spectra, and measuring the reporter ions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry import isobaric
from ptmdb.search.chemistry.isobaric import CARBON_13, NITROGEN_15, PAIR_GAP, REPORTER_MZ, Plex
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.survey import REPORTER_REGION

# Half-widths in m/z.
_NARROW = 0.003  # keeps an N channel apart from its C channel
_WIDE = 0.015  # takes in both, but no ion of an unlabelled peptide: the nearest is 0.02 away
_ION_TRAP = 0.3
_OFF_CENTRE = 0.002  # a median this far from both channels of a pair is a blend of the two

_FEWEST_SPECTRA = 3
_LABELLED_SHARE = 0.25  # of the spectra show two reporter masses, in any labelled run
_USED_SHARE = 0.1  # of the spectra show a channel that holds a sample
# The most that a reagent gives at these distances from its own reporter, as a share of that.
# It is about one and a half times the highest figures of the makers' data sheets.
_LEAKS = {CARBON_13: 0.15, -CARBON_13: 0.06, 2 * CARBON_13: 0.02, -NITROGEN_15: 0.02}


class Peaks(NamedTuple):
    """Peaks of many spectra, with one element for each peak."""

    spectrum: Array  # the index of its MS2 spectrum in the run
    mz: Array
    intensity: Array

    def near(self, mz: float, width: float) -> "Peaks":
        """Those within `width` of an m/z."""
        chosen = np.abs(self.mz - mz) <= width
        return Peaks(self.spectrum[chosen], self.mz[chosen], self.intensity[chosen])

    def spectra(self) -> Array:
        """The spectra that have any of them."""
        return np.flatnonzero(np.bincount(self.spectrum))


class Reporters(NamedTuple):
    """The reporter ions of one run."""

    plex: str
    channels: list[str]
    mz: Array  # of each channel
    tolerance: float  # the peaks within this many m/z of a channel were summed
    is_empty: Array  # a channel shows no more than its neighbours' impurities
    spectra: Array  # the indexes of those with any reporter ion
    intensity: Array  # a row for each of `spectra`, and a column for each channel


def reporter_region(offsets: Array, mz: Array, intensity: Array) -> Peaks:
    """The peaks that could be reporter ions. Spectrum i owns offsets[i]:offsets[i + 1]."""
    low = np.flatnonzero(mz < REPORTER_REGION[1])
    low = low[mz[low] > REPORTER_REGION[0]]
    return Peaks(np.searchsorted(offsets, low, "right") - 1, mz[low], intensity[low].astype(float))


def measure(peaks: Peaks, spectra: int, fixed_masses: Sequence[float] = ()) -> Reporters | None:
    """The reporter ions among the peaks of this many spectra, or None if they are unlabelled.

    `fixed_masses` are the search's fixed modifications. An ion trap cannot tell reporters from
    immonium ions, so its peaks are only read if a label is among those.
    """
    families = isobaric.TMT_PLEXES, isobaric.ITRAQ_PLEXES
    searched = [[plex for plex in family if plex.has_label(fixed_masses)] for family in families]
    accurate = [own or family for own, family in zip(searched, families, strict=True)]
    fewest = max(_FEWEST_SPECTRA, _LABELLED_SHARE * spectra)
    for width, choices in ((_WIDE, accurate), (_ION_TRAP, searched)):
        found = [(_signal(peaks, kits[-1], width, fewest), kits) for kits in choices if kits]
        signal, kits = max(found, key=lambda pair: pair[0], default=(0, ()))
        if signal:
            return _measure(peaks, spectra, kits, width)
    return None


def _by_nominal_mass(channels: Sequence[str]) -> dict[str, list[str]]:
    return {one[:3]: [c for c in channels if c[:3] == one[:3]] for one in channels}


def _centre(channels: Sequence[str]) -> float:
    return sum(REPORTER_MZ[channel] for channel in channels) / len(channels)


def _signal(peaks: Peaks, kit: Plex, width: float, fewest: float) -> float:
    """The summed intensity of the kit's reporters, or 0 unless two of its masses are common."""
    groups = [peaks.near(_centre(own), width) for own in _by_nominal_mass(kit.channels).values()]
    common = [group for group in groups if len(group.spectra()) >= fewest]
    return sum(float(group.intensity.sum()) for group in common) * (len(common) >= 2)


def _measure(peaks: Peaks, spectra: int, kits: Sequence[Plex], width: float) -> Reporters:
    masses = _by_nominal_mass(kits[-1].channels)
    # Only a mass with one channel shows the calibration, since an N channel could be a C.
    lone = [REPORTER_MZ[own[0]] for own in masses.values() if own[0].isdecimal()]
    errors = np.concatenate([peaks.near(mz, width).mz - mz for mz in lone])
    fewest = max(2, _USED_SHARE * spectra)
    peaks = peaks._replace(mz=peaks.mz - (np.median(errors) if len(errors) >= fewest else 0))
    seen: dict[str, tuple[float, float]] = {}
    for own in masses.values():
        seen |= _seen_channels(peaks.near(_centre(own), width), own, width, fewest)
    used = {name for name, (_, total) in seen.items() if total > _leaked(name, seen)}
    if used <= REPORTER_MZ.keys():
        kit = next(kit for kit in kits if used <= {*kit.channels})
        channels = {channel: [channel] for channel in kit.channels}
    else:
        used = {name[:3] for name in used}
        kit = next(kit for kit in kits if used <= _by_nominal_mass(kit.channels).keys())
        channels = {mass: masses[mass] for mass in _by_nominal_mass(kit.channels)}
    if len(_by_nominal_mass([*channels])) < len(channels):
        width = _NARROW
    mz = np.array([_centre(own) for own in channels.values()])
    near = [peaks.near(centre, width) for centre in mz]
    size = int(peaks.spectrum.max()) + 1
    intensity = np.column_stack([np.bincount(own.spectrum, own.intensity, size) for own in near])
    shown = np.flatnonzero(intensity.any(axis=1))
    is_empty = np.array([channel not in used for channel in channels])
    return Reporters(kit.name, [*channels], mz, width, is_empty, shown, intensity[shown])


def _seen_channels(
    peaks: Peaks, channels: Sequence[str], width: float, fewest: float
) -> dict[str, tuple[float, float]]:
    """The m/z and summed intensity of each channel that the peaks of one nominal mass show.

    A pair that the instrument does not tell apart is one channel, named by its nominal mass.
    """
    if len(peaks.spectra()) < fewest:
        return {}
    total = float(peaks.intensity.sum())
    if len(channels) == 1:
        return {channels[0]: (REPORTER_MZ[channels[0]], total)}
    if width < _ION_TRAP:
        parts = {channel: peaks.near(REPORTER_MZ[channel], _NARROW) for channel in channels}
        shown = np.bincount(np.concatenate([part.spectra() for part in parts.values()]))
        if (shown > 1).sum() >= fewest:
            return {c: (REPORTER_MZ[c], float(part.intensity.sum())) for c, part in parts.items()}
        for channel in channels:
            if abs(np.median(peaks.mz) - REPORTER_MZ[channel]) <= _OFF_CENTRE:
                return {channel: (REPORTER_MZ[channel], total)}
    return {channels[0][:3]: (_centre(channels), total)}


def _leaked(channel: str, seen: dict[str, tuple[float, float]]) -> float:
    """The most intensity that the impurities of other channels could put in one."""
    mz, reach = seen[channel][0], _ION_TRAP if channel.isdecimal() else 0.75 * PAIR_GAP
    return sum(
        share * total
        for source, total in seen.values()
        for distance, share in _LEAKS.items()
        if abs(source + distance - mz) < reach
    )


def without_impurities(observed: Array, shares: Array) -> Array:
    """Intensities (spectra by channels) as pure reagents would have given them.

    shares[i, j] is the part of reagent i that is seen in channel j. The solution is by
    non-negative least squares, as in OpenMS's IsobaricAnalyzer. A channel with no peak stays 0.
    """
    from scipy.optimize import nnls  # slow to import

    pure = np.linalg.solve(shares.T, observed.T).T
    for row in np.flatnonzero((pure < 0).any(axis=1)):
        pure[row] = nnls(shares.T, observed[row])[0]
    return np.where(observed > 0, pure, 0.0)
