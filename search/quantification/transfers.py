"""Finding in one run the ions that only other runs identified: match between runs.

A feature is scored by its m/z, time and intensity against what the donor runs lead one to expect.
The scatter of each is learned from the ions that this run identified too. Errors are counted with
decoy ions at shifted masses, as in IonQuant (Yu et al. 2021, Mol Cell Proteomics 20:100077).

Decoys cannot count a transfer to an isomer, which has the very same mass. So a feature that is more
like the peak beside the ion in its donor than like the ion itself is refused.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.fdr.q_values import from_counts
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.quantification.alignment import FEWEST_SHARED, warp
from ptmdb.search.quantification.features import FeatureIndex, Neighbour, is_same_ion_path
from ptmdb.search.quantification.groups import best_of_each, spread, trend

TRANSFER_Q = 0.01

# Whole steps keep a decoy among the masses that peptides have. These are no isotope, SILAC label or
# common modification. Ten decoys an ion let a run with few transfers show 1%.
_DECOY_SHIFTS = 1.0005 * np.array([-13, -11, -9, -7, -5, 5, 7, 9, 11, 13])
_WINDOW_SDS = 6.0  # errors have long tails
_FREEDOM = 4.0  # of the t distribution that they are scored by
_GAP_RATIO = 2.0  # by which the time between two peaks may grow from run to run
_LEAST_LOG_ODDS = 1.0  # of the ion over its neighbour
_LEAST_MZ_SD = 0.7e-6  # weak ions, which transfers are for, scatter more than identified ones
_LEAST_TIME_SD = 0.1  # of a peak's width
_LEAST_LOG2_SD = 1.5  # wide, so that a true change of severalfold costs a transfer little


class Expected(Record):
    """An ion as the donor runs saw it, on average."""

    mz: float
    time: float  # on the common scale
    log2_intensity: float
    donors: float
    faims_voltage: float = field("f4")
    ion_mobility: float = field("f4")
    charge: int = field("i1")
    neighbours: Array = field(Neighbour, 2)  # in the run where it is most intense


class Transfers(NamedTuple):
    """The accepted transfers. `ion` counts among those that were sought."""

    ion: Array
    feature: Array
    q_value: Array
    time_sd: float  # seconds, of the ions that the run shares with its donors; NaN if too few


class _Targets(NamedTuple):
    """Where the sought ions should be in this run, and how closely."""

    ions: Array
    mz: Array
    mz_sd: Array  # relative
    time: Array
    time_sd: Array
    log2_intensity: Array
    log2_sd: float


def transfer(
    sought: Array, own_time: Array, shared: Array, own: Array, features: Array, is_free: Array
) -> Transfers:
    """Find the `sought` ions among the run's `features` that are free to be taken.

    `own_time` is where this run identified another charge of each, or NaN. `shared` are the ions
    that it did identify, and `own` their features. Both lists of ions are `Expected` records.
    """
    if len(shared) < FEWEST_SHARED:
        return Transfers(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.nan)
    both, known = np.concatenate([shared, sought]), len(shared)
    noise = np.sqrt(1 + 1 / both["donors"])  # this run's, and that of the donors' mean
    time = warp(shared["time"], own["retention_time"], both["time"])
    late = own["retention_time"] - time[:known]
    time_sd = max(spread(late / noise[:known]), _LEAST_TIME_SD * float(np.median(own["width"])))
    mz = both["mz"] * (1 + trend(time[:known], own["mz"] / shared["mz"] - 1, time))
    mz_sd = max(spread((own["mz"] / mz[:known] - 1) / noise[:known]), _LEAST_MZ_SD)
    ratio = np.log2(own["intensity"]) - shared["log2_intensity"]
    targets = _Targets(
        sought,
        mz[known:],
        mz_sd * noise[known:],
        np.where(np.isnan(own_time), time[known:], own_time),
        time_sd * noise[known:],
        sought["log2_intensity"] + np.median(ratio),
        max(spread(ratio - np.median(ratio)), _LEAST_LOG2_SD),
    )
    index = FeatureIndex(features)
    ion, feature, score = _best_features(targets, index, is_free, 0.0)
    to_beat = np.full(len(sought), -np.inf)
    to_beat[ion] = score
    decoys = []
    for shift in _DECOY_SHIFTS:
        decoy_ion, _, decoy_score = _best_features(targets, index, is_free, shift)
        decoys.append(decoy_score[decoy_score >= to_beat[decoy_ion]])
    q_value = _q_values(score, np.concatenate(decoys))
    kept = q_value <= TRANSFER_Q
    return Transfers(ion[kept], feature[kept], q_value[kept], spread(late))


def _best_features(
    targets: _Targets, index: FeatureIndex, is_free: Array, shift: float
) -> tuple[Array, Array, Array]:
    """Ions, their features and scores. No ion or feature comes twice."""
    charge = targets.ions["charge"]
    mz = targets.mz + shift / charge
    ion, feature = index.near(charge, mz, _WINDOW_SDS * targets.mz_sd)
    late = index.time[feature] - targets.time[ion]
    near = (np.abs(late) <= _WINDOW_SDS * targets.time_sd[ion]) & is_free[feature]
    ion, feature, late = ion[near], feature[near], late[near]
    held, ions, time_sd = index.features.take(feature), targets.ions.take(ion), targets.time_sd[ion]
    ratio = np.log2(held["intensity"]) - targets.log2_intensity[ion]
    fit = _log_density(late / time_sd) + _log_density(ratio / targets.log2_sd)
    passed = is_same_ion_path(ions["faims_voltage"], ions["ion_mobility"], held)
    if not shift:
        beside = ions["neighbours"]
        as_neighbour = _log_density(
            (late[:, None] - beside["seconds"] * [-1, 1]) / time_sd[:, None]
        )
        as_neighbour += _log_density((ratio[:, None] - beside["log2_ratio"]) / targets.log2_sd)
        # If the feature has that neighbour too, their order tells which is which.
        seconds = index.neighbours(feature)["seconds"]
        is_both = (seconds <= _GAP_RATIO * beside["seconds"]) & np.isfinite(seconds)
        passed &= ((as_neighbour < fit[:, None] - _LEAST_LOG_ODDS) | is_both).all(1)
    score = fit + _log_density((held["mz"] / mz[ion] - 1) / targets.mz_sd[ion])
    ion, feature, score = ion[passed], feature[passed], score[passed]
    best = best_of_each(ion, score)
    best = best[best_of_each(feature[best], score[best])]
    return ion[best], feature[best], score[best]


def _log_density(z: Array) -> Array:
    return np.asarray(-(_FREEDOM + 1) / 2 * np.log1p(z**2 / _FREEDOM))


def _q_values(score: Array, decoy_scores: Array) -> Array:
    order, sets = np.argsort(-score, kind="stable"), len(_DECOY_SHIFTS)
    targets = np.searchsorted(-score[order], -score[order], "right")
    decoys = np.searchsorted(np.sort(-decoy_scores), -score[order], "right")
    q_value = np.empty(len(score))
    q_value[order] = from_counts(decoys / sets, targets, 1 / sets)
    return q_value
