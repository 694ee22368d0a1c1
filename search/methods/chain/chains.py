"""MODi's fourth stage: the best chain of a candidate's tags that do not overlap.

A tag fixes the mass of the modifications before it, its shift. Between two tags lies a gap, whose
offset is the difference of their shifts (Kim et al., Nucleic Acids Research 2006).
"""

import math

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.catalogued.peak_graph import PeakGraph, TagParameters
from ptmdb.search.methods.catalogued.peptidoforms import precursor_tolerance
from ptmdb.search.methods.catalogued.tree_state import LEAVES, Leaf
from ptmdb.search.methods.catalogued.variable_modifications import (
    IMPOSSIBLE,
    VariableModifications,
    prior_bound,
)
from ptmdb.search.scoring.fragments import match_fragment
from ptmdb.search.scoring.ions import PREFIX, SUFFIX
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.priors import Priors, first_prior, fits
from ptmdb.search.scoring.spectrum import Spectrum

MAX_GAPS = MAX_LENGTH // 3 + 1
FORWARD, REVERSE = 1, 2
_TAGS = 256

# All set by judgement.
OFFSET_SDS = 4.0  # the tolerance of a gap's offset, in units of its error's scale
_BOUND_EXCESS = 2.0  # nats per modification that `prior_bound` overstates by ignoring sites
_TAG_SD = 0.4  # a tag's error scale, as a fraction of the sum of its end peaks' scales
_LARGEST_ZERO = 0.49  # Da; a larger offset is never taken for none, at any resolution
_END_SUPPORT = 1000.0  # nats; keeps a tag with the shift of a peptide's end until last


class ChainTag(Record):
    """A sequence tag, placed on the candidate peptide."""

    begin: int  # with `end`, the cleavages at its ends
    end: int
    side: int  # 0 for a forward tag, 1 for a reverse one
    shift: float  # Da of the modifications before it
    sd: float  # Da; 0 if the shift is that of an end of the peptide
    score: float  # nats, of the fragments at all its cleavages
    begin_score: float  # nats, of those at `begin`, which an adjoining tag shares
    best: float  # nats, of the best chain that ends with it
    previous: int  # the tag before it in that chain
    is_excluded: bool


class TagList(Record):
    """One candidate's tags, in order of `begin`. The first and last are the peptide's ends."""

    tags: Array = field(ChainTag, _TAGS)
    count: int
    delta: float  # Da of all the peptide's modifications
    per_gap: int  # the most modifications in one gap


class Gap(Record):
    """The residues between two tags of a chain, and the explanations of their mass offset."""

    first: int  # sites, inclusive; the termini belong to the outer gaps
    last: int
    before: float  # Da of the modifications before it
    offset: float  # Da of its own
    sd: float  # Da, the scale of the offset's error
    is_unshifted: bool  # the offset is zero, within its tolerance
    explanations: int  # how many of `leaves` are used
    leaves: Array = field(Leaf, LEAVES)  # the best first


class Chain(Record):
    """Tags that do not overlap, and the gaps between them."""

    # For each residue from 0: FORWARD, REVERSE, or 0 in a gap.
    cover: Array = field("u1", MAX_LENGTH + 1)
    length: int  # the peptide's; 0 for no chain
    tag_score: float  # nats, of the tags' fragments
    score: float  # nats, with each gap's best explanation
    gap_count: int
    gaps: Array = field(Gap, MAX_GAPS)


@leaf
def _add_end(found: TagList, cleavage: int, shift: float) -> None:
    """Add an empty tag that stands for an end of the peptide."""
    tag = found.tags[found.count]
    tag.begin, tag.end, tag.shift, tag.is_excluded = cleavage, cleavage, shift, False
    tag.sd = tag.score = tag.begin_score = tag.best = 0.0
    found.count += 1


@inner
def find_tags(
    found: TagList,
    graph: PeakGraph,
    spectrum: Spectrum,
    ladder: Ladder,
    text: Array,
    parameters: TagParameters,
) -> None:
    """List the loaded peptide's tags of two and three residues. A longer run is several of them.

    `found.delta` must be set. `text` is the protein text.
    """
    delta, whole = found.delta, ladder.mass - WATER
    low, high = min(delta, 0.0) + parameters.min_offset, max(delta, 0.0) + parameters.max_offset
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
                        tag.sd = _TAG_SD * (graph.scale[first] + graph.scale[node])
                        _score_tag(tag, spectrum, ladder, delta)
                        found.count += 1
    _add_end(found, ladder.length, delta)


@inner
def _score_tag(tag: ChainTag, spectrum: Spectrum, ladder: Ladder, delta: float) -> None:
    """Score a tag's fragments. A shift near that of an end of the peptide is made exactly that."""
    tolerance = min(OFFSET_SDS * math.sqrt(tag.sd**2 + spectrum.mass_scale**2), _LARGEST_ZERO)
    if min(abs(tag.shift), abs(tag.shift - delta)) < tolerance:
        tag.shift, tag.sd = 0.0 if abs(tag.shift) < abs(tag.shift - delta) else delta, 0.0
    tag.score, tag.is_excluded = 0.0, False
    for i in range(tag.end, tag.begin - 1, -1):
        prefix = ladder.prefix[i] + tag.shift
        suffix = ladder.mass - WATER + delta - prefix
        tag.begin_score = match_fragment(spectrum, ladder, PREFIX, i, prefix, 1.0, False)
        tag.begin_score += match_fragment(spectrum, ladder, SUFFIX, i, suffix, 1.0, False)
        tag.score += tag.begin_score


