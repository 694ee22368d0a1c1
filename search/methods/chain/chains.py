"""MODi's fourth stage: the best chain of a candidate's tags that do not overlap.

A tag fixes the mass of the modifications before it, its shift. Between two tags lies a gap, whose
offset is the difference of their shifts.
"""

import math

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.catalogued.peptidoforms import precursor_reach
from ptmdb.search.methods.catalogued.prefix_tree import LEAVES, Leaf
from ptmdb.search.methods.catalogued.variable_modifications import (
    IMPOSSIBLE,
    VariableModifications,
    prospect,
)
from ptmdb.search.scoring.ions import PREFIX, SUFFIX
from ptmdb.search.scoring.ladder import Ladder, match_fragment
from ptmdb.search.scoring.priors import Priors, first_prior, fits
from ptmdb.search.scoring.spectrum import Spectrum

MAX_GAPS = MAX_LENGTH // 3 + 1
REACH = 4.0  # of a gap's offset, in units of its error's scale
FORWARD, REVERSE = 1, 2
_TAGS = 256
_BLIND_TO_SITES = 2.0  # nats by which the bound on a set's prior flatters each modification


class ChainTag(Record):
    begin: int  # the cleavages at its ends
    end: int
    side: int
    shift: float
    sd: float  # 0 if the shift is none or all
    earned: float
    at_begin: float
    best: float  # of the chains that end with it
    previous: int
    is_banned: bool


# The first and last tags are the peptide's ends.


class TagList(Record):
    tags: Array = field(ChainTag, _TAGS)
    count: int
    delta: float
    per_gap: int


class Gap(Record):
    first: int  # sites, inclusive; the termini belong to the outer gaps
    last: int
    before: float
    offset: float
    sd: float
    is_plain: bool  # the offset is none
    explanations: int
    leaves: Array = field(Leaf, LEAVES)  # the best first


class Chain(Record):
    cover: Array = field(
        "u1", MAX_LENGTH + 1
    )  # of each residue from 0: FORWARD, REVERSE, or 0 in a gap
    length: int  # 0 for no chain
    tag_score: float
    score: float  # with each gap's best explanation
    gap_count: int
    gaps: Array = field(Gap, MAX_GAPS)


@leaf
def _add_end(found: Record, cleavage: int, shift: float) -> None:
    tag = found.tags[found.count]
    tag.begin, tag.end, tag.shift, tag.is_banned = cleavage, cleavage, shift, False
    tag.sd = tag.earned = tag.at_begin = tag.best = 0.0
    found.count += 1


@inner
def find_tags(
    found: Record, graph: Record, spectrum: Spectrum, ladder: Ladder, text: Array, given: Record
) -> None:
    """The loaded peptide's tags of two and three residues. A longer run is several of them."""
    delta, whole = found.delta, ladder.mass - WATER
    low, high = min(delta, 0.0) + given.min_offset, max(delta, 0.0) + given.max_offset
    found.count = 0
    _add_end(found, 0, 0.0)
    for begin in range(1, ladder.length - 2):
        for side in range(2):
            for first in range(graph.nodes):
                node, summed = first, 0.0
                for end in range(begin, min(begin + 4, ladder.length)):
                    if end > begin:
                        node = graph.step[side, node, text[ladder.start + end - 1] & CODE]
                    if node < 0:
                        break
                    mass = graph.mass[node] - graph.offset[side]
                    summed += (whole + delta - mass if side else mass) - ladder.prefix[end]
                    shift = summed / (end - begin + 1)
                    if end - begin > 1 and low < shift < high and found.count < _TAGS - 1:
                        tag = found.tags[found.count]
                        tag.begin, tag.end, tag.side, tag.shift = begin, end, side, shift
                        tag.sd = 0.4 * (graph.scale[first] + graph.scale[node])
                        _score_tag(tag, spectrum, ladder, delta)
                        found.count += 1
    _add_end(found, ladder.length, delta)


@inner
def _score_tag(tag: Record, spectrum: Spectrum, ladder: Ladder, delta: float) -> None:
    reach = min(REACH * math.sqrt(tag.sd**2 + spectrum.mass_scale**2), 0.49)
    if min(abs(tag.shift), abs(tag.shift - delta)) < reach:
        tag.shift, tag.sd = 0.0 if abs(tag.shift) < abs(tag.shift - delta) else delta, 0.0
    tag.earned, tag.is_banned = 0.0, False
    for i in range(tag.end, tag.begin - 1, -1):
        prefix = ladder.prefix[i] + tag.shift
        suffix = ladder.mass - WATER + delta - prefix
        tag.at_begin = match_fragment(spectrum, ladder, PREFIX, i, prefix, 1.0, False)
        tag.at_begin += match_fragment(spectrum, ladder, SUFFIX, i, suffix, 1.0, False)
        tag.earned += tag.at_begin


