"""Spectral alignment by MODa's dynamic programme (Na, Bandeira and Paek 2012).

A path runs through the peptide's sites along diagonals. A diagonal is the summed shift that the
prefixes on it carry. Every path starts on 0 and ends on the difference from the precursor, and each
jump between diagonals is a shift.
"""

import math

import numpy as np

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, convert, lane_numbers, load, padded, store, where
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.scoring.fragments import NEUTRAL_LOSS_ODDS, match_series
from ptmdb.search.scoring.ladder import SITES, Ladder, fitting_sites
from ptmdb.search.scoring.peptidoform import NO_SCORE, Peptidoform, add_shift
from ptmdb.search.scoring.posterior import ERROR_WIDTH
from ptmdb.search.scoring.priors import (
    OXONIUM,
    PRIOR_BINS_PER_DA,
    WITH_A_LOSS,
    Priors,
    first_prior,
    fits,
    is_in_range,
    prior_bin,
    unknown_rate,
)
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

MAX_DIAGONALS = 14  # at most LANES
FIRST, LAST = 0, 1  # the numbers of the two diagonals that are always there
_ROUNDING = 0.001  # Da, more than a float32's error
_ROW = padded(SITES)
_LIGHTEST_RESIDUE = 50.0  # Da; a shift leaves at least this much of a residue
_OVERSIZED_LOSS = 1.0  # nats off an unknown shift that leaves less
_N_TERMINAL_BONUS = 1.0  # nats for an unknown shift on the first residue


class Alignment(Record):
    """The table of the dynamic programme for one peptide. Scores are in nats."""

    diagonals: int  # how many are in use
    is_begun: bool  # for the peptide in the ladder. Whoever loads another must reset it
    intact: Array = field("f8", (2, _ROW))  # what each prefix and suffix scores without a shift
    unshifted: float  # their sum
    offset: Array = field("f8", MAX_DIAGONALS)  # Da, the summed shift of each
    sd: Array = field("f8", MAX_DIAGONALS)  # Da, of that offset
    earned: Array = field("f8", (MAX_DIAGONALS, _ROW))  # the fragment score of each cleavage
    jump: Array = field("f4", (MAX_DIAGONALS, MAX_DIAGONALS, _ROW))  # log prior: from, to, site
    by_site: Array = field(
        "f8", (SITES, MAX_DIAGONALS + 1, LANES)
    )  # `jump` by source, then `earned`
    score: Array = field("f8", LANES)  # of the best path to each diagonal, so far
    jumps: Array = field("i8", LANES)  # the number of shifts on that path
    source: Array = field("i8", (SITES, LANES))  # the diagonal that it came from, at each site


@inner
def begin_alignment(
    table: Alignment, spectrum: Spectrum, ladder: Ladder, priors: Priors, delta: float
) -> None:
    """Start a table with the diagonals 0 and `delta`, the precursor's mass less the peptide's."""
    if not table.is_begun:
        table.is_begun, table.unshifted = True, 0.0
        for side in range(2):
            for first in range(0, ladder.length + 2, LANES):
                store(table.intact[side], first, 0.0)
            whole = ladder.mass - WATER
            match_series(spectrum, ladder, side, side * whole, 1.0, table.intact[side])
        for i in range(1, ladder.length):
            table.unshifted += table.intact[0, np.uint64(i)] + table.intact[1, np.uint64(i)]
    table.diagonals, table.offset[LAST] = 0, delta
    add_diagonal(table, spectrum, ladder, priors, 0.0, 0.0)
    add_diagonal(table, spectrum, ladder, priors, delta, spectrum.mass_scale)