@leaf
def _sd(spectrum: Spectrum, left: ChainTag, right: ChainTag) -> float:
    """The error scale, in Da, of the offset between two tags."""
    return math.sqrt(left.sd**2 + right.sd**2 + spectrum.mass_scale**2)


@leaf
def gap_tolerance(spectrum: Spectrum, sd: float, mods: int) -> float:
    """The tolerance, in Da, of a gap's offset when so many modifications explain it."""
    return max(OFFSET_SDS * sd, precursor_tolerance(spectrum, mods))


@leaf
def _sites(ladder: Ladder, left: ChainTag, right: ChainTag) -> tuple[int, int]:
    """The first and last site of the gap between two tags."""
    return left.end + (left.end > 0), right.begin + (right.begin == ladder.length)


@inner
def _gap_prior(
    ladder: Ladder,
    priors: Priors,
    variable_mods: VariableModifications,
    first: int,
    last: int,
    offset: float,
    tolerance: float,
    most: int,
) -> float:
    """An estimate of the log prior of a gap's best explanation, without enumerating them."""
    bits = context = 0
    for site in range(first, last + 1):
        bits, context = bits | ladder.bit[site], context | ladder.context[site]
    rate, i = 0.0, first_prior(priors, offset - tolerance)
    while priors.shifts[i].mass <= offset + tolerance:
        if priors.shifts[i].mass >= offset - tolerance and fits(priors.shifts[i], bits, context):
            rate = max(rate, priors.shifts[i].rate)
        i += 1
    best = math.log(rate) if rate else IMPOSSIBLE
    for mods in range(2, min(most, last - first + 1) + 1):
        best = max(
            best,
            prior_bound(variable_mods, int(mods == 2), mods, offset, tolerance)
            - _BOUND_EXCESS * mods,
        )
    return best


@inner
def link_tags(
    found: TagList,
    spectrum: Spectrum,
    ladder: Ladder,
    priors: Priors,
    variable_mods: VariableModifications,
    parameters: TagParameters,
) -> bool:
    """Find the best chain by dynamic programming. False if none reaches the peptide's end."""
    for at in range(1, found.count):
        right = found.tags[at]
        right.best = IMPOSSIBLE
        for before in range(-1 if right.is_excluded else at - 1, -1, -1):
            left = found.tags[before]
            score = left.best + right.score
            if left.end > right.begin or score <= right.best or left.best == IMPOSSIBLE:
                continue
            offset, tolerance = right.shift - left.shift, OFFSET_SDS * _sd(spectrum, left, right)
            if left.end == right.begin:
                score += -right.begin_score if is_zero(offset, tolerance) else IMPOSSIBLE
            elif not is_zero(offset, tolerance):
                if (
                    not found.per_gap
                    or not parameters.min_offset <= offset <= parameters.max_offset
                ):
                    continue
                first, last = _sites(ladder, left, right)
                tolerance = gap_tolerance(spectrum, tolerance / OFFSET_SDS, 1)
                score += _gap_prior(
                    ladder, priors, variable_mods, first, last, offset, tolerance, found.per_gap
                )
            if score > max(right.best, IMPOSSIBLE / 2):
                right.best, right.previous = score, before
    return bool(found.tags[found.count - 1].best > IMPOSSIBLE)


@leaf
def is_zero(offset: float, tolerance: float) -> bool:
    """Whether an offset is zero within the tolerance, both in Da."""
    return abs(offset) <= min(tolerance, _LARGEST_ZERO)


@inner
def write_chain(found: TagList, spectrum: Spectrum, ladder: Ladder, chain: Chain) -> None:
    """Write the best chain's tags and gaps to `chain`, following the links back from the end."""
    for i in range(ladder.length):
        chain.cover[i] = 0
    chain.length, chain.tag_score, chain.gap_count = ladder.length, 0.0, 0
    at = found.count - 1
    while at:
        right = found.tags[at]
        at = right.previous
        chain.gap_count += found.tags[at].end < right.begin
        chain.tag_score += right.score - right.begin_score * (found.tags[at].end == right.begin)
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
            gap.is_unshifted = is_zero(gap.offset, OFFSET_SDS * gap.sd)


@inner
def exclude_weakest(found: TagList, spectrum: Spectrum) -> bool:
    """Exclude all tags with the chain's least supported shift. False if the chain has no tag."""
    weakest, least = 0, math.inf
    at = found.tags[found.count - 1].previous
    while at:
        tag, support = found.tags[at], 0.0
        other = found.tags[found.count - 1].previous
        while other:
            if is_zero(
                tag.shift - found.tags[other].shift,
                OFFSET_SDS * _sd(spectrum, tag, found.tags[other]),
            ):
                support += found.tags[other].score
            other = found.tags[other].previous
        support += _END_SUPPORT * (tag.sd == 0)  # chance seldom gives those shifts
        if support < least:
            weakest, least = at, support
        at = tag.previous
    excluded = found.tags[weakest]
    for at in range(1, found.count - 1 if weakest else 0):
        tag = found.tags[at]
        tag.is_excluded |= is_zero(
            tag.shift - excluded.shift, OFFSET_SDS * _sd(spectrum, tag, excluded)
        )
    return weakest > 0
