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

_DEEPENED = 5  # by exact score, and as many by quick score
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
    is_open: bool,
) -> None:
    """Put the best forms of spectra[i] in out[i]. Unless `is_open`, each has one shift at most."""
    forms, view = board.forms, desk.spectrum
    for i in range(len(spectra)):
        count = 0
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            first = count
            for packed in shortlists[i]:
                start, length, own_charge = unpack_candidate(packed)
                if packed == EMPTY or own_charge != charge:
                    continue
                if count == first:
                    open_view(view, queries, spectra[i], charge, model.run)
                _read_once(model, start, length, count, desk, board)
                count += 1
            if is_open and count > first:
                count = _look_closer(model, shortlists[i], first, count, desk, board)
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
    begin_alignment(board.table, desk.spectrum, desk.ladder, trial.delta)
    align(board.table, desk.ladder, model.priors, model.run.rules, trial)
    if trial.shifts:
        _keep_better(model.priors, at, desk, board)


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
    if rules.max_shifts < 2:
        return
    begin_form(trial, view, ladder, form.isotope if form.shifts else 0)
    begin_alignment(board.table, view, ladder, trial.delta)
    add_frequent_diagonals(board.table, view, ladder, model.priors)
    if abs(trial.delta) > SMALLEST_UNKNOWN or form.coisolated_charge or form.shifts:
        score_fragments(view, ladder, model.priors, form)
        add_peak_diagonals(board.table, view, ladder, model.priors, rules, board.ballot)
    align(board.table, ladder, model.priors, rules, trial)
    if trial.shifts > 1:
        _keep_better(model.priors, at, desk, board)


@inner
def _look_closer(
    model: Model, shortlist: Array, first: int, count: int, desk: Desk, board: Board
) -> int:
    """Deepen and rewrite the leaders among forms[first:count], and return the new count."""
    forms, fresh = board.forms, 0
    for at in range(first, count):
        better = 0
        for other in range(first, count):
            better += forms[other].score > forms[at].score
        fresh += shortlist[at - first] >> ITEM_BITS < KEPT // 2
        if better < _DEEPENED or 0 < fresh <= _DEEPENED - 2:
            _deepen(model, at, desk, board)
    sort_forms(forms[first:], count - first, desk.spare)
    known = count
    for at in range(first, min(known, first + _REWRITTEN)):
        if forms[at].shifts and forms[at].score > forms[first].score - 10:
            count = _rewrite(model, at, first, count, desk, board)
    for at in range(known, count):
        if forms[at].score > forms[first].score - 6:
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
                is_allowed = length >= rules.min_length and (
                    regular_ends(text, start, length) >= rules.termini
                )
                is_wanted = is_plain or (
                    is_near and is_allowed and abs(rest) < abs(form.mass[shift]) + 60
                )
                for other in range(first, count if is_wanted else 0):
                    known = board.forms[other]
                    if known.length == length and same_sequence(
                        text, start, text, known.start, length
                    ):
                        is_wanted = False
                if is_wanted:
                    _read_once(model, start, length, count, desk, board)
                    count += 1
    return count
