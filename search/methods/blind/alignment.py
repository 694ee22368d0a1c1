"""Spectral alignment by MODa's dynamic programme (Na, Bandeira and Paek 2012).

A path runs through the peptide's sites along diagonals. A diagonal is the summed shift that the
prefixes on it carry. Every path starts on 0 and ends on the difference from the precursor, and each
jump between diagonals is a shift.
"""

import math

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.scoring.ions import PREFIX, SUFFIX
from ptmdb.search.scoring.ladder import NEUTRAL_LOSS_ODDS, SITES, Ladder, match_fragment
from ptmdb.search.scoring.peptidoform import NO_SCORE, Peptidoform, add_shift
from ptmdb.search.scoring.posterior import ERROR_WIDTH
from ptmdb.search.scoring.priors import (
    Priors,
    first_prior,
    fits,
    is_in_range,
    unknown_rate,
)
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

MAX_DIAGONALS = 14
FIRST, LAST = 0, 1  # the numbers of the two diagonals that are always there
_WITH_A_LOSS = 8  # the frequent shifts that are tried beside one that has a neutral loss
_LIGHTEST_RESIDUE = 50.0  # Da; a shift leaves at least this much of a residue
_OVERSIZED_LOSS = 1.0  # nats off an unknown shift that leaves less
_N_TERMINAL_BONUS = 1.0  # nats for an unknown shift on the first residue


class Alignment(Record):
    """The table of the dynamic programme for one peptide. Scores are in nats."""

    diagonals: int  # how many are in use
    unshifted: float  # what the fragments score if none carries a shift
    offset: Array = field("f8", MAX_DIAGONALS)  # Da, the summed shift of each
    sd: Array = field("f8", MAX_DIAGONALS)  # Da, of that offset
    earned: Array = field("f8", (MAX_DIAGONALS, SITES))  # the fragment score of each cleavage
    jump: Array = field("f4", (MAX_DIAGONALS, MAX_DIAGONALS, SITES))  # log prior: from, to, site
    score: Array = field("f8", (SITES + 1, MAX_DIAGONALS))  # of the best path, before each site
    jumps: Array = field("i8", (SITES + 1, MAX_DIAGONALS))  # the number of shifts on that path
    source: Array = field("i8", (SITES + 1, MAX_DIAGONALS))  # the diagonal that it came from


@inner
def begin_alignment(
    table: Alignment, spectrum: Spectrum, ladder: Ladder, priors: Priors, delta: float
) -> None:
    """Start a table with the diagonals 0 and `delta`, the precursor's mass less the peptide's."""
    table.diagonals, table.offset[LAST], table.unshifted = 0, delta, 0.0
    add_diagonal(table, spectrum, ladder, priors, 0.0, 0.0)
    add_diagonal(table, spectrum, ladder, priors, delta, spectrum.mass_scale)


@inner
def _likely_loss(ladder: Ladder, priors: Priors, mass: float, reach: float) -> float:
    """The neutral loss of a fragment whose one or two common shifts add up to `mass` Da, or 0."""
    for other in range(-1, _WITH_A_LOSS if abs(mass) > reach else -1):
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
    table.earned[diagonal, 0], reach = 0.0, 3 * max(sd, spectrum.mass_scale)
    prefix_loss = _likely_loss(ladder, priors, offset, reach)
    suffix_loss = _likely_loss(ladder, priors, table.offset[LAST] - offset, reach)
    for i in range(1, ladder.length):
        prefix = ladder.prefix[i] + offset
        by_prefix = match_fragment(spectrum, ladder, PREFIX, i, prefix, 1.0, False)
        by_suffix = match_fragment(spectrum, ladder, SUFFIX, i, whole - prefix, 1.0, False)
        earned = by_prefix + by_suffix
        if diagonal <= LAST:
            table.unshifted += by_prefix if diagonal == FIRST else by_suffix
        if prefix_loss:
            earned += match_fragment(
                spectrum, ladder, PREFIX, i, prefix - prefix_loss, NEUTRAL_LOSS_ODDS, False
            )
        if suffix_loss:
            lighter = whole - prefix - suffix_loss
            earned += match_fragment(spectrum, ladder, SUFFIX, i, lighter, NEUTRAL_LOSS_ODDS, False)
        table.earned[diagonal, i] = earned
    table.earned[diagonal, ladder.length] = table.earned[diagonal, ladder.length + 1] = 0.0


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
    jump[0] = jump[ladder.length + 1] = NO_SCORE
    for site in range(1, ladder.length + 1):
        is_left = ladder.prefix[site] - ladder.prefix[site - 1] + mass > _LIGHTEST_RESIDUE
        # A loss of more than the residue is still what a ragged end or a deletion looks like.
        jump[site] = unknown if is_left else unknown - _OVERSIZED_LOSS
    jump[1] += _N_TERMINAL_BONUS
    i = first_prior(priors, mass - 4 * sd)
    while priors.shifts[i].mass <= mass + 4 * sd:
        prior = priors.shifts[i]
        if prior.mass >= mass - 4 * sd and prior.sites & ladder.all_bits:
            known = math.log(prior.rate * ERROR_WIDTH * sd * error_density(mass - prior.mass, sd))
            for site in range(ladder.length + 2):
                if known > jump[site] and fits(prior, ladder.bit[site], ladder.context[site]):
                    jump[site] = known
        i += 1


@inner
def align(
    table: Alignment, ladder: Ladder, priors: Priors, rules: Rules, peptidoform: Peptidoform
) -> None:
    """Give the peptidoform the shifts of the best path, or none if no path is allowed.

    No path returns to the first diagonal or leaves the last, so shifts never cancel out.
    """
    diagonals = table.diagonals
    for source in range(diagonals):
        table.score[0, source], table.jumps[0, source] = 0.0 if source == FIRST else NO_SCORE, 0
        for target in range(1, diagonals if source != LAST else 0):
            if target != source:
                _price_jump(table, ladder, priors, source, target)
    for site in range(ladder.length + 2):
        for target in range(diagonals):
            best, best_source = table.score[site, target], target
            most = rules.max_shifts - (1 if target == LAST else 2)
            for source in range(diagonals if target != FIRST else 0):
                if source not in (target, LAST) and table.jumps[site, source] <= most:
                    score = table.score[site, source] + table.jump[source, target, site]
                    if score > best:
                        best, best_source = score, source
            table.score[site + 1, target] = best + table.earned[target, site]
            table.source[site + 1, target] = best_source
            table.jumps[site + 1, target] = table.jumps[site, best_source] + (best_source != target)
    peptidoform.shifts = 0
    if table.score[ladder.length + 2, LAST] < 0.5 * NO_SCORE:
        return
    target, total = LAST, table.jumps[ladder.length + 2, LAST]
    for site in range(ladder.length + 1, -1, -1):
        source = table.source[site + 1, target]
        if source != target:
            peptidoform.shifts = table.jumps[site, source]
            mass = table.offset[target] - table.offset[source]
            add_shift(peptidoform, site, mass, _sd(table, source, target))
        target = source
    peptidoform.shifts = total
