"""The best reading of each shortlisted peptide: unshifted, with one shift, or with several."""

from typing import NamedTuple

from ptmdb.search.blind.alignment import ALIGNMENT, align, begin_alignment
from ptmdb.search.blind.diagonals import BALLOT, add_frequent_diagonals, add_peak_diagonals
from ptmdb.search.candidates.shortlist import EMPTY, KEPT, SHORTLIST, unpack_candidate
from ptmdb.search.heap import ITEM_BITS
from ptmdb.search.index.proteome import CODE, regular_ends, same_sequence
from ptmdb.search.jit import Array, Record, inner, kernel, record, records
from ptmdb.search.limits import MAX_LENGTH, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.ladder import score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import FORM, NO_SCORE, UNPLACED, add_shift, sort_forms
from ptmdb.search.scoring.posterior import (
    begin_form,
    begin_unshifted,
    load,
    name_shifts,
    weigh,
)
from ptmdb.search.scoring.priors import SMALLEST_UNKNOWN
from ptmdb.search.scoring.verdict import FORMS, Desk
from ptmdb.search.scoring.view import Queries, open_view

_DEEPENED = 4  # by exact score, and as many by quick score
_REWRITTEN = 3
_REACH = 4  # residues that a rewrite may add or take away at one end
_SHORTEST = 5
_ROOM = MAX_PRECURSOR_CHARGE + 3 * SHORTLIST


class Board(NamedTuple):
    """One thread's scratch for alignment."""

    table: Record
    ballot: Record
    forms: Array
    trial: Array


def new_board() -> Board:
    return Board(record(ALIGNMENT), record(BALLOT), records(_ROOM, FORM), records(1, FORM))


@kernel
def read_candidates(
    model: Model,
    queries: Queries,
    spectra: Array,
    shortlists: Array,
    out: Array,
    desk: Desk,
    board: Board,
    is_open: Array,
) -> None:
    """Put the best forms of spectra[i] in out[i]. They have one shift at most unless is_open[i]."""
    forms, view = board.forms, desk.spectrum
    for i in range(len(spectra)):
        count = 0
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            first, carried = count, 0
            for packed in shortlists[i]:
                start, length, own_charge = unpack_candidate(packed)
                if packed == EMPTY or own_charge != charge:
                    continue
                if count == first:
                    open_view(view, queries, spectra[i], charge, model.run)
                _read_once(model, start, length, count, desk, board)
                count += 1
                carried += packed >> ITEM_BITS > KEPT // 2
            if is_open[i] and count > first:
                count = _look_closer(model, carried, first, count, desk, board)
        sort_forms(forms, count, desk.spare)
        for at in range(FORMS):
            out[i, at] = forms[at]
            if at >= count or forms[at].score < -500:
                out[i, at].length = 0


@inner
def _keep_better(priors: Record, at: int, desk: Desk, board: Board) -> None:
    trial = board.trial[0]
    if trial.shifts:
        name_shifts(desk.ladder, priors, trial)
    weigh(desk.spectrum, desk.ladder, priors, trial)
    if trial.score > board.forms[at].score:
        board.forms[at] = board.trial[0]


@inner
def _try_one_shift(model: Model, isotope: int, at: int, desk: Desk, board: Board) -> None:
    trial = board.trial[0]
    begin_form(trial, desk.spectrum, desk.ladder, isotope)
    if abs(trial.delta) < 0.5:
        return
    begin_alignment(board.table, desk.spectrum, desk.ladder, model.priors, trial.delta)
    align(board.table, desk.ladder, model.priors, model.run.rules, trial)
    if trial.shifts:
        _keep_better(model.priors, at, desk, board)


@inner
def _try_coisolated_shift(model: Model, at: int, desk: Desk, board: Board) -> None:
    """A frequent shift near the difference, on a peptide that is not quite the precursor."""
    view, ladder, trial, priors = desk.spectrum, desk.ladder, board.trial[0], model.priors
    for mass in priors.frequent:
        begin_form(trial, view, ladder, 0)
        miss = abs(trial.delta - mass)
        if abs(mass) > SMALLEST_UNKNOWN and view.mass_tolerance < miss < 1.2 * view.charge:
            trial.delta, trial.coisolated_charge = mass, view.charge
            begin_alignment(board.table, view, ladder, priors, mass)
            align(board.table, ladder, priors, model.run.rules, trial)
            if trial.shifts:
                name_shifts(ladder, priors, trial)
                if trial.row[0] >= 0:
                    _keep_better(priors, at, desk, board)


@inner
def _read_once(model: Model, start: int, length: int, at: int, desk: Desk, board: Board) -> None:
    view, ladder, trial, rules = desk.spectrum, desk.ladder, board.trial[0], model.run.rules
    load(ladder, view, model, start, length)
    begin_form(board.forms[at], view, ladder, 0)
    board.forms[at].score = NO_SCORE
    if begin_unshifted(trial, view, ladder, model.priors):
        _keep_better(model.priors, at, desk, board)
    elif rules.max_shifts and rules.min_shift <= trial.delta <= rules.max_shift:
        add_shift(trial, UNPLACED, trial.delta, trial.delta_sd)
        _keep_better(model.priors, at, desk, board)
    if rules.max_shifts:
        _try_one_shift(model, 0, at, desk, board)


