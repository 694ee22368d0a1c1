"""Site localisation: which residue carries each shift, and with what probability.

Each placement is scored in full and the scores are normalised, as for the PTM score of Olsen et al.
(2006), but with our own score and priors.
"""

import math

from ptmdb.search.kernels.jit import inner
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.scoring.buffers import SiteScores
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.measurement import measure_shifts
from ptmdb.search.scoring.peptidoform import NO_SCORE, UNPLACED, Peptidoform
from ptmdb.search.scoring.posterior import name_shifts, score_peptidoform
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Spectrum

KEPT_SITES = 5
# One peak decides between neighbouring sites, and it is more often noise, another ion or another
# peptide's than the score's even background allows. So fragments count for less here. The weight
# is a judgement, which a test checks against simulated sites.
_FRAGMENT_WEIGHT = 0.75


class SiteProbabilities(Record):
    """The likeliest sites of each shift, numbered as in Peptidoform.site."""

    site: Array = field("i1", (MAX_SHIFTS, KEPT_SITES))  # the peptidoform's own site first
    probability: Array = field("f4", (MAX_SHIFTS, KEPT_SITES))


@inner
def localise(
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    peptidoforms: Array,
    at: int,
    spare: Array,
    out: SiteScores,
) -> None:
    """Move each shift of peptidoforms[at] to its best site, and write all sites' scores to `out`.

    peptidoforms: Peptidoform records. The peptide of this one must be in the ladder.
    spare: (1,) Peptidoform, overwritten.
    """
    peptidoform: Peptidoform = peptidoforms[at]
    # Where no shift may be unknown, the masses are the catalogue's and need no measuring.
    if peptidoform.site[0] != UNPLACED and priors.unknown > 0 and not peptidoform.coisolated_charge:
        score_fragments(spectrum, ladder, priors, peptidoform)
        measure_shifts(spectrum, ladder, peptidoform)
    for _ in range(2 if peptidoform.shifts > 1 else 1):
        has_moved = False
        for k in range(peptidoform.shifts):
            first = peptidoform.site[k - 1] + 1 if k else UNPLACED
            last = (
                peptidoform.site[k + 1] - 1
                if k + 1 < peptidoform.shifts
                else peptidoform.length + 1
            )
            best, best_score = peptidoform.site[k], NO_SCORE
            for site in range(UNPLACED, peptidoform.length + 2):
                score = NO_SCORE
                if first <= site <= last:
                    spare[0] = peptidoforms[at]
                    moved: Peptidoform = spare[0]
                    moved.site[k] = site
                    name_shifts(ladder, priors, moved)
                    score_peptidoform(spectrum, ladder, priors, moved)
                    score = _FRAGMENT_WEIGHT * moved.fragment_score + moved.shift_prior
                out.score[k, site + 1] = score
                if score > best_score:
                    best, best_score = site, score
            has_moved |= best != peptidoform.site[k] and k > 0
            peptidoform.site[k] = best
        if not has_moved:
            break
    name_shifts(ladder, priors, peptidoform)
    score_peptidoform(spectrum, ladder, priors, peptidoform)


@inner
def tabulate_sites(
    peptidoform: Peptidoform, scores: SiteScores, certainty: float, table: SiteProbabilities
) -> None:
    """Turn site scores into probabilities, and keep the likeliest in `table`. `scores` is
    overwritten.

    `certainty`, the probability of this peptidoform among related ones, multiplies them all.
    """
    for k in range(peptidoform.shifts):
        own, total = scores.score[k, peptidoform.site[k] + 1], 0.0
        for cell in range(peptidoform.length + 3):
            scores.score[k, cell] = math.exp(scores.score[k, cell] - own)
            total += scores.score[k, cell]
        for slot in range(KEPT_SITES):
            best = peptidoform.site[k] + 1
            for cell in range(1, peptidoform.length + 3 if slot else 0):
                if scores.score[k, cell] > scores.score[k, best]:
                    best = cell
            table.site[k, slot] = best - 1
            table.probability[k, slot] = certainty * scores.score[k, best] / total
            scores.score[k, best] = 0.0
