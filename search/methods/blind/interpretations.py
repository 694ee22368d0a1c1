"""The best interpretation of each shortlisted peptide: unshifted, with one shift, or several."""

from ptmdb.search.candidates.shortlist import EMPTY, KEPT, SHORTLIST, unpack_candidate
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE
from ptmdb.search.methods.blind.termini import vary_termini
from ptmdb.search.methods.blind.trials import (
    ROOM,
    AlignmentBuffers,
    interpret_fully,
    interpret_simply,
    place_of,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import (
    sort_peptidoforms,
)
from ptmdb.search.scoring.spectrum import Queries, load_spectrum

_FULLY_ALIGNED = 4  # the best by exact score, and as many by quick score
_VARIED = 3  # the best peptidoforms, whose termini are varied
# Nats of the best: to be varied, and for a variant to be aligned in full.
_VARIED_WITHIN, _ALIGNED_WITHIN = 10, 6
_HOPELESS = -500  # nats; a worse peptidoform is dropped


@kernel
def interpret_candidates(
    model: Model,
    queries: Queries,
    numbers: Array,
    shortlists: Array,
    out: Array,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
    is_open: Array,
) -> None:
    """Find and score the best peptidoforms of each spectrum's candidates.

    numbers: (n,) indices into `queries`.
    shortlists: (n, SHORTLIST) packed candidates.
    out: (n, MAX_PEPTIDOFORMS) Peptidoform records to fill, the best first.
    is_open: (n,) whether to try several shifts and other termini, or one shift at most.
    """
    peptidoforms, spectrum = aligner.peptidoforms, buffers.spectrum
    for i in range(len(numbers)):
        count = 0
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            first, carried = count, 0
            for packed in shortlists[i]:
                start, length, own_charge = unpack_candidate(packed)
                if packed == EMPTY or own_charge != charge:
                    continue
                if count == first:
                    load_spectrum(spectrum, queries, numbers[i], charge, model.run)
                interpret_simply(model, start, length, count, buffers, aligner)
                count += 1
                carried += packed >> ITEM_BITS > KEPT // 2
            if is_open[i] and count > first:
                count = _refine_best(model, carried, first, count, buffers, aligner)
        sort_peptidoforms(peptidoforms, count, buffers.spare)
        for at in range(MAX_PEPTIDOFORMS):
            out[i, at] = peptidoforms[at]
            if at >= count or peptidoforms[at].score < _HOPELESS:
                out[i, at].length = 0


@inner
def _refine_best(
    model: Model,
    carried: int,
    first: int,
    count: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> int:
    """Align the best of peptidoforms[first:count] in full and vary their termini; return the count.

    The first `carried` come from the last pass, and the others follow by quick score.
    """
    peptidoforms = aligner.peptidoforms
    for at in range(first, count):
        better = 0
        for other in range(first, count):
            better += peptidoforms[other].score > peptidoforms[at].score
        place = at - first
        if (
            better < _FULLY_ALIGNED
            or place < min(carried, 2)
            or 0 <= place - carried < _FULLY_ALIGNED
        ):
            interpret_fully(model, at, buffers, aligner)
    sort_peptidoforms(peptidoforms[first:], count - first, buffers.spare)
    known = count
    for at in range(first, min(known, first + _VARIED)):
        if (
            peptidoforms[at].shifts
            and peptidoforms[at].score > peptidoforms[first].score - _VARIED_WITHIN
        ):
            count = vary_termini(model, at, first, count, buffers, aligner)
    for at in range(known, count):
        if peptidoforms[at].score > peptidoforms[first].score - _ALIGNED_WITHIN:
            interpret_fully(model, at, buffers, aligner)
    return (
        _add_paired_decoys(model, first, count, buffers, aligner)
        if peptidoforms[first].shifts > 1
        else count
    )


@inner
def _add_paired_decoys(
    model: Model, first: int, count: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> int:
    """Align the best peptide's paired decoys, or its paired target, in full; return the new count.

    They have its mass and priors, and must get the same effort for the competition to be fair.
    """
    text, starts, best = model.proteins.text, model.proteins.starts, aligner.peptidoforms[first]
    block = starts[len(starts) - 1]
    for start in range(best.start % block, len(text), block):
        at = place_of(text, aligner.peptidoforms, first, count, start, best.length)
        if at == count < ROOM - SHORTLIST:
            interpret_simply(model, start, best.length, at, buffers, aligner)
            count += 1
        if first < at < count:
            interpret_fully(model, at, buffers, aligner)
    return count
