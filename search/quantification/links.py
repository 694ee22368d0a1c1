"""Linking the matches of one run to the features that their spectra were taken from."""

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.quantification.features import (
    SAME_MASS,
    FeatureIndex,
    Neighbour,
    is_same_ion_path,
)
from ptmdb.search.quantification.groups import (
    best_of_each,
    group_sums,
    numbered,
    spread,
    trend,
)

_WIDEST = 60e-6  # before the run's own error is known
_TOLERANCE_SDS = 5.0
_MOST_WIDTHS = 1.5  # outside a feature: a strong ion is picked while still below its foot
_COST_PER_WIDTH = 10.0  # in log height, so that a feature which spans the spectrum comes first


class Match(Record):
    """An accepted match. Voltage and mobility are its spectrum's, and NaN where unknown."""

    psm_id: int  # of the experiment's best match of this peptidoform
    peptide: int  # a key of the sequence
    form: int  # a key of the sequence with its nominal shifts at their positions
    mass: float  # neutral, with all modifications
    time: float = field("f4")
    faims_voltage: float = field("f4")
    ion_mobility: float = field("f4")
    weight: float = field("f4")  # the probability of the peptide and its sites
    charge: int = field("i1")
    is_second: bool  # that match is
    may_transfer: bool


class Link(Record):
    """A feature, with the best match of the peptidoform that most of its spectra show."""

    match: Match = field(Match)
    mz: float  # the feature's, less the run's error
    run: int = field("i4")
    feature: int = field("i4")  # its number in the run
    votes: float = field("f4")  # the summed weight of that peptidoform's matches
    time: float = field("f4")
    width: float = field("f4")
    intensity: float = field("f4")
    faims_voltage: float = field("f4")
    ion_mobility: float = field("f4")
    neighbours: Array = field(Neighbour, 2)


def link_matches(matches: Array, features: Array) -> Array:
    """A `Link` for each feature that a match names."""
    mz = matches["mass"] / np.maximum(matches["charge"], 1) + PROTON
    index = FeatureIndex(features)
    match, feature = index.near(matches["charge"], mz, _WIDEST)
    reach = features["end_time"] - features["start_time"] + _MOST_WIDTHS * features["width"]
    passed = np.abs(index.time[feature] - matches["time"][match]) <= reach[feature]
    match, feature = match[passed], feature[passed]
    own, held = matches.take(match), features.take(feature)
    outside = np.maximum(held["start_time"] - own["time"], own["time"] - held["end_time"])
    outside = np.maximum(outside, 0) / held["width"]
    passed = is_same_ion_path(own["faims_voltage"], own["ion_mobility"], held)
    passed &= outside <= _MOST_WIDTHS
    if not passed.any():
        return records(0, Link)
    match, feature, held = match[passed], feature[passed], held.compress(passed)
    fit = np.log(held["intensity"] / held["width"]) - _COST_PER_WIDTH * outside[passed]
    error, time = held["mz"] / mz[match] - 1, held["retention_time"]
    first = best_of_each(match, fit)
    offset = trend(time[first], error[first], time)
    tolerance = max(_TOLERANCE_SDS * spread((error - offset)[first]), SAME_MASS)
    fit -= 0.5 * (_TOLERANCE_SDS * (error - offset) / tolerance) ** 2
    near = np.flatnonzero(np.abs(error - offset) <= tolerance)
    chosen = near[best_of_each(match[near], fit[near])]
    return _by_vote(matches.take(match[chosen]), index, feature[chosen], offset[chosen])


def _by_vote(matches: Array, index: FeatureIndex, feature: Array, offset: Array) -> Array:
    """One link for each feature: first its peptide is voted on, and then that peptide's form."""
    for_peptide = group_sums(numbered(feature, matches["peptide"]), matches["weight"])
    for_form = group_sums(numbered(feature, matches["form"]), matches["weight"])
    best = best_of_each(feature, for_peptide, for_form, ~matches["is_second"], matches["weight"])
    held, links = index.features.take(feature[best]), records(len(best), Link)
    links["match"] = matches.take(best)
    links["feature"], links["votes"] = feature[best], for_form[best]
    links["mz"], links["time"] = held["mz"] / (1 + offset[best]), held["retention_time"]
    for name in ("width", "intensity", "faims_voltage", "ion_mobility"):
        links[name] = held[name]
    links["neighbours"] = index.neighbours(feature[best])
    return links
