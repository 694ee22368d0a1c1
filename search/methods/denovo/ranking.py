"""Each spectrum's best reading, and the error rates among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ptmdb.search.fdr.peps import posterior_errors
from ptmdb.search.fdr.q_values import chance_q_values
from ptmdb.search.kernels.records import Record
from ptmdb.search.methods.denovo.alignment import Alignment, opensea_score
from ptmdb.search.methods.denovo.fragments import Fragments
from ptmdb.search.methods.denovo.reads import Query
from ptmdb.search.methods.denovo.rounds import Aligner, Candidate
from ptmdb.search.methods.denovo.shifts import Reading, find_shifts, peptide_mass, readings

_MOST_WEIGHED = 8
_WITHIN = {False: 8.0, True: 14.0}  # of the best score, by whether fragments may overturn it
# The read was made from the same fragments, so their score is partly counted already.
_FRAGMENT_WEIGHT = 0.3
_SAFETY = 2.0  # on the bound of chance matches
_HOPELESS = -8.0


class Evidence(NamedTuple):
    """What is known of a spectrum besides its reads."""

    precursor: float | None = None  # neutral mass
    charge: int | None = None
    fragments: Fragments | None = None
    spectrum: int = 0  # in the run of `fragments`


@dataclass
class Verdict:
    """A peptide as the answer to a spectrum."""

    candidate: Candidate
    alignment: Alignment
    reading: Reading
    mass: float  # of the peptide, without its shifts
    opensea_score: float
    odds: float  # against chance, without the fragments
    score: float
    is_decoy: bool
    measures: Record | None = None  # of the fragments
    rivals: list["Verdict"] = field(default_factory=list)  # other peptides, the best first
    psm_class: str = ""
    q_value: float = 1.0
    pep: float = 1.0


def decide(
    aligner: Aligner,
    candidates: Sequence[Candidate],
    reads: Sequence[Query | None],
    evidence: Evidence,
) -> Verdict | None:
    """Weigh the leading candidates by the precursor and, where there are any, the fragments."""
    best: dict[str, Verdict] = {}
    leader, within = -math.inf, _WITHIN[evidence.fragments is not None]
    for candidate in candidates[: 3 * _MOST_WEIGHED]:
        is_near = candidate.score > max(leader - within, _HOPELESS)
        is_needed = len(best) < 2 and candidate.peptide not in best  # for the delta score
        query = reads[candidate.rank]
        if query and (is_near or is_needed) and len(best) < _MOST_WEIGHED:
            verdict = _weighed(aligner, candidate, query, evidence)
            leader = max(leader, verdict.odds)
            if candidate.peptide not in best or verdict.score > best[candidate.peptide].score:
                best[candidate.peptide] = verdict
    if not best:
        return None
    winner, *rivals = sorted(best.values(), key=lambda verdict: -verdict.score)
    winner.rivals = rivals
    return winner


def _weighed(aligner: Aligner, candidate: Candidate, query: Query, evidence: Evidence) -> Verdict:
    settings, alignment = aligner.settings, aligner.alignment(candidate, query)
    sequence, measures = alignment.sequence, None
    mass = peptide_mass(sequence, settings.fixed)
    shifts = find_shifts(alignment, settings.tolerance, aligner.namer)
    options = readings(shifts, mass, evidence.precursor, settings.tolerance)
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
    reading = options[int(scores.argmax())]
    return Verdict(
        candidate,
        alignment,
        reading,
        mass,
        opensea_score(alignment, settings.weights, settings.termini > 0),
        candidate.score - reading.cost,
        candidate.score + float(scores.max()),
        aligner.places[candidate.peptide][0] >= aligner.index.proteome.first_decoy,
        measures,
    )


def rate_errors(verdicts: Sequence[Verdict], spectra: int) -> None:
    """Set each verdict's class, q-value and PEP.

    Counting adds one decoy for the errors that it cannot see, which keeps a short list from 1%.
    Chance gives no more than spectra * exp(-odds) matches of such odds, so where that bound is
    well below one, it takes the extra decoy's place.
    """
    for verdict in verdicts:
        verdict.psm_class = _class(verdict.reading)
    # A neural sequencer recalls real peptides when it is lost, and decoys cannot count those. The
    # precursor gives most of them away, so a read that misses it keeps a q-value of 1.
    verdicts = [verdict for verdict in verdicts if not verdict.reading.is_misfit]
    score, odds = (np.array([getattr(v, name) for v in verdicts]) for name in ("score", "odds"))
    is_decoy = np.array([verdict.is_decoy for verdict in verdicts], np.bool_)
    # Scores with and without fragments are not on one scale.
    classes = np.array([f"{v.psm_class} {v.measures is None}" for v in verdicts])
    by_chance = _SAFETY * spectra * np.exp(-np.clip(odds, 0, 50))
    q = chance_q_values(score, is_decoy, classes, by_chance)
    peps = posterior_errors(score, is_decoy, classes)
    for verdict, q_value, pep in zip(verdicts, q.tolist(), peps.tolist(), strict=True):
        # Not being chance is one thing, and being this peptide and not a close one another.
        others = sum(math.exp(rival.score - verdict.score) for rival in verdict.rivals)
        verdict.q_value, verdict.pep = q_value, 1 - (1 - pep) / (1 + others)


def _class(reading: Reading) -> str:
    if reading.is_misfit:
        return "misfit"
    if not any(shift.is_mismatch for shift in reading.shifts):
        return "common" if reading.shifts else "unshifted"
    return "rare" if len(reading.shifts) == 1 else "multiple"
