"""Where each shift lies, and how sure that is."""

import math

from ptmdb.search.jit import Array, Record, inner, layout
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.scoring.ladder import SITES, score_fragments
from ptmdb.search.scoring.peptidoform import NO_SCORE, UNPLACED
from ptmdb.search.scoring.posterior import measure_shifts, name_shifts, weigh

KEPT_SITES = 5
# One peak decides between neighbouring sites, and it is more often noise, another ion or another
# peptide's than the score's even background allows.
_SITE_TEMPER = 0.75

SITE_TABLE = layout(
    ("site", "i1", (MAX_SHIFTS, KEPT_SITES)),  # the form's own first
    ("probability", "f4", (MAX_SHIFTS, KEPT_SITES)),
)
SITE_SCORES = layout(("score", "f8", (MAX_SHIFTS, SITES + 1)))  # by site + 1


@inner
def localise(
    view: Record, ladder: Record, priors: Record, forms: Array, at: int, spare: Array, out: Record
) -> None:
    """Move each shift of forms[at] to its best site, and score its other sites in SITE_SCORES."""
    form = forms[at]
    # Where no shift may be unknown, the masses are the catalogue's and need no measuring.
    if form.site[0] != UNPLACED and priors.unknown > 0 and not form.coisolated_charge:
        score_fragments(view, ladder, priors, form)
        measure_shifts(view, ladder, form)
    for _ in range(2 if form.shifts > 1 else 1):
        has_moved = False
        for k in range(form.shifts):
            first = form.site[k - 1] + 1 if k else UNPLACED if form.shifts == 1 else 0
            last = form.site[k + 1] - 1 if k + 1 < form.shifts else form.length + 1
            best, best_score = form.site[k], NO_SCORE
            for site in range(UNPLACED, form.length + 2):
                score = NO_SCORE
                if first <= site <= last:
                    spare[0] = forms[at]
                    moved = spare[0]
                    moved.site[k] = site
                    name_shifts(ladder, priors, moved)
                    weigh(view, ladder, priors, moved)
                    score = _SITE_TEMPER * moved.fragment_score + moved.shift_prior
                out.score[k, site + 1] = score
                if score > best_score:
                    best, best_score = site, score
            has_moved |= best != form.site[k] and k > 0
            form.site[k] = best
        if not has_moved:
            break
    name_shifts(ladder, priors, form)
    weigh(view, ladder, priors, form)


@inner
def tabulate_sites(form: Record, scores: Record, certainty: float, table: Record) -> None:
    """`certainty` is the probability that the shifts are those of the form at all."""
    for k in range(form.shifts):
        own, total = scores.score[k, form.site[k] + 1], 0.0
        for cell in range(form.length + 3):
            scores.score[k, cell] = math.exp(scores.score[k, cell] - own)
            total += scores.score[k, cell]
        for slot in range(KEPT_SITES):
            best = form.site[k] + 1
            for cell in range(1, form.length + 3 if slot else 0):
                if scores.score[k, cell] > scores.score[k, best]:
                    best = cell
            table.site[k, slot] = best - 1
            table.probability[k, slot] = certainty * scores.score[k, best] / total
            scores.score[k, best] = 0.0
