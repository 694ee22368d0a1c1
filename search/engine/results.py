"""The matches of a finished batch, with their error rates, as plain columns."""

from typing import NamedTuple

import numpy as np
from ptmdb.search.engine.batch import KEPT_FORMS, Batch
from ptmdb.search.index.places import find_places
from ptmdb.search.jit import Array
from ptmdb.search.statistics.error_rates import class_q_values, posterior_errors
from ptmdb.search.statistics.features import shift_rows

_SURE_NAME = 0.75  # the share of the explanations of its mass that a name must have


class Results(NamedTuple):
    """An element of each array is a match, except in `places`."""

    run: Array
    spectrum: Array
    forms: Array  # FORM records: the best, then the runner-ups; masses are those to report
    entries: Array  # in the catalogue, for each shift of the best; -1 for none
    losses: Array
    evidence: Array
    classes: Array
    score: Array
    q_value: Array
    pep: Array
    places: Array  # PLACE records in the first block, whose `peptide` is a match


def conclude(batch: Batch) -> Results:
    rows = np.flatnonzero(batch.best["length"])
    _prefer_targets(batch, rows)
    batch.rescore()
    forms, evidence, score = batch.forms[rows], batch.evidence[rows], batch.score[rows]
    is_decoy, classes = batch.is_decoy[rows], batch.classes[rows]
    best = forms[:, 0]
    is_shift, known = shift_rows(best, batch.priors)
    is_named = is_shift & known["is_exact"] & (evidence["name_share"] >= _SURE_NAME)
    entries = np.where(is_named, known["entry"], -1)
    evidence["precursor_error"][(is_shift & ~is_named).any(1)] = np.nan
    best["mass"] = np.where(is_named, best["mass"], best["measured"])
    for rank in range(1, KEPT_FORMS):
        forms["length"][forms["score"][:, rank] < best["score"] - 40, rank] = 0

    proteome = batch.index.proteome
    places = find_places(batch.index, best["start"] % proteome.block, best["length"])
    least = np.minimum(evidence["termini"], batch.space.termini)[places["peptide"]]
    places = places[(places["start"] < proteome.block) & (places["termini"] >= least)]
    return Results(
        batch.run[rows],
        batch.spectrum[rows],
        forms,
        entries,
        np.where(is_named, known["loss"], 0.0),
        evidence,
        classes,
        score,
        class_q_values(score, is_decoy, classes),
        posterior_errors(score, is_decoy, classes),
        places,
    )


def _prefer_targets(batch: Batch, rows: Array) -> None:
    """A shuffled peptide that a real protein holds too, cut as well, is that protein's."""
    best, block = batch.best, batch.index.proteome.block
    rows = rows[best["start"][rows] >= block]
    places = find_places(batch.index, best["start"][rows], best["length"][rows])[::-1]
    termini = batch.evidence["termini"][rows[places["peptide"]]]
    places = places[(places["start"] < block) & (places["termini"] >= termini)]
    best["start"][rows[places["peptide"]]] = places["start"]
    batch.evidence["termini"][rows[places["peptide"]]] = places["termini"]