@inner
def _deepen(model: Model, at: int, desk: Desk, board: Board) -> None:
    """Try isotope errors beside the shift, and several shifts."""
    view, ladder, form, trial = desk.spectrum, desk.ladder, board.forms[at], board.trial[0]
    rules = model.run.rules
    load(ladder, view, model, form.start, form.length)
    if abs(view.mass - ladder.mass) < 0.5 or not rules.max_shifts:
        return
    for isotope in range(1, 3):
        _try_one_shift(model, isotope, at, desk, board)
        if form.isotope != isotope:
            break
    _try_coisolated_shift(model, at, desk, board)
    if rules.max_shifts < 2:
        return
    begin_form(trial, view, ladder, form.isotope if form.shifts else 0)
    if not rules.min_shift <= trial.delta <= rules.max_shift:
        return
    begin_alignment(board.table, view, ladder, model.priors, trial.delta)
    add_frequent_diagonals(board.table, view, ladder, model.priors)
    if abs(trial.delta) > SMALLEST_UNKNOWN or form.coisolated_charge or form.shifts:
        score_fragments(view, ladder, model.priors, form)
        add_peak_diagonals(board.table, view, ladder, model.priors, rules, board.ballot)
    align(board.table, ladder, model.priors, rules, trial)
    if trial.shifts > 1:
        _keep_better(model.priors, at, desk, board)


@inner
def _look_closer(
    model: Model, carried: int, first: int, count: int, desk: Desk, board: Board
) -> int:
    """Deepen and rewrite the leaders among forms[first:count], and return the new count.

    The first `carried` come from the last pass, and the others follow by quick score.
    """
    forms = board.forms
    for at in range(first, count):
        better = 0
        for other in range(first, count):
            better += forms[other].score > forms[at].score
        place = at - first
        if better < _DEEPENED or place < min(carried, 2) or 0 <= place - carried < _DEEPENED:
            _deepen(model, at, desk, board)
    sort_forms(forms[first:], count - first, desk.spare)
    known = count
    for at in range(first, min(known, first + _REWRITTEN)):
        if forms[at].shifts and forms[at].score > forms[first].score - 10:
            count = _rewrite(model, at, first, count, desk, board)
    for at in range(known, count):
        if forms[at].score > forms[first].score - 6:
            _deepen(model, at, desk, board)
    return _meet_twins(model, first, count, desk, board) if forms[first].shifts > 1 else count


@inner
def _place_of(text: Array, forms: Array, first: int, count: int, start: int, length: int) -> int:
    """Where forms[first:count] has this sequence, or `count`."""
    for at in range(first, count):
        if forms[at].length == length and same_sequence(text, start, text, forms[at].start, length):
            return at
    return count


@inner
def _meet_twins(model: Model, first: int, count: int, desk: Desk, board: Board) -> int:
    """The leader's shuffles, or its original, have its mass and priors. Align them as closely."""
    text, starts, leader = model.proteins.text, model.proteins.starts, board.forms[first]
    block = starts[len(starts) - 1]
    for start in range(leader.start % block, len(text), block):
        at = _place_of(text, board.forms, first, count, start, leader.length)
        if at == count < _ROOM - SHORTLIST:
            _read_once(model, start, leader.length, at, desk, board)
            count += 1
        if first < at < count:
            _deepen(model, at, desk, board)
    return count


@inner
def _rewrite(model: Model, at: int, first: int, count: int, desk: Desk, board: Board) -> int:
    """A shift near an end may be residues that the peptide has or lacks there. Add those forms."""
    text, rules, form = model.proteins.text, model.run.rules, board.forms[at]
    for side in range(2):
        shift = form.shifts - 1 if side else 0
        for direction in range(-1, 2, 2):
            start, length, rest = form.start, form.length, form.mass[shift]
            for moved in range(1, _REACH + 1):
                if direction > 0:
                    code = text[start + length if side else start - 1] & CODE
                else:
                    code = text[start + length - 1 if side else start] & CODE
                start, length = start - direction * (1 - side), length + direction
                rest -= direction * rules.residue_mass[code]
                if not code or not _SHORTEST <= length <= MAX_LENGTH or count >= _ROOM - SHORTLIST:
                    break
                site = form.site[shift]
                is_near = (
                    site == UNPLACED or (form.length - site if side else site - 1) <= moved + 2
                )
                # Only a plain explanation may break the rules on termini and length.
                is_plain = abs(rest) < SMALLEST_UNKNOWN
                is_allowed = rules.min_length <= length <= rules.max_length and (
                    regular_ends(text, start, length) >= rules.termini
                )
                is_wanted = is_plain or (
                    is_near and is_allowed and abs(rest) < abs(form.mass[shift]) + 60
                )
                if not is_wanted:
                    continue
                other = _place_of(text, board.forms, first, count, start, length)
                if other == count:
                    _read_once(model, start, length, count, desk, board)
                    count += 1
                if is_plain and _is_explained_away(model.priors, form, board.forms[other]):
                    form.score = NO_SCORE
                    return count
    return count


@inner
def _is_explained_away(priors: Record, form: Record, rewritten: Record) -> bool:
    """Whether a rare shift is only residues of the protein. If so the rewrite gets its score."""
    if form.shifts != 1 or (form.row[0] >= 0 and priors.rows[form.row[0]].is_common):
        return False
    if rewritten.coisolated_charge or rewritten.shift_prior < -8:
        return False
    if form.site[0] != UNPLACED and rewritten.fragment_score < 0.7 * form.fragment_score:
        return False
    lead = max(form.score - rewritten.score, 0.0)
    rewritten.score += lead
    rewritten.fragment_score += lead
    return True
