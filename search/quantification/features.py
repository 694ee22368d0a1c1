"""A feature: the isotope envelope of one ion species over one elution peak."""

import numpy as np

from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.quantification.groups import best_of_each, pairs_within

PROFILE_POINTS = 24  # the most that are kept of an elution peak; enough to draw a tailing one
MAX_ISOTOPES = 12  # holds nearly all of a peptide of 8 kDa
ISOTOPE_STEP = 1.003  # Da between a peptide's isotope peaks: mostly 13C, with some 15N and 18O
MOBILITY_TOLERANCE = 0.03  # relative; about the width of a peak in trapped ion mobility
SAME_MASS = 10e-6  # relative; the least tolerance between two measures of one mass
_LEAST_NEIGHBOUR = 0.05  # of a feature's intensity
_MZ_PER_CHARGE = 1e5  # above any m/z, so that one number sorts by charge and then m/z

# Heavy atoms to a dalton of averagine (Senko et al. 1995, J Am Soc Mass Spectrom 6:229): those
# that add one neutron (C, H, N) and those that add two (O, S).
ONE_HEAVIER, TWO_HEAVIER = 5.41e-4, 4.4e-5


class Feature(Record):
    """Times are in seconds. A lone mass trace, whose charge no isotopes tell, has charge 0."""

    mz: float  # monoisotopic
    charge: int = field("i1")
    retention_time: float = field("f4")  # of the apex
    start_time: float = field("f4")
    end_time: float = field("f4")
    width: float = field("f4")  # the area over the height
    intensity: float = field("f4")  # the area of the whole envelope
    faims_voltage: float = field("f4")  # NaN if there is none
    ion_mobility: float = field("f4")  # likewise
    points: int = field("u1")  # that `profile` has
    profile: Array = field("u1", PROFILE_POINTS)  # percent of the height, evenly from start to end


class Neighbour(Record):
    """The next elution peak of a feature's m/z and charge, on one side: often an isomer."""

    seconds: float = field("f4")  # between the apexes; infinite if there is none
    log2_ratio: float = field("f4")  # its intensity over the feature's


class FeatureIndex:
    """Finds `Feature` records by charge and m/z."""

    def __init__(self, features: Array) -> None:
        self.features, self.time = features, features["retention_time"].copy()
        key = _MZ_PER_CHARGE * features["charge"] + features["mz"]
        self._order = np.argsort(key, kind="stable")
        self._key = key[self._order]

    def near(self, charge: Array, mz: Array, tolerance: Array | float) -> tuple[Array, Array]:
        """Each query and each feature within its relative tolerance, as two index arrays."""
        key = _MZ_PER_CHARGE * charge + mz
        order = np.argsort(key)  # bisection is several times quicker for queries in order
        key, width = key[order], (tolerance * mz)[order]
        query, place = pairs_within(self._key, key - width, key + width)
        return order[query], self._order[place]

    def neighbours(self, chosen: Array) -> Array:
        """The earlier and the later `Neighbour` of these features, as (chosen, 2)."""
        features = self.features
        query, other = self.near(features["charge"][chosen], features["mz"][chosen], SAME_MASS)
        passed = other != chosen[query]
        query = query[passed]
        own, near = features.take(chosen[query]), features.take(other[passed])
        later = near["retention_time"] - own["retention_time"]
        ratio, side = near["intensity"] / own["intensity"], (later > 0).astype(np.int64)
        is_same = is_same_ion_path(own["faims_voltage"], own["ion_mobility"], near)
        kept = np.flatnonzero(is_same & (ratio >= _LEAST_NEIGHBOUR))
        kept = kept[best_of_each((2 * query + side)[kept], -np.abs(later[kept]))]
        found = records((len(chosen), 2), Neighbour)
        found["seconds"] = np.inf
        found["seconds"][query[kept], side[kept]] = np.abs(later[kept])
        found["log2_ratio"][query[kept], side[kept]] = np.log2(ratio[kept])
        return found


def isotope_shares(mass: Array) -> Array:
    """The share of each isotope peak in averagine of each mass, as (masses, MAX_ISOTOPES).

    The heavy atoms are rare, so their numbers are Poisson, and the sum follows by recursion.
    """
    one, two = ONE_HEAVIER * mass, TWO_HEAVIER * mass
    shares = np.zeros((MAX_ISOTOPES, len(mass)))
    shares[0] = np.exp(-one - two)
    shares[1] = one * shares[0]
    for k in range(2, MAX_ISOTOPES):
        shares[k] = (one * shares[k - 1] + 2 * two * shares[k - 2]) / k
    return np.ascontiguousarray(shares.T)


def heights_at(features: Array, time: Array) -> Array:
    """The height of each feature's whole envelope at its time, or at its nearer end."""
    span = features["end_time"] - features["start_time"]
    last = features["points"].astype(np.int64) - 1
    place = np.clip((time - features["start_time"]) / span, 0, 1) * last
    left = np.minimum(place.astype(np.int64), last - 1)
    rows, profile = np.arange(len(features)), features["profile"]
    percent = profile[rows, left] * (left + 1 - place) + profile[rows, left + 1] * (place - left)
    return np.asarray(percent / 100 * features["intensity"] / features["width"])


def is_same_ion_path(voltage: Array, mobility: Array, features: Array) -> Array:
    """Whether each feature has this FAIMS voltage and ion mobility. An unknown one fits any."""
    is_other = np.abs(voltage - features["faims_voltage"]) > 0.25  # V; they are set in whole volts
    is_other |= np.abs(mobility - features["ion_mobility"]) > 1.5 * MOBILITY_TOLERANCE * mobility
    return np.asarray(~is_other)
