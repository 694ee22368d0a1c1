"""Longer and shorter peptides, as explanations of a shift near a terminus."""

from ptmdb.search.candidates.shortlist import SHORTLIST
from ptmdb.search.index.proteome import CODE, regular_ends
from ptmdb.search.kernels.jit import inner
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.blind.trials import ROOM, AlignmentBuffers, interpret_simply, place_of
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import (
    NO_SCORE,
    UNPLACED,
    Peptidoform,
)
from ptmdb.search.scoring.priors import SMALLEST_UNKNOWN, Priors

# To explain a shift away, a peptide needs this shift prior in nats, and this share of the shifted
# one's fragment score.
_LEAST_PLAIN_PRIOR, _LEAST_FRAGMENT_SHARE = -8, 0.7
_REACH = 4  # residues that may be added or taken away at one end
_SHORTEST = 5


@inner
def vary_termini(
    model: Model,
    at: int,
    first: int,
    count: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> int:
    """Add longer and shorter versions of peptidoforms[at], and return the new count.

    A shift near a terminus may only be residues that the peptide has or lacks there.
    """
    text, rules, peptidoform = model.proteins.text, model.run.rules, aligner.peptidoforms[at]
    for side in range(2):
        shift = peptidoform.shifts - 1 if side else 0
        for direction in range(-1, 2, 2):
            start, length, rest = peptidoform.start, peptidoform.length, peptidoform.mass[shift]
            for moved in range(1, _REACH + 1):
                if direction > 0:
                    code = text[start + length if side else start - 1] & CODE
                else:
                    code = text[start + length - 1 if side else start] & CODE
                start, length = start - direction * (1 - side), length + direction
                rest -= direction * rules.residue_mass[code]
                if not code or not _SHORTEST <= length <= MAX_LENGTH or count >= ROOM - SHORTLIST:
                    break
                site = peptidoform.site[shift]
                is_near = (
                    site == UNPLACED
                    or (peptidoform.length - site if side else site - 1) <= moved + 2
                )
                # Only a plain explanation may break the rules on termini and length.
                is_plain = abs(rest) < SMALLEST_UNKNOWN
                is_allowed = rules.min_length <= length <= rules.max_length and (
                    regular_ends(text, start, length) >= rules.termini
                )
                is_wanted = is_plain or (
                    is_near and is_allowed and abs(rest) < abs(peptidoform.mass[shift]) + 60
                )
                if not is_wanted:
                    continue
                other = place_of(text, aligner.peptidoforms, first, count, start, length)
                if other == count:
                    interpret_simply(model, start, length, count, buffers, aligner)
                    count += 1
                if is_plain and _is_explained_away(
                    model.priors, peptidoform, aligner.peptidoforms[other]
                ):
                    peptidoform.score = NO_SCORE
                    return count
    return count


@inner
def _is_explained_away(priors: Priors, peptidoform: Peptidoform, varied: Peptidoform) -> bool:
    """Whether a rare shift is only residues of the protein. If so, `varied` gets its score."""
    if peptidoform.shifts != 1 or (
        peptidoform.prior_index[0] >= 0 and priors.shifts[peptidoform.prior_index[0]].is_common
    ):
        return False
    if varied.coisolated_charge or varied.shift_prior < _LEAST_PLAIN_PRIOR:
        return False
    if (
        peptidoform.site[0] != UNPLACED
        and varied.fragment_score < _LEAST_FRAGMENT_SHARE * peptidoform.fragment_score
    ):
        return False
    delta_score = max(peptidoform.score - varied.score, 0.0)
    varied.score += delta_score
    varied.fragment_score += delta_score
    return True
