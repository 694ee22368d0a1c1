"""The interpretations that are tried for one peptide, of which the best is kept.

There are four depths, each dearer than the last, and only the better peptides get the deeper ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.graph import SpectrumGraph, find_edges, find_nodes, lightest_first
from ptmdb.search.candidates.shortlist import SHORTLIST
from ptmdb.search.index.proteome import sequence_key
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner
from ptmdb.search.kernels.lanes import LANES, bits_of, load, padded
from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.methods.blind.alignment import LAST, Alignment, align, begin_alignment
from ptmdb.search.methods.blind.diagonals import OffsetHistogram, add_peak_diagonals
from ptmdb.search.methods.blind.set_diagonals import (
    SetDiagonals,
    add_set_diagonals,
    next_set,
    unknown_density,
)
from ptmdb.search.methods.blind.tag_diagonals import (
    MATCHED_TAGS,
    ShortPaths,
    add_tag_diagonals,
    list_paths,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.isolation import coisolated_charge
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import (
    NO_SCORE,
    UNPLACED,
    Peptidoform,
    add_labile_shift,
    add_shift,
)
from ptmdb.search.scoring.posterior import (
    ERROR_WIDTH,
    VETO,
    begin_peptidoform,
    begin_unshifted,
    load_candidate,
    name_shifts,
    score_peptidoform,
)
from ptmdb.search.scoring.priors import (
    LABILE_RATE,
    MAX_ISOTOPE,
    MIN_ISOTOPE,
    PROTEIN_N,
    SMALLEST_UNKNOWN,
    UNPLACED_BIT,
    best_rate,
    is_in_range,
    prior_bin,
)
from ptmdb.search.scoring.spectrum import Queries, load_spectrum
from ptmdb.search.space import Rules

ROOM = 6 * SHORTLIST  # candidates of one spectrum
# No shift or one; also known shifts with a wrong precursor, or together; also several of any mass;
# also those on the precursor's second isotope.
SIMPLE, KNOWN, FREE, THOROUGH = range(4)
_ALIGNMENT_ERROR = 3.0  # nats that an alignment's score may be off the exact one
_LABILE_PARTNERS = 6  # the frequent shifts that are tried beside a labile one
_ACETYL = 42.010565  # Da; no frequent shift, but on most proteins' N-termini
_PROMISING = 6.0  # nats that a set may be behind an unknown shift, with an isotope error


class Progress(Record):
    """How far the candidates of one spectrum have been interpreted."""

    number: int  # the spectrum's, in the run
    count: int  # of the candidates
    graph_charge: int  # that the spectrum graph is built for; 0 for none
    key: Array = field("i8", padded(ROOM))  # a hash of each candidate's sequence and charge
    depth: Array = field("i1", ROOM)  # that each candidate has reached
    is_challenged: Array = field("u1", ROOM)
    is_favoured: Array = field("u1", ROOM)  # among the best by its quick score, or in the last pass


class AlignmentBuffers(NamedTuple):
    """One thread's scratch space for alignment."""

    table: Alignment
    histogram: OffsetHistogram
    sets: SetDiagonals
    graph: SpectrumGraph
    paths: ShortPaths
    by_mass: Array  # residue codes, lightest first
    tags: Array  # (MATCHED_TAGS,) a heap
    progress: Progress
    peptidoforms: Array  # (ROOM,) the best Peptidoform of each candidate so far
    trial: Array  # (1,) the one being tried


def alignment_buffers(rules: Rules) -> AlignmentBuffers:
    return AlignmentBuffers(
        record(Alignment),
        record(OffsetHistogram),
        record(SetDiagonals),
        record(SpectrumGraph),
        record(ShortPaths),
        lightest_first(rules),
        np.zeros(MATCHED_TAGS, np.int64),
        record(Progress),
        records(ROOM, Peptidoform),
        records(1, Peptidoform),
    )


