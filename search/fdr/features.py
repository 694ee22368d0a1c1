"""The features of a PSM for rescoring, and the class within which its FDR is estimated.

One FDR for all PSMs would hide the errors among modified ones (Fu and Qian 2014).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ptmdb.search.kernels.records import Array, take
from ptmdb.search.limits import MAX_SHIFTS

if TYPE_CHECKING:  # the findings import CLASSES, and must not wait for numba
    from ptmdb.search.scoring.priors import Priors

CLASSES = ("unshifted", "common", "rare", "multiple")

# A feature's default weight, and how far the data may be expected to move it: the rounded mean
# and the spread of fits to Orbitrap, TOF and ion-trap data.
WEIGHTS = {
    "intercept": (-2.1, 1.5),
    "score": (0.03, 0.04),
    "low_score": (0.13, 0.06),
    "delta_score": (0.12, 0.08),
    "small_delta_score": (0.5, 0.2),
    "close_relative": (0.2, 0.2),
    "peptide_prior": (0.2, 0.1),
    "shifted_peptide_prior": (0.12, 0.07),
    "shift_prior": (0.1, 0.07),
    "attained": (0.4, 1.0),
    "coverage": (3.5, 1.2),
    "paired": (-1.8, 1.0),
    "longest_run": (1.2, 1.0),
    "explained_intensity": (0.6, 1.2),
    "top_matched": (0.0, 0.8),
    "length": (2.4, 1.0),
    "irregular_ends": (0.2, 0.4),
    "missed_cleavages": (0.2, 0.3),
    "high_charge": (0.5, 0.5),
    "shifted": (-0.6, 0.6),
    "rare": (-0.1, 0.6),
    "further_shifts": (-0.7, 0.6),
    "unknown_mass": (-0.5, 1.0),
    "coisolated": (0.0, 0.6),
}
DEFAULT, SPREAD = np.array(list(WEIGHTS.values())).T
_NOISE_MARGIN = 5  # nats below zero, or below a negative score, that noise scores. A judgement


def shift_priors_of(peptidoforms: Array, priors: Priors) -> tuple[Array, Array]:
    """Which slots of the peptidoforms hold a shift, and the ShiftPrior of each.

    Both are (peptidoforms, MAX_SHIFTS). An unknown shift or an empty slot gets a blank prior.
    """
    is_shift = np.arange(MAX_SHIFTS) < peptidoforms["shifts"][:, None]
    return is_shift, take(priors.shifts, np.where(is_shift, peptidoforms["prior_index"], -1))


def classify(peptidoforms: Array, priors: Priors) -> Array:
    """Each peptidoform's index in CLASSES."""
    is_known = priors.shifts["is_common"][
        np.where(peptidoforms["shifts"] > 0, peptidoforms["prior_index"][:, 0], -1)
    ]
    return np.select(
        [peptidoforms["shifts"] == 0, peptidoforms["shifts"] > 1, is_known], [0, 3, 1], 2
    )


def features(peptidoforms: Array, evidence: Array, classes: Array) -> Array:
    """The feature matrix, (PSMs, features) in the order of WEIGHTS.

    The arguments have one element for each PSM. The offsets and scales below are judgements that
    put a typical PSM near zero. The default weights hold only for features scaled this way.
    """
    score, cleavages, is_shifted = (
        peptidoforms["score"],
        peptidoforms["length"] - 1,
        peptidoforms["shifts"] > 0,
    )
    # With no runner-up in the list, the delta score is measured against noise.
    runner_up = np.maximum(evidence["runner_up_score"], np.minimum(score, 0.0) - _NOISE_MARGIN)
    relative = np.maximum(evidence["relative_score"], runner_up)
    is_shift = np.arange(MAX_SHIFTS) < peptidoforms["shifts"][:, None]
    columns = {
        "intercept": np.ones(len(peptidoforms)),
        "score": _soft(score, 30),
        "low_score": np.minimum(score, 10),
        "delta_score": _soft(score - runner_up, 20),
        "small_delta_score": _soft(score - runner_up, 3),
        "close_relative": np.tanh((score - relative) / 3) - np.tanh((score - runner_up) / 3),
        "peptide_prior": peptidoforms["peptide_prior"] + 12,
        "shifted_peptide_prior": (peptidoforms["peptide_prior"] + 12) * is_shifted,
        "shift_prior": _soft(peptidoforms["shift_prior"], 20),
        "attained": np.minimum(peptidoforms["fragment_score"] / (evidence["attainable"] + 5), 2)
        - 0.4,
        "coverage": evidence["cleavages"] / cleavages - 0.6,
        "paired": evidence["paired"] / cleavages - 0.2,
        "longest_run": evidence["longest_run"] / cleavages - 0.4,
        "explained_intensity": evidence["explained_intensity"] - 0.3,
        "top_matched": evidence["top_matched"] / 10 - 0.4,
        "length": np.log(peptidoforms["length"] / 12),
        "irregular_ends": 2 - evidence["termini"],
        "missed_cleavages": np.minimum(evidence["missed_cleavages"], 3),
        "high_charge": peptidoforms["charge"] > 2,
        "shifted": is_shifted,
        "rare": classes == CLASSES.index("rare"),
        "further_shifts": np.maximum(peptidoforms["shifts"] - 1, 0),
        "unknown_mass": (is_shift & (peptidoforms["prior_index"] < 0)).any(1),
        "coisolated": peptidoforms["coisolated_charge"] > 0,
    }
    return np.column_stack([columns[name] for name in WEIGHTS]).astype(np.float64)


def _soft(values: Array, scale: float) -> Array:
    """Compress the values: linear within about `scale` of zero, and logarithmic beyond."""
    return np.asarray(scale * np.arcsinh(values / scale))
