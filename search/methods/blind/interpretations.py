"""The best reading of each shortlisted peptide: unshifted, with one shift, or with several."""

from typing import NamedTuple

from ptmdb.search.candidates.shortlist import EMPTY, KEPT, SHORTLIST, unpack_candidate
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.index.proteome import CODE, regular_ends, same_sequence
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.limits import MAX_LENGTH, MAX_PRECURSOR_CHARGE
from ptmdb.search.methods.blind.alignment import Alignment, align, begin_alignment
from ptmdb.search.methods.blind.diagonals import (
    OffsetHistogram,
    add_frequent_diagonals,
    add_peak_diagonals,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.ladder import score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import (
    NO_SCORE,
    UNPLACED,
    Peptidoform,
    add_shift,
    sort_peptidoforms,
)
from ptmdb.search.scoring.posterior import (
    begin_peptidoform,
    begin_unshifted,
    load_candidate,
    name_shifts,
    score_peptidoform,
)
from ptmdb.search.scoring.priors import SMALLEST_UNKNOWN, Priors
from ptmdb.search.scoring.spectrum import Queries, load_spectrum

_FULLY_ALIGNED = 4  # by exact score, and as many by quick score
_VARIED = 3
_REACH = 4  # residues that a rewrite may add or take away at one end
_SHORTEST = 5
_ROOM = MAX_PRECURSOR_CHARGE + 3 * SHORTLIST


class AlignmentBuffers(NamedTuple):
    """One thread's scratch for alignment."""

    table: Alignment
    histogram: OffsetHistogram
    peptidoforms: Array
    trial: Array


def alignment_buffers() -> AlignmentBuffers:
    return AlignmentBuffers(
        record(Alignment),
        record(OffsetHistogram),
        records(_ROOM, Peptidoform),
        records(1, Peptidoform),
    )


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
    """Put the best forms of spectra[i] in out[i]. They have one shift at most unless is_open[i]."""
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
                _interpret_simply(model, start, length, count, buffers, aligner)
                count += 1
                carried += packed >> ITEM_BITS > KEPT // 2
            if is_open[i] and count > first:
                count = _refine_best(model, carried, first, count, buffers, aligner)
        sort_peptidoforms(peptidoforms, count, buffers.spare)
        for at in range(MAX_PEPTIDOFORMS):
            out[i, at] = peptidoforms[at]
            if at >= count or peptidoforms[at].score < -500:
                out[i, at].length = 0


@inner
def _keep_better(
    priors: Priors, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    trial = aligner.trial[0]
    if trial.shifts:
        name_shifts(buffers.ladder, priors, trial)
    score_peptidoform(buffers.spectrum, buffers.ladder, priors, trial)
    if trial.score > aligner.peptidoforms[at].score:
        aligner.peptidoforms[at] = aligner.trial[0]


@inner
def _try_one_shift(
    model: Model, isotope: int, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    trial = aligner.trial[0]
    begin_peptidoform(trial, buffers.spectrum, buffers.ladder, isotope)
    if abs(trial.delta) < 0.5:
        return
    begin_alignment(aligner.table, buffers.spectrum, buffers.ladder, model.priors, trial.delta)
    align(aligner.table, buffers.ladder, model.priors, model.run.rules, trial)
    if trial.shifts:
        _keep_better(model.priors, at, buffers, aligner)


@inner
def _try_coisolated_shift(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """A frequent shift near the difference, on a peptide that is not quite the precursor."""
    spectrum, ladder, trial, priors = (
        buffers.spectrum,
        buffers.ladder,
        aligner.trial[0],
        model.priors,
    )
    for mass in priors.frequent:
        begin_peptidoform(trial, spectrum, ladder, 0)
        miss = abs(trial.delta - mass)
        if abs(mass) > SMALLEST_UNKNOWN and spectrum.mass_tolerance < miss < 1.2 * spectrum.charge:
            trial.delta, trial.coisolated_charge = mass, spectrum.charge
            begin_alignment(aligner.table, spectrum, ladder, priors, mass)
            align(aligner.table, ladder, priors, model.run.rules, trial)
            if trial.shifts:
                name_shifts(ladder, priors, trial)
                if trial.prior_index[0] >= 0:
                    _keep_better(priors, at, buffers, aligner)


@inner
def _interpret_simply(
    model: Model,
    start: int,
    length: int,
    at: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> None:
    spectrum, ladder, trial, rules = (
        buffers.spectrum,
        buffers.ladder,
        aligner.trial[0],
        model.run.rules,
    )
    load_candidate(ladder, spectrum, model, start, length)
    begin_peptidoform(aligner.peptidoforms[at], spectrum, ladder, 0)
    aligner.peptidoforms[at].score = NO_SCORE
    if begin_unshifted(trial, spectrum, ladder, model.priors):
        _keep_better(model.priors, at, buffers, aligner)
    elif rules.max_shifts and rules.min_shift <= trial.delta <= rules.max_shift:
        add_shift(trial, UNPLACED, trial.delta, trial.delta_sd)
        _keep_better(model.priors, at, buffers, aligner)
    if rules.max_shifts:
        _try_one_shift(model, 0, at, buffers, aligner)


@inner
def _interpret_fully(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Try isotope errors beside the shift, and several shifts."""
    spectrum, ladder, peptidoform, trial = (
        buffers.spectrum,
        buffers.ladder,
        aligner.peptidoforms[at],
        aligner.trial[0],
    )
    rules = model.run.rules
    load_candidate(ladder, spectrum, model, peptidoform.start, peptidoform.length)
    if abs(spectrum.mass - ladder.mass) < 0.5 or not rules.max_shifts:
        return
    for isotope in range(1, 3):
        _try_one_shift(model, isotope, at, buffers, aligner)
        if peptidoform.isotope != isotope:
            break
    _try_coisolated_shift(model, at, buffers, aligner)
    if rules.max_shifts < 2:
        return
    begin_peptidoform(trial, spectrum, ladder, peptidoform.isotope if peptidoform.shifts else 0)
    if not rules.min_shift <= trial.delta <= rules.max_shift:
        return
    begin_alignment(aligner.table, spectrum, ladder, model.priors, trial.delta)
    add_frequent_diagonals(aligner.table, spectrum, ladder, model.priors)
    if abs(trial.delta) > SMALLEST_UNKNOWN or peptidoform.coisolated_charge or peptidoform.shifts:
        score_fragments(spectrum, ladder, model.priors, peptidoform)
        add_peak_diagonals(aligner.table, spectrum, ladder, model.priors, rules, aligner.histogram)
    align(aligner.table, ladder, model.priors, rules, trial)
    if trial.shifts > 1:
        _keep_better(model.priors, at, buffers, aligner)


@inner
def _refine_best(
    model: Model,
    carried: int,
    first: int,
    count: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> int:
    """Deepen and rewrite the leaders among forms[first:count], and return the new count.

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
            _interpret_fully(model, at, buffers, aligner)
    sort_peptidoforms(peptidoforms[first:], count - first, buffers.spare)
    known = count
    for at in range(first, min(known, first + _VARIED)):
        if peptidoforms[at].shifts and peptidoforms[at].score > peptidoforms[first].score - 10:
            count = _vary_termini(model, at, first, count, buffers, aligner)
    for at in range(known, count):
        if peptidoforms[at].score > peptidoforms[first].score - 6:
            _interpret_fully(model, at, buffers, aligner)
    return (
        _add_paired_decoys(model, first, count, buffers, aligner)
        if peptidoforms[first].shifts > 1
        else count
    )


@inner
def _place_of(
    text: Array, peptidoforms: Array, first: int, count: int, start: int, length: int
) -> int:
    """Where forms[first:count] has this sequence, or `count`."""
    for at in range(first, count):
        if peptidoforms[at].length == length and same_sequence(
            text, start, text, peptidoforms[at].start, length
        ):
            return at
    return count


@inner
def _add_paired_decoys(
    model: Model, first: int, count: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> int:
    """The leader's shuffles, or its original, have its mass and priors. Align them as closely."""
    text, starts, best = model.proteins.text, model.proteins.starts, aligner.peptidoforms[first]
    block = starts[len(starts) - 1]
    for start in range(best.start % block, len(text), block):
        at = _place_of(text, aligner.peptidoforms, first, count, start, best.length)
        if at == count < _ROOM - SHORTLIST:
            _interpret_simply(model, start, best.length, at, buffers, aligner)
            count += 1
        if first < at < count:
            _interpret_fully(model, at, buffers, aligner)
    return count


@inner
def _vary_termini(
    model: Model,
    at: int,
    first: int,
    count: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> int:
    """A shift near an end may be residues that the peptide has or lacks there. Add those forms."""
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
                if not code or not _SHORTEST <= length <= MAX_LENGTH or count >= _ROOM - SHORTLIST:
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
                other = _place_of(text, aligner.peptidoforms, first, count, start, length)
                if other == count:
                    _interpret_simply(model, start, length, count, buffers, aligner)
                    count += 1
                if is_plain and _is_explained_away(
                    model.priors, peptidoform, aligner.peptidoforms[other]
                ):
                    peptidoform.score = NO_SCORE
                    return count
    return count


@inner
def _is_explained_away(priors: Priors, peptidoform: Peptidoform, varied: Peptidoform) -> bool:
    """Whether a rare shift is only residues of the protein. If so the rewrite gets its score."""
    if peptidoform.shifts != 1 or (
        peptidoform.prior_index[0] >= 0 and priors.shifts[peptidoform.prior_index[0]].is_common
    ):
        return False
    if varied.coisolated_charge or varied.shift_prior < -8:
        return False
    if peptidoform.site[0] != UNPLACED and varied.fragment_score < 0.7 * peptidoform.fragment_score:
        return False
    delta_score = max(peptidoform.score - varied.score, 0.0)
    varied.score += delta_score
    varied.fragment_score += delta_score
    return True