@inner
def interpret(
    model: Model,
    queries: Queries,
    start: int,
    length: int,
    charge: int,
    depth: int,
    buffers: ScoringBuffers,
    aligner: AlignmentBuffers,
) -> int:
    """Interpret a peptide to this depth, unless that is done or there is no room.

    Returns its index in `aligner.peptidoforms`, or -1.
    """
    progress, at = aligner.progress, 0
    key = sequence_key(model.proteins.text, start, length) + charge
    while at < progress.count:
        is_same = bits_of(load(progress.key, at) == key)
        at += lowest_bit(is_same | 1 << LANES)
        if is_same:
            break
    at = min(at, progress.count)
    is_new = at == progress.count
    if at == ROOM or (not is_new and progress.depth[at] >= depth):
        return at if at < ROOM else -1
    if buffers.spectrum.charge != charge:
        load_spectrum(buffers.spectrum, queries, progress.number, charge, model.run)
    start = start if is_new else aligner.peptidoforms[at].start
    load_candidate(buffers.ladder, buffers.spectrum, model, start, length)
    aligner.table.is_begun = False
    if is_new:
        progress.count, progress.depth[at], progress.is_challenged[at] = at + 1, SIMPLE, False
        progress.is_favoured[at], progress.key[at] = False, key
        _try_simple(model, at, buffers, aligner)
    if model.run.rules.max_shifts and abs(buffers.spectrum.mass - buffers.ladder.mass) >= 0.5:
        if progress.depth[at] < KNOWN <= depth:
            _try_isotopes(model, at, buffers, aligner)
            _try_coisolated_shift(model, at, buffers, aligner)
            _try_labile_shift(model, at, buffers, aligner)
        best: Peptidoform = aligner.peptidoforms[at]
        # One shift with an isotope error may be a poor fit to two shifts without.
        likeliest = best.isotope if best.shifts else 0
        for isotope in range(
            MIN_ISOTOPE, MAX_ISOTOPE + 1 if model.run.rules.max_shifts > 1 else MIN_ISOTOPE
        ):
            is_due = progress.depth[at] < FREE <= depth and isotope in (0, likeliest)
            if is_due or (depth == THOROUGH and isotope == 1):
                _try_several_shifts(model, at, isotope, buffers, aligner)
    progress.depth[at] = depth
    return at


@inner
def _keep_better(model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers) -> None:
    """Name and score the trial, and keep it as peptidoforms[at] if it is better."""
    trial: Peptidoform = aligner.trial[0]
    if trial.shifts:
        name_shifts(buffers.ladder, model.priors, trial)
    score_peptidoform(buffers.spectrum, buffers.ladder, model.priors, trial)
    if trial.score > aligner.peptidoforms[at].score:
        aligner.peptidoforms[at] = aligner.trial[0]


@inner
def _place(model: Model, mass: float, buffers: ScoringBuffers, aligner: AlignmentBuffers) -> bool:
    """Give the trial one shift of `mass` Da at its best site, and return whether it has one."""
    begin_alignment(aligner.table, buffers.spectrum, buffers.ladder, model.priors, mass)
    align(aligner.table, buffers.ladder, model.priors, model.run.rules, aligner.trial[0])
    return bool(aligner.trial[0].shifts)


@inner
def _try_simple(model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers) -> None:
    """Begin peptidoforms[at] with the best of no shift, an unplaced one and a placed one."""
    spectrum, ladder = buffers.spectrum, buffers.ladder
    trial: Peptidoform = aligner.trial[0]
    begin_peptidoform(aligner.peptidoforms[at], spectrum, ladder, 0)
    aligner.peptidoforms[at].score = aligner.peptidoforms[at].fragment_score = NO_SCORE
    if begin_unshifted(trial, spectrum, ladder, model.priors):
        _keep_better(model, at, buffers, aligner)
    begin_peptidoform(trial, spectrum, ladder, 0)
    if not model.run.rules.max_shifts or abs(trial.delta) < 0.5:
        return
    delta, sd, table = trial.delta, trial.delta_sd, aligner.table
    if _place(model, delta, buffers, aligner):
        _keep_better(model, at, buffers, aligner)
    # The alignment has already shown what the fragments score without the shift.
    rate = best_rate(model.priors, delta, 5 * sd, UNPLACED_BIT, ladder.all_contexts)
    labile = table.unshifted + math.log(max(rate, model.priors.unknown * ERROR_WIDTH * sd))
    is_hopeless = labile + _ALIGNMENT_ERROR < table.score[LAST]
    is_hopeless &= aligner.peptidoforms[at].score > VETO / 2 and not spectrum.has_oxonium_ions
    if abs(delta) > SMALLEST_UNKNOWN and not is_hopeless:
        begin_peptidoform(trial, spectrum, ladder, 0)
        add_shift(trial, UNPLACED, delta, sd)
        _keep_better(model, at, buffers, aligner)