@leaf
def _may_have_loss(ladder: Ladder, priors: Priors, mass: float, reach: float) -> bool:
    """A quick test that spares most calls of `_likely_loss`."""
    low = mass - reach - _ROUNDING
    i = priors.first_lossy[prior_bin(low) // PRIOR_BINS_PER_DA]
    while priors.lossy_sums[i] < low:
        i += 1
    return bool(priors.lossy_sums[i] <= mass + reach + _ROUNDING or ladder.all_contexts & OXONIUM)


@inner
def _likely_loss(ladder: Ladder, priors: Priors, mass: float, reach: float) -> float:
    """The neutral loss of a fragment whose one or two common shifts add up to `mass` Da, or 0."""
    for other in range(-1, WITH_A_LOSS if abs(mass) > reach else -1):
        rest = mass - (priors.frequent[other] if other >= 0 else 0.0)
        i = first_prior(priors, rest - reach)
        while priors.shifts[i].mass <= rest + reach:
            prior = priors.shifts[i]
            if (
                prior.loss
                and prior.is_common
                and prior.mass >= rest - reach
                and fits(prior, ladder.all_bits, ladder.all_contexts)
            ):
                return float(prior.loss)
            i += 1
    return 0.0


@inner
def add_diagonal(
    table: Alignment, spectrum: Spectrum, ladder: Ladder, priors: Priors, offset: float, sd: float
) -> None:
    """Add the diagonal at `offset` ± `sd` Da, and score every cleavage on it."""
    diagonal, whole = table.diagonals, ladder.mass - WATER + table.offset[LAST]
    table.offset[diagonal], table.sd[diagonal], table.diagonals = offset, sd, diagonal + 1
    earned, reach = table.earned[diagonal], 3 * max(sd, spectrum.mass_scale)
    for first in range(0, ladder.length + 2, LANES):
        # The first diagonal's prefixes carry no shift, nor do the last one's suffixes.
        store(earned, first, load(table.intact[diagonal & 1], first) * (1 - (diagonal > LAST)))
    for side in range(2):
        if side == diagonal:
            continue
        base, carried = (whole - offset, table.offset[LAST] - offset) if side else (offset, offset)
        match_series(spectrum, ladder, side, base, 1.0, earned)
        if _may_have_loss(ladder, priors, carried, reach):
            loss = _likely_loss(ladder, priors, carried, reach)
            if loss:
                match_series(spectrum, ladder, side, base - loss, NEUTRAL_LOSS_ODDS, earned)


@leaf
def is_new_diagonal(table: Alignment, offset: float, reach: float) -> bool:
    """Whether there is room for a diagonal at this offset, and none lies within `reach` Da."""
    is_new = table.diagonals < MAX_DIAGONALS
    for diagonal in range(table.diagonals):
        # Next to the first or last diagonal, a path would be two shifts that cancel.
        is_new &= abs(table.offset[diagonal] - offset) > (0.6 if diagonal <= LAST else reach)
    return bool(is_new)


@leaf
def _sd(table: Alignment, source: int, target: int) -> float:
    return max(math.sqrt(table.sd[source] ** 2 + table.sd[target] ** 2), 0.001)


@inner
def _price_jump(table: Alignment, ladder: Ladder, priors: Priors, source: int, target: int) -> None:
    """Set the log prior of the shift from one diagonal to another, at every site."""
    mass, sd = table.offset[target] - table.offset[source], _sd(table, source, target)
    jump = table.jump[source, target]
    # Out of range, an unknown mass is not split: two free masses would fit anything.
    is_allowed = is_in_range(priors, mass) or (source == FIRST and target == LAST)
    unknown = (
        math.log(unknown_rate(priors, mass, 0, 0) * ERROR_WIDTH * sd) if is_allowed else NO_SCORE
    )
    for first in range(0, ladder.length + 2, LANES):
        sites = lane_numbers() + first
        is_left = load(ladder.residue, first) + mass > _LIGHTEST_RESIDUE
        prices = where(sites == 1, _N_TERMINAL_BONUS, convert(sites & 0, np.float32)) + unknown
        # A loss of more than the residue is still what a ragged end or a deletion looks like.
        prices = where(is_left, prices, prices - _OVERSIZED_LOSS)
        store(jump, first, where((sites > 0) & (sites <= ladder.length), prices, NO_SCORE))
    i = first_prior(priors, mass - 4 * sd)
    while priors.shifts[i].mass <= mass + 4 * sd:
        prior = priors.shifts[i]
        if prior.mass >= mass - 4 * sd and fits(prior, ladder.all_bits, ladder.all_contexts):
            known = math.log(prior.rate * ERROR_WIDTH * sd * error_density(mass - prior.mass, sd))
            for first in range(0, ladder.length + 2, LANES):
                prices = load(jump, first)
                is_better = fitting_sites(ladder, prior, first) & (prices < known)
                store(jump, first, where(is_better, known, prices))
        i += 1


@leaf
def _fill(table: Alignment, sites: int, max_shifts: int) -> None:
    """Find the best path to every diagonal, with one lane for each."""
    diagonals, targets = table.diagonals, convert(lane_numbers(), np.int64)
    for target in range(np.uint64(diagonals)):
        for site in range(np.uint64(sites)):
            table.by_site[site, MAX_DIAGONALS, target] = table.earned[target, site]
        for source in range(np.uint64(diagonals)):
            for site in range(np.uint64(sites)):
                table.by_site[site, source, target] = table.jump[source, target, site]
    store(table.score, 0, NO_SCORE)
    store(table.jumps, 0, 0)
    table.score[FIRST] = 0.0
    # The most shifts that a path may have before it jumps to each diagonal.
    most = where(targets == LAST, max_shifts - 1, (targets & 0) + (max_shifts - 2))
    most = where(targets == FIRST, -1, most)
    for site in range(np.uint64(sites)):
        best, sources, jumps = load(table.score, 0), targets, load(table.jumps, 0)
        for source in range(diagonals):
            if source != LAST:
                at = np.uint64(source)
                score = load(table.by_site[site, at], 0) + table.score[at]
                is_better = (score > best) & (targets != source) & (most >= table.jumps[at])
                best, sources = where(is_better, score, best), where(is_better, source, sources)
                jumps = where(is_better, table.jumps[at] + 1, jumps)
        store(table.score, 0, best + load(table.by_site[site, MAX_DIAGONALS], 0))
        store(table.jumps, 0, jumps)
        store(table.source[site], 0, sources)


@leaf
def _fill_two_diagonals(table: Alignment, sites: int) -> None:
    """As `_fill`, for the one shift that most alignments have."""
    before, after = 0.0, NO_SCORE
    for site in range(np.uint64(sites)):
        score = before + table.jump[FIRST, LAST, site]
        table.source[site, FIRST], table.source[site, LAST] = FIRST, score <= after
        before += table.earned[FIRST, site]
        after = max(score, after) + table.earned[LAST, site]
    table.score[LAST], table.jumps[LAST] = after, 1


@inner
def align(
    table: Alignment, ladder: Ladder, priors: Priors, rules: Rules, peptidoform: Peptidoform
) -> None:
    """Give the peptidoform the shifts of the best path, or none if no path is allowed.

    No path returns to the first diagonal or leaves the last, so shifts never cancel out.
    """
    diagonals = table.diagonals
    for source in range(diagonals):
        for target in range(1, diagonals if source != LAST else 0):
            if target != source:
                _price_jump(table, ladder, priors, source, target)
    if diagonals == 2 and rules.max_shifts:
        _fill_two_diagonals(table, ladder.length + 2)
    else:
        _fill(table, ladder.length + 2, rules.max_shifts)
    total = table.jumps[LAST] if table.score[LAST] > 0.5 * NO_SCORE else 0
    target, site = LAST, ladder.length + 1
    for left in range(total - 1, -1, -1):
        while table.source[site, target] == target:
            site -= 1
        source, peptidoform.shifts = table.source[site, target], left
        mass = table.offset[target] - table.offset[source]
        add_shift(peptidoform, site, mass, _sd(table, source, target))
        target, site = source, site - 1
    peptidoform.shifts = total
