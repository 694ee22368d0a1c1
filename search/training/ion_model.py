"""The ion model of an instrument, from its confident matches and shrunk towards the default."""

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE_CLASSES,
    CONTEXTS,
    LABELS,
    LEVELS,
    MAIN_TYPES,
    RANK_BIN,
    SERIES,
    TYPES,
    IonModel,
    default_ion_model,
)

_FEWEST_MATCHES = 5
_RANK_WEIGHT = 1 / (1 + np.arange(MAX_PEAKS) / 20)  # high peaks say most about a cleavage
_PSEUDO_PEAKS, _PSEUDO_CLEAVAGES = 4, 8  # pseudocounts that shrink odds and preferences
_MOST_ODDS = 6  # that a peak is any ion


def train_ion_model(annotations: Array, is_high_resolution: bool) -> IonModel:
    """Fit a model for each activation and precursor charge, from PeakAnnotation records."""
    model = default_ion_model(is_high_resolution)
    charge_class = np.minimum(annotations["charge"], CHARGE_CLASSES) - 1
    for activation, charge in sorted(
        set(zip(annotations["activation"], charge_class, strict=True))
    ):
        group = annotations[(annotations["activation"] == activation) & (charge_class == charge)]
        if len(group) >= _FEWEST_MATCHES:
            _fit_odds(model.odds[activation, charge], group)
            _fit_preference(model.preference[activation, charge], group)
    return model


def _fit_odds(odds: Array, annotations: Array) -> None:
    """Scale `odds`, (LABELS, rank bins, TYPES), to the observed ratios of ions to noise."""
    match, rank = np.nonzero(np.arange(MAX_PEAKS) < annotations["peaks"][:, None])
    share = annotations["share"][match, rank]
    cell = (
        np.minimum(annotations["label"][match, rank], LABELS - 1) * odds.shape[1] + RANK_BIN[rank]
    )
    ions = np.bincount(cell * TYPES + annotations["ion"][match, rank], share, odds.size).reshape(
        odds.shape
    )
    noise = np.bincount(cell, 1 - share, odds.size // TYPES).reshape(*odds.shape[:2], 1)
    # Broad corrections first, so that a sparse cell follows its neighbours.
    for axes in ((0, 1), (0, 2), (1,), ()):
        odds *= (ions.sum(axes, keepdims=True) + _PSEUDO_PEAKS) / (
            (odds * noise).sum(axes, keepdims=True) + _PSEUDO_PEAKS
        )
    # Confident matches are the cleanest spectra, and the others need the model most.
    odds /= 1 + odds.sum(2, keepdims=True) / _MOST_ODDS


def _fit_preference(preference: Array, annotations: Array) -> None:
    """Fit `preference`, (series, CONTEXTS, LEVELS), in place.

    The method is iterative proportional fitting (Deming and Stephan 1940).
    """
    sites = annotations["level"].shape[1]
    match, rank = np.nonzero((annotations["share"] > 0) & (annotations["ion"] < MAIN_TYPES))
    cell = (SERIES[annotations["ion"][match, rank]] * len(annotations) + match) * sites
    weight = annotations["share"][match, rank] * _RANK_WEIGHT[rank]
    seen = np.bincount(
        cell + annotations["cleavage"][match, rank], weight, 4 * len(annotations) * sites
    )
    match, site = np.nonzero(
        (np.arange(sites) > 0) & (np.arange(sites) < annotations["length"][:, None])
    )
    for series, factors in enumerate(preference):
        observed = seen.reshape(4, len(annotations), sites)[series, match, site]
        levels = np.ascontiguousarray(annotations["level"][match, site, series & 1].T, np.intp)
        totals, default = np.bincount(match, observed), factors.copy()
        fitted = np.take_along_axis(factors, levels, 1).prod(0, np.float64)
        for context in [*range(CONTEXTS)] * 2:
            level = levels[context]
            expected = np.bincount(
                level, fitted * (totals / np.bincount(match, fitted))[match], LEVELS
            )
            by_default = expected * default[context] / factors[context]
            new = (
                default[context]
                * (np.bincount(level, observed, LEVELS) + _PSEUDO_CLEAVAGES)
                / (by_default + _PSEUDO_CLEAVAGES)
            )
            fitted *= (new / factors[context])[level]
            factors[context] = new