@inner
def _try_isotopes(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """At each isotope error, try one shift and the sets of common shifts, where any fits."""
    spectrum, ladder, priors, table = buffers.spectrum, buffers.ladder, model.priors, aligner.table
    trial: Peptidoform = aligner.trial[0]
    scale, unknown = spectrum.mass_scale, unknown_density(priors)
    for isotope in range(MIN_ISOTOPE, MAX_ISOTOPE + 1):
        begin_peptidoform(trial, spectrum, ladder, isotope)
        delta, odds = trial.delta, priors.isotope[isotope - MIN_ISOTOPE]
        if abs(delta) < 0.5:
            continue
        rate = best_rate(priors, delta, 4 * scale, ladder.all_bits, ladder.all_contexts)
        # An unknown shift, too, may be picked on the second isotope, and then on the third.
        is_next = isotope == 1 or (isotope == 2 and aligner.peptidoforms[at].isotope == 1)
        is_worth = is_next or (isotope != 0 and odds * rate > priors.unknown * scale)
        if is_worth and _place(model, delta, buffers, aligner):
            _keep_better(model, at, buffers, aligner)
        handicap = -math.log(odds)
        least = unknown + handicap - _PROMISING * (1 + (isotope == 0))
        if (
            model.run.rules.max_shifts < 2
            or next_set(priors, -1, delta, scale, ladder.all_bits, least)[0] < 0
        ):
            continue
        begin_peptidoform(trial, spectrum, ladder, isotope)
        begin_alignment(table, spectrum, ladder, priors, delta)
        add_set_diagonals(table, spectrum, ladder, priors, aligner.sets, handicap)
        if table.diagonals > 2:
            align(table, ladder, priors, model.run.rules, trial)
            if trial.shifts > 1:
                _keep_better(model, at, buffers, aligner)


@inner
def _try_coisolated_shift(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Try the peptide as co-isolated, with each frequent shift that puts it in the window."""
    spectrum, ladder, priors = buffers.spectrum, buffers.ladder, model.priors
    trial: Peptidoform = aligner.trial[0]
    is_protein_start = ladder.all_contexts & PROTEIN_N != 0
    for i in range(-1 if is_protein_start else 0, len(priors.frequent)):
        mass = priors.frequent[i] if i >= 0 else _ACETYL - model.run.rules.n_term
        charge = coisolated_charge(spectrum, ladder.mass + mass) if mass else 0
        if charge:
            begin_peptidoform(trial, spectrum, ladder, 0)
            trial.delta, trial.coisolated_charge = mass, charge
            if _place(model, mass, buffers, aligner):
                name_shifts(ladder, priors, trial)
                if trial.prior_index[0] >= 0:
                    _keep_better(model, at, buffers, aligner)


@inner
def _try_labile_shift(
    model: Model, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Try a common shift that no fragment keeps: with an isotope error, or beside a placed one."""
    spectrum, ladder, priors = buffers.spectrum, buffers.ladder, model.priors
    trial: Peptidoform = aligner.trial[0]
    partners = _LABILE_PARTNERS if model.run.rules.max_shifts > 1 else 0
    for isotope in range(3):
        for partner in range(-1 if isotope else 0, partners if isotope < 2 else 0):
            begin_peptidoform(trial, spectrum, ladder, isotope)
            placed = priors.frequent[partner] if partner >= 0 else 0.0
            labile, reach = trial.delta - placed, 4 * spectrum.mass_scale
            first, stop = prior_bin(labile - reach), prior_bin(labile + reach) + 1
            if priors.labile_before[first] == priors.labile_before[stop] or (
                best_rate(priors, labile, reach, UNPLACED_BIT, ladder.all_contexts) < LABILE_RATE
            ):
                continue
            if partner < 0 or (placed and _place(model, placed, buffers, aligner)):
                add_labile_shift(trial, labile, trial.delta_sd)
                _keep_better(model, at, buffers, aligner)


@inner
def _try_several_shifts(
    model: Model, at: int, isotope: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Align over the diagonals of common shifts, of tags and of unexplained peaks together."""
    spectrum, ladder, priors, table = buffers.spectrum, buffers.ladder, model.priors, aligner.table
    rules, best = model.run.rules, aligner.peptidoforms[at]
    trial: Peptidoform = aligner.trial[0]
    begin_peptidoform(trial, spectrum, ladder, isotope)
    is_small = abs(trial.delta) < SMALLEST_UNKNOWN and not (best.coisolated_charge or best.shifts)
    # Two shifts may cancel only where two are needed anyway.
    if is_small or (abs(trial.delta) < 0.5 and best.shifts < 2):
        return
    if not is_in_range(priors, trial.delta):
        return
    if aligner.progress.graph_charge != spectrum.charge:
        aligner.progress.graph_charge = spectrum.charge
        find_nodes(aligner.graph, spectrum, rules)
        find_edges(aligner.graph, rules, aligner.by_mass)
        list_paths(aligner.paths, aligner.graph)
    begin_alignment(table, spectrum, ladder, priors, trial.delta)
    add_set_diagonals(table, spectrum, ladder, priors, aligner.sets, 0.0)
    add_tag_diagonals(table, spectrum, ladder, priors, aligner.graph, aligner.paths, aligner.tags)
    score_fragments(spectrum, ladder, priors, best)
    add_peak_diagonals(table, spectrum, ladder, priors, rules, aligner.histogram)
    align(table, ladder, priors, rules, trial)
    if trial.shifts > 1:
        _keep_better(model, at, buffers, aligner)
