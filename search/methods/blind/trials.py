"""The interpretations that are tried for one peptide, of which the best is kept."""

from typing import NamedTuple

from ptmdb.search.candidates.shortlist import SHORTLIST
from ptmdb.search.index.proteome import same_sequence
from ptmdb.search.kernels.jit import inner
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE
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
)
from ptmdb.search.scoring.posterior import (
    begin_peptidoform,
    begin_unshifted,
    load_candidate,
    name_shifts,
    score_peptidoform,
)
from ptmdb.search.scoring.priors import SMALLEST_UNKNOWN, Priors

ROOM = MAX_PRECURSOR_CHARGE + 3 * SHORTLIST


class AlignmentBuffers(NamedTuple):
    """One thread's scratch space for alignment."""

    table: Alignment
    histogram: OffsetHistogram
    peptidoforms: Array  # (ROOM,) the best Peptidoform of each candidate so far
    trial: Array  # (1,) the one being tried


def alignment_buffers() -> AlignmentBuffers:
    return AlignmentBuffers(
        record(Alignment),
        record(OffsetHistogram),
        records(ROOM, Peptidoform),
        records(1, Peptidoform),
    )


@inner
def _keep_better(
    priors: Priors, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Name and score the trial, and keep it as peptidoforms[at] if it is better."""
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
    """Try the whole difference from the precursor, at this isotope error, as one shift."""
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
    """Try the peptide as co-isolated, with a frequent shift that nearly fits the precursor."""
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
def interpret_simply(
    model: Model,
    start: int,
    length: int,
    at: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> None:
    """Set peptidoforms[at] to a peptide's best: with no shift, or one placed or unplaced."""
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
def interpret_fully(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Improve peptidoforms[at]: try isotope errors, co-isolation and several shifts."""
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
def place_of(
    text: Array, peptidoforms: Array, first: int, count: int, start: int, length: int
) -> int:
    """The index of this sequence among peptidoforms[first:count], or `count` if it is absent."""
    for at in range(first, count):
        if peptidoforms[at].length == length and same_sequence(
            text, start, text, peptidoforms[at].start, length
        ):
            return at
    return count
