"""The best interpretation of each shortlisted peptide: unshifted, with one shift, or several."""

import math

from ptmdb.search.candidates.shortlist import EMPTY, KEPT, unpack_candidate
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.index.proteome import regular_ends
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.instructions import lowest_bit, prefetch
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.blind.challenge import challenge
from ptmdb.search.methods.blind.trials import (
    FREE,
    KNOWN,
    SIMPLE,
    THOROUGH,
    AlignmentBuffers,
    interpret,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import NO_SCORE, Peptidoform, sort_peptidoforms
from ptmdb.search.scoring.posterior import VETO
from ptmdb.search.scoring.spectrum import Queries

# How the effort is shared out. These are judgements.
_BY_QUICK_SCORE, _BY_EXACT_SCORE = 3, 4  # the best candidates, which are aligned in full
_CHALLENGED = 3  # the most peptidoforms of a spectrum
_CHALLENGED_WITHIN, _ALIGNED_WITHIN = 8.0, 6.0  # nats of the best score
# Beside a settled match, a candidate is aligned in full only within these nats of it, and above
# this promise.
_PROMISING_WITHIN, _HOPELESS = 24.0, -20.0
_ANY_EXPLANATION = 14.0  # nats: about what a poor explanation of the precursor costs
_LEAST_PROMISE = -10.0  # nats; below it, the matched stretch is chance


@kernel
def interpret_candidates(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    out: Array,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
    depth: Array,
) -> None:
    """Find and score the best peptidoforms of each spectrum's candidates.

    numbers: (n,) indices into `queries`.
    shortlists: (n, room) packed candidates, each source's best first.
    out: (n, MAX_PEPTIDOFORMS) Peptidoform records to fill, the best first.
    depth: (n,) SIMPLE or KNOWN for all candidates alike, or FREE for the best in full.
    """
    peptidoforms, progress = aligner.peptidoforms, aligner.progress
    block = model.proteins.starts[len(model.proteins.starts) - 1]
    for i in range(len(numbers)):
        progress.number, progress.count = numbers[i], 0
        progress.graph_charge = buffers.spectrum.charge = 0
        charges = 0
        for packed in shortlists[i]:
            start, _, charge = unpack_candidate(packed)
            charges |= 1 << charge & ~1
            prefetch(model.proteins.text, start)
            prefetch(model.proteins.text, start % block)
        while charges:
            charge, charges, proposed = lowest_bit(charges), charges & charges - 1, 0
            for packed in shortlists[i]:
                start, length, own_charge = unpack_candidate(packed)
                if packed == EMPTY or own_charge != charge:
                    continue
                quick = packed >> ITEM_BITS
                is_proposed = quick < KEPT // 2
                proposed += is_proposed
                own = depth[i]
                if own == FREE:
                    own = SIMPLE if is_proposed else KNOWN
                at = interpret(model, queries, start, length, charge, own, buffers, aligner)
                is_best = proposed <= _BY_QUICK_SCORE if is_proposed else quick >= KEPT - 1
                if at >= 0 and is_best:
                    progress.is_favoured[at] = True
        if depth[i] == FREE and progress.count:
            _refine_best(model, queries, buffers, aligner)
        sort_peptidoforms(peptidoforms, progress.count, buffers.spare)
        for at in range(MAX_PEPTIDOFORMS):
            out[i, at] = peptidoforms[at]
            if at >= progress.count or peptidoforms[at].score < VETO / 2:
                out[i, at].length = 0


@inner
def _promise(peptidoform: Peptidoform) -> float:
    """The score, or what the fragments would make of it with any explanation of the precursor."""
    shown = peptidoform.fragment_score + peptidoform.peptide_prior
    return max(peptidoform.score, shown - _ANY_EXPLANATION)


@inner
def _best(aligner: AlignmentBuffers) -> int:
    best = 0
    for at in range(aligner.progress.count):
        best = at if aligner.peptidoforms[at].score > aligner.peptidoforms[best].score else best
    return best


@inner
def _is_common(model: Model, peptidoform: Peptidoform) -> bool:
    """Whether its first shift is a common one."""
    index = peptidoform.prior_index[0]
    return bool(index >= 0 and model.priors.shifts[index].is_common)


@inner
def _is_settled(model: Model, peptidoform: Peptidoform) -> bool:
    """Whether it is the precursor, plain or enzymatic with a common shift away from its ends."""
    if peptidoform.coisolated_charge or peptidoform.shifts > 1 or peptidoform.score == NO_SCORE:
        return False
    if not peptidoform.shifts:
        return True
    return bool(
        _is_common(model, peptidoform)
        and model.priors.shifts[peptidoform.prior_index[0]].is_exact
        and 2 < peptidoform.site[0] < peptidoform.length - 1
        and regular_ends(model.proteins.text, peptidoform.start, peptidoform.length) == 2
    )


@inner
def _align_in_full(
    model: Model, queries: Queries, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    one: Peptidoform = aligner.peptidoforms[at]
    interpret(model, queries, one.start, one.length, one.charge, FREE, buffers, aligner)


@inner
def _refine_best(
    model: Model, queries: Queries, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Align the best candidates in full, and challenge those that are not plain."""
    peptidoforms, progress = aligner.peptidoforms, aligner.progress
    for at in range(progress.count):
        better, promise = 0, _promise(peptidoforms[at])
        for other in range(progress.count):
            better += _promise(peptidoforms[other]) > promise
        leader: Peptidoform = peptidoforms[_best(aligner)]
        is_decided = leader.score > 0 and _is_settled(model, leader)
        least = max(leader.score - _PROMISING_WITHIN, _HOPELESS) if is_decided else -math.inf
        if (better < _BY_EXACT_SCORE or progress.is_favoured[at]) and promise > least:
            _align_in_full(model, queries, at, buffers, aligner)
    for _ in range(_CHALLENGED):
        seed, known = -1, progress.count
        least = max(peptidoforms[_best(aligner)].score - _CHALLENGED_WITHIN, _LEAST_PROMISE)
        for at in range(known):
            is_open = not progress.is_challenged[at] and not _is_settled(model, peptidoforms[at])
            if is_open and _promise(peptidoforms[at]) > least:
                seed, least = at, _promise(peptidoforms[at])
        if seed < 0:
            break
        progress.is_challenged[seed] = True
        challenge(model, queries, seed, buffers, aligner)
        least = peptidoforms[_best(aligner)].score - _ALIGNED_WITHIN
        for at in range(known, progress.count):
            if peptidoforms[at].score > least:
                _align_in_full(model, queries, at, buffers, aligner)
    best: Peptidoform = peptidoforms[_best(aligner)]
    if best.shifts > 1 or (best.shifts and best.score > 0 and not _is_common(model, best)):
        # Its paired decoys, or its paired target, have its mass and priors, and must get the same
        # effort for the competition to be fair.
        block = model.proteins.starts[len(model.proteins.starts) - 1]
        for start in range(best.start % block, len(model.proteins.text), block):
            interpret(model, queries, start, best.length, best.charge, THOROUGH, buffers, aligner)
