"""Each spectrum's best PSM among its alignments, and the error rates of those PSMs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ptmdb.search.fdr.peps import posterior_errors
from ptmdb.search.fdr.q_values import tail_q_values
from ptmdb.search.methods.denovo.alignment import Alignment, opensea_score
from ptmdb.search.methods.denovo.fragments import FragmentMeasures, Fragments
from ptmdb.search.methods.denovo.reads import Query
from ptmdb.search.methods.denovo.rounds import Aligner, Candidate
from ptmdb.search.methods.denovo.shifts import (
    Interpretation,
    find_shifts,
    interpretations,
    peptide_mass,
)

# All set by judgement. Scores are log odds, in nats.
_MOST_SCORED = 8  # peptides of one spectrum
# How far a candidate may trail, by whether fragments can help it.
_WITHIN = {False: 8.0, True: 14.0}
# The read was made from the same fragments, so their score is partly counted already.
_FRAGMENT_WEIGHT = 0.3
_HOPELESS = -8.0  # a candidate under this is scored only to give a delta score
_FEWEST_MATCHED = 3  # peaks; a sequence that explains fewer was not read from its spectrum


class Evidence(NamedTuple):
    """What is known of a spectrum besides its reads."""

    precursor: float | None = None  # neutral mass
    charge: int | None = None
    fragments: Fragments | None = None
    spectrum: int = 0  # in the run of `fragments`


@dataclass
class AlignedPsm:
    """A peptide-spectrum match that comes from an alignment."""

    candidate: Candidate
    alignment: Alignment
    interpretation: Interpretation
    mass: float  # Da of the peptide, without its shifts
    opensea_score: float
    odds: float  # log odds against chance, without the fragments
    score: float  # the same with them, where there are any
    is_decoy: bool
    measures: FragmentMeasures | None = None  # of the fragments
    runners_up: list["AlignedPsm"] = field(default_factory=list)  # other peptides, the best first
    psm_class: str = ""
    q_value: float = 1.0
    pep: float = 1.0


def best_psm(
    aligner: Aligner,
    candidates: Sequence[Candidate],
    reads: Sequence[Query | None],
    evidence: Evidence,
) -> AlignedPsm | None:
    """Score the leading candidates by the precursor and any fragments, and return the best."""
    best: dict[str, AlignedPsm] = {}
    best_odds, within = -math.inf, _WITHIN[evidence.fragments is not None]
    for candidate in candidates[: 3 * _MOST_SCORED]:
        is_near = candidate.score > max(best_odds - within, _HOPELESS)
        is_needed = len(best) < 2 and candidate.peptide not in best  # for the delta score
        query = reads[candidate.rank]
        if query and (is_near or is_needed) and len(best) < _MOST_SCORED:
            psm = _score_candidate(aligner, candidate, query, evidence)
            best_odds = max(best_odds, psm.odds)
            if candidate.peptide not in best or psm.score > best[candidate.peptide].score:
                best[candidate.peptide] = psm
    if not best:
        return None
    winner, *runners_up = sorted(best.values(), key=lambda psm: -psm.score)
    winner.runners_up = runners_up
    return winner


def _score_candidate(
    aligner: Aligner, candidate: Candidate, query: Query, evidence: Evidence
) -> AlignedPsm:
    """The candidate as a PSM, with its best interpretation."""
    settings, alignment = aligner.settings, aligner.alignment(candidate, query)
    sequence, measures = alignment.sequence, None
    mass = peptide_mass(sequence, settings.fixed)
    shifts = find_shifts(alignment, settings.tolerance, aligner.namer)
    options = interpretations(shifts, mass, evidence.precursor, settings.tolerance)
    scores = np.array([-option.cost for option in options])
    if fragments := evidence.fragments:
        where = evidence.spectrum, evidence.charge or 2, sequence
        options = [
            option._replace(shifts=fragments.localise(*where, option.shifts, aligner.namer))
            for option in options
        ]
        fits = fragments.measure(*where, [option.shifts for option in options])
        scores += _FRAGMENT_WEIGHT * fits["score"]
        measures = fits[scores.argmax()]
    interpretation = options[int(scores.argmax())]
    return AlignedPsm(
        candidate,
        alignment,
        interpretation,
        mass,
        opensea_score(alignment, settings.weights, settings.termini > 0),
        candidate.score - interpretation.cost,
        candidate.score + float(scores.max()),
        aligner.places[candidate.peptide][0] >= aligner.index.proteome.first_decoy,
        measures,
    )


def set_error_rates(psms: Sequence[AlignedPsm]) -> None:
    """Set each PSM's class, q-value and PEP, by target-decoy competition within each class.

    The scores are log odds against chance as they stand, not a fitted model's, so a few sure
    alignments may pass 1% where counting alone could not show it.
    """
    for psm in psms:
        psm.psm_class = _class(psm.interpretation)
    # A neural sequencer recalls real peptides when it is lost, and decoys cannot count those. The
    # precursor or the fragments give most of them away, and such a read keeps a q-value of 1.
    psms = [psm for psm in psms if _fits_spectrum(psm)]
    score = np.array([psm.score for psm in psms])
    is_decoy = np.array([psm.is_decoy for psm in psms], np.bool_)
    # Scores with and without fragments are not on one scale.
    classes = np.array([f"{v.psm_class} {v.measures is None}" for v in psms])
    q = tail_q_values(score, is_decoy, ~is_decoy, classes)
    peps = posterior_errors(score, is_decoy, classes)
    for psm, q_value, pep in zip(psms, q.tolist(), peps.tolist(), strict=True):
        # The PEP also counts the chance that a close runner-up is the right peptide.
        others = sum(math.exp(runner_up.score - psm.score) for runner_up in psm.runners_up)
        psm.q_value, psm.pep = q_value, 1 - (1 - pep) / (1 + others)


def _fits_spectrum(psm: AlignedPsm) -> bool:
    is_shown = psm.measures is None or psm.measures.matched_peaks >= _FEWEST_MATCHED
    return bool(is_shown) and not psm.interpretation.is_misfit


def _class(interpretation: Interpretation) -> str:
    if interpretation.is_misfit:
        return "misfit"
    if not any(shift.is_mismatch for shift in interpretation.shifts):
        return "common" if interpretation.shifts else "unshifted"
    return "rare" if len(interpretation.shifts) == 1 else "multiple"