@leaf
def _sd(spectrum: Spectrum, left: Record, right: Record) -> float:
    return math.sqrt(left.sd**2 + right.sd**2 + spectrum.mass_scale**2)


@leaf
def gap_reach(spectrum: Spectrum, sd: float, mods: int) -> float:
    return max(REACH * sd, precursor_reach(spectrum, mods))


@leaf
def _sites(ladder: Ladder, left: Record, right: Record) -> tuple[int, int]:
    return left.end + (left.end > 0), right.begin + (right.begin == ladder.length)


@inner
def _price(
    ladder: Ladder,
    priors: Priors,
    menu: VariableModifications,
    first: int,
    last: int,
    offset: float,
    reach: float,
    most: int,
) -> float:
    """About the log prior of a gap's best explanation, before it is enumerated."""
    bits = context = 0
    for site in range(first, last + 1):
        bits, context = bits | ladder.bit[site], context | ladder.context[site]
    rate, i = 0.0, first_prior(priors, offset - reach)
    while priors.shifts[i].mass <= offset + reach:
        if priors.shifts[i].mass >= offset - reach and fits(priors.shifts[i], bits, context):
            rate = max(rate, priors.shifts[i].rate)
        i += 1
    best = math.log(rate) if rate else IMPOSSIBLE
    for mods in range(2, min(most, last - first + 1) + 1):
        best = max(
            best, prospect(menu, int(mods == 2), mods, offset, reach) - _BLIND_TO_SITES * mods
        )
    return best


@inner
def link_tags(
    found: Record,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    menu: VariableModifications,
    given: Record,
) -> bool:
    """Give each tag the best one to follow. False if no chain reaches the peptide's end."""
    for at in range(1, found.count):
        right = found.tags[at]
        right.best = IMPOSSIBLE
        for before in range(-1 if right.is_banned else at - 1, -1, -1):
            left = found.tags[before]
            score = left.best + right.earned
            if left.end > right.begin or score <= right.best or left.best == IMPOSSIBLE:
                continue
            offset, reach = right.shift - left.shift, REACH * _sd(spectrum, left, right)
            if left.end == right.begin:
                score += -right.at_begin if is_none(offset, reach) else IMPOSSIBLE
            elif not is_none(offset, reach):
                if not found.per_gap or not given.min_offset <= offset <= given.max_offset:
                    continue
                first, last = _sites(ladder, left, right)
                reach = gap_reach(spectrum, reach / REACH, 1)
                score += _price(ladder, priors, menu, first, last, offset, reach, found.per_gap)
            if score > max(right.best, IMPOSSIBLE / 2):
                right.best, right.previous = score, before
    return bool(found.tags[found.count - 1].best > IMPOSSIBLE)


@leaf
def is_none(offset: float, reach: float) -> bool:
    return abs(offset) <= min(reach, 0.49)


@inner
def write_chain(found: Record, spectrum: Spectrum, ladder: Ladder, chain: Record) -> None:
    """Follow the links back from the peptide's end."""
    for i in range(ladder.length):
        chain.cover[i] = 0
    chain.length, chain.tag_score, chain.gap_count = ladder.length, 0.0, 0
    at = found.count - 1
    while at:
        right = found.tags[at]
        at = right.previous
        chain.gap_count += found.tags[at].end < right.begin
        chain.tag_score += right.earned - right.at_begin * (found.tags[at].end == right.begin)
        for i in range(right.begin, right.end):
            chain.cover[i] = REVERSE if right.side else FORWARD
    at, slot = found.count - 1, chain.gap_count
    while at:
        right = found.tags[at]
        at = right.previous
        left = found.tags[at]
        if left.end < right.begin:
            slot -= 1
            gap = chain.gaps[slot]
            gap.first, gap.last = _sites(ladder, left, right)
            gap.before, gap.offset = left.shift, right.shift - left.shift
            gap.sd, gap.explanations = _sd(spectrum, left, right), 0
            gap.is_plain = is_none(gap.offset, REACH * gap.sd)


@inner
def ban_weakest(found: Record, spectrum: Spectrum) -> bool:
    """Set aside the chain's least shown shift, which may be chance. False if it has no tag."""
    weakest, least = 0, math.inf
    at = found.tags[found.count - 1].previous
    while at:
        tag, support = found.tags[at], 0.0
        other = found.tags[found.count - 1].previous
        while other:
            if is_none(
                tag.shift - found.tags[other].shift, REACH * _sd(spectrum, tag, found.tags[other])
            ):
                support += found.tags[other].earned
            other = found.tags[other].previous
        support += 1000.0 * (tag.sd == 0)  # chance seldom meets the shifts of the peptide's ends
        if support < least:
            weakest, least = at, support
        at = tag.previous
    banned = found.tags[weakest]
    for at in range(1, found.count - 1 if weakest else 0):
        tag = found.tags[at]
        tag.is_banned |= is_none(tag.shift - banned.shift, REACH * _sd(spectrum, tag, banned))
    return weakest > 0
