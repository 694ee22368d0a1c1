"""The ion model of an instrument, from its confident matches and shrunk towards the default."""

import numpy as np

from ptmdb.search.kernels.records import Array, Record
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
    default_ion_model,
)

_FEWEST_MATCHES = 5
_RANK_WEIGHT = 1 / (1 + np.arange(MAX_PEAKS) / 20)  # high peaks say most about a cleavage


def train_ion_model(notes: Array, is_high_resolution: bool) -> Record:
    """`notes` are ANNOTATION records."""
    model = default_ion_model(is_high_resolution)
    charge_class = np.minimum(notes["charge"], CHARGE_CLASSES) - 1
    for activation, charge in sorted(set(zip(notes["activation"], charge_class, strict=True))):
        group = notes[(notes["activation"] == activation) & (charge_class == charge)]
        if len(group) >= _FEWEST_MATCHES:
            _fit_odds(model.odds[activation, charge], group)
            _fit_preference(model.preference[activation, charge], group)
    return model


def _fit_odds(odds: Array, notes: Array) -> None:
    match, rank = np.nonzero(np.arange(MAX_PEAKS) < notes["peaks"][:, None])
    share = notes["share"][match, rank]
    cell = np.minimum(notes["label"][match, rank], LABELS - 1) * odds.shape[1] + RANK_BIN[rank]
    ions = np.bincount(cell * TYPES + notes["ion"][match, rank], share, odds.size).reshape(
        odds.shape
    )
    noise = np.bincount(cell, 1 - share, odds.size // TYPES).reshape(*odds.shape[:2], 1)
    # Broad corrections first, so that a sparse cell follows its neighbours.
    for axes in ((0, 1), (0, 2), (1,), ()):
        odds *= (ions.sum(axes, keepdims=True) + 4) / ((odds * noise).sum(axes, keepdims=True) + 4)
    # Confident matches are the cleanest spectra, and the others need the model most.
    odds /= 1 + odds.sum(2, keepdims=True) / 6


def _fit_preference(preference: Array, notes: Array) -> None:
    """Iterative proportional fitting of each context's factors."""
    sites = notes["level"].shape[1]
    match, rank = np.nonzero((notes["share"] > 0) & (notes["ion"] < MAIN_TYPES))
    cell = (SERIES[notes["ion"][match, rank]] * len(notes) + match) * sites
    weight = notes["share"][match, rank] * _RANK_WEIGHT[rank]
    seen = np.bincount(cell + notes["cleavage"][match, rank], weight, 4 * len(notes) * sites)
    match, site = np.nonzero((np.arange(sites) > 0) & (np.arange(sites) < notes["length"][:, None]))
    for series, factors in enumerate(preference):
        observed = seen.reshape(4, len(notes), sites)[series, match, site]
        levels = np.ascontiguousarray(notes["level"][match, site, series & 1].T, np.intp)
        totals, default = np.bincount(match, observed), factors.copy()
        fitted = np.take_along_axis(factors, levels, 1).prod(0, np.float64)
        for context in [*range(CONTEXTS)] * 2:
            level = levels[context]
            expected = np.bincount(
                level, fitted * (totals / np.bincount(match, fitted))[match], LEVELS
            )
            by_default = expected * default[context] / factors[context]
            new = default[context] * (np.bincount(level, observed, LEVELS) + 8) / (by_default + 8)
            fitted *= (new / factors[context])[level]
            factors[context] = new
