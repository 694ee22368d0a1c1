"""Seed and extend: look up a read's tags, and align it at their most promising positions."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import CODES, TAG_LETTERS
from ptmdb.search.index.proteome import CODE, same_sequence
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.methods.denovo.extension import extend, flank_fits
from ptmdb.search.methods.denovo.model import (
    NO_ODDS,
    REGULAR_END,
    AlignmentModel,
    Hit,
    PackedQuery,
    Text,
)
from ptmdb.search.methods.denovo.refinement import Grid, refine

_K, _Q = CODES["K"], CODES["Q"]

# All set by judgement. Odds are log odds, in nats.
KEPT_HITS = 6  # peptides for each read
_SHORTLIST = 24  # tag positions that are refined
_LONG_TAG = 5  # residues; such a tag is refined even if an extension fails
_NEARLY_PERFECT = 6.0  # below a perfect match's odds; no shorter tag can give a better one
_DECISIVE_LENGTH = 8  # residues that such a match needs to end the search
_PERFECT_GAP = 4.0  # what a gap is taken to earn in a perfect match
_WORST_FLANK = -4.0  # the least that one side of a long tag scores


class _Seed(Record):
    """A tag's position in the proteins, to be refined."""

    odds: float  # log odds of the tag and both its extensions, in nats
    unit: int  # where the tag starts in the read
    place: int  # and in the protein text
    in_a_row: int  # the most consecutive substitutions that its refinement allows


class _Shortlist(Record):
    """The best seeds of one read, in no order."""

    count: int
    floor: float  # the log odds that a new seed must exceed
    seed: Array = field(_Seed, _SHORTLIST)


class Tags(NamedTuple):
    """An index of k-mers. A tag shorter than k matches a range of them."""

    offsets: Array  # uint32 (TAG_LETTERS ** k + 1,): where each k-mer starts in `positions`
    positions: Array  # uint32: positions in the protein text, by k-mer


def pair_index(codes: Array, spans: Array) -> Tags:
    """The 2-mers of some stretches of the text, given as rows of start and stop."""
    places = np.concatenate([np.arange(start, stop - 1) for start, stop in spans])
    first, second = ((codes[places + k] & CODE).astype(np.int16) - 1 for k in (0, 1))
    is_tag = (np.minimum(first, second) >= 0) & (np.maximum(first, second) < TAG_LETTERS)
    words = (first * TAG_LETTERS + second)[is_tag]
    offsets = np.cumsum([0, *np.bincount(words, minlength=TAG_LETTERS**2)]).astype(np.uint32)
    tags = Tags(offsets, places[is_tag][np.argsort(words, kind="stable")].astype(np.uint32))
    for array in tags:
        array.flags.writeable = False  # as the store's index is, so that one kernel serves both
    return tags


def find_hits(text: Text, tags: Tags, model: AlignmentModel, queries: Array) -> Array:
    """Each read's best Hit records, (reads, KEPT_HITS), of different peptides, the best first."""
    hits = records((len(queries), KEPT_HITS + 1), Hit)
    _find(text, tags, model, queries, record(_Shortlist), record(Grid), hits)
    return hits[:, :KEPT_HITS]


@kernel
def _find(
    text: Text,
    tags: Tags,
    model: AlignmentModel,
    queries: Array,
    shortlist: _Shortlist,
    grid: Grid,
    hits: Array,
) -> None:
    """Align each read at the positions of its tags.

    queries: (reads,) PackedQuery records.
    shortlist, grid: scratch.
    hits: (reads, KEPT_HITS + 1) zeroed Hit records, for the results. The last column is scratch.
    """
    word_size = 2 if len(tags.offsets) == TAG_LETTERS**2 + 1 else 5
    for number in range(len(queries)):
        query, own = queries[number], hits[number]
        perfect = 2 * REGULAR_END if model.termini else 0.0
        for unit in range(query.units):
            perfect += model.identity[query.code[unit]] if query.code[unit] else _PERFECT_GAP
        # Long tags are few, and settle most good reads.
        for size in range(min(word_size, 4), min(word_size, 3) - 1, -1):
            shortlist.count, shortlist.floor = 0, 0.0
            for unit in range(query.units - size + 1):
                _look_up(text, tags, word_size, model, query, unit, size, shortlist)
            for k in range(shortlist.count):
                seed, hit = shortlist.seed[k], own[KEPT_HITS]
                refine(text, model, query, seed.unit, seed.place, seed.in_a_row, grid, hit)
                if hit.length:
                    _keep_hit(text.codes, own)
            if own[0].length >= _DECISIVE_LENGTH and own[0].odds > perfect - _NEARLY_PERFECT:
                break


@leaf
def _is_alike(model: AlignmentModel, own: int, code: int) -> bool:
    """Whether two residue codes match. K matches Q if the tolerance hides their difference."""
    if own == code:
        return own > 0
    is_pair = (own == _K and code == _Q) or (own == _Q and code == _K)
    return is_pair and abs(model.residue_mass[_K] - model.residue_mass[_Q]) <= model.tolerance


@inner
def _look_up(
    text: Text,
    tags: Tags,
    word_size: int,
    model: AlignmentModel,
    query: PackedQuery,
    unit: int,
    size: int,
    shortlist: _Shortlist,
) -> None:
    """Try every place of one tag, with K for Q and Q for K if the tolerance hides them."""
    for swaps in range(1 << size):
        word = 0
        for k in range(size):
            own = query.code[unit + k] + 0
            code = _K + _Q - own if swaps >> k & 1 else own
            if word >= 0 and 0 < own <= TAG_LETTERS and _is_alike(model, own, code):
                word = word * TAG_LETTERS + code - 1
            else:
                word = -1
        if word < 0:
            continue
        span = TAG_LETTERS ** (word_size - size)
        first, last = tags.offsets[word * span] + 0, tags.offsets[(word + 1) * span] + 0
        for slot in range(first, last):
            prefetch(text.codes, tags.positions[min(slot + 12, last - 1)] + 0)
            _extend_tag(text, model, query, unit, tags.positions[slot] + 0, size, shortlist)


@leaf
def _extend_tag(
    text: Text,
    model: AlignmentModel,
    query: PackedQuery,
    unit: int,
    place: int,
    size: int,
    shortlist: _Shortlist,
) -> None:
    """Extend a tag of `size` residues to both sides, and shortlist its position if it does well."""
    codes = text.codes
    if unit and _is_alike(model, query.code[unit - 1], codes[place - 1] & CODE):
        return  # the tag before this one has been here
    run, odds = 0, 0.0
    while unit + run < query.units:
        if not _is_alike(model, query.code[unit + run], codes[place + run] & CODE):
            break
        odds += model.identity[query.code[unit + run]]
        run += 1
    if run < size or (size == 3 and run > 3):
        return
    tail = query.prefix[query.units] - query.prefix[unit + run]
    if run == size < 4 and not (  # the shortest tag says little unless one flank is intact
        flank_fits(codes, model, tail, place + run, 1)
        or flank_fits(codes, model, query.prefix[unit], place - 1, -1)
    ):
        return
    # The longer side is the likelier to fail.
    step = 1 if query.units - unit - run > unit else -1
    total = odds
    for _ in range(2):
        offset = run if step > 0 else -1
        side = extend(text, model, query, unit + offset, place + offset, step)
        if side == NO_ODDS and run < _LONG_TAG:
            return
        total += max(side, _WORST_FLANK) if run >= _LONG_TAG else side
        step = -step
    if total > shortlist.floor:
        _shortlist(shortlist, total, unit, place, 2 if run >= _LONG_TAG else model.in_a_row)


@inner
def _shortlist(shortlist: _Shortlist, odds: float, unit: int, place: int, in_a_row: int) -> None:
    """Add a seed. In a full list it replaces the worst."""
    slot, worst = shortlist.count, 0
    for k in range(shortlist.count):
        seed = shortlist.seed[k]
        if abs(seed.odds - odds) < 1e-9 and abs(seed.place - seed.unit - place + unit) < 2:
            seed.in_a_row = max(seed.in_a_row, in_a_row)
            return  # the same alignment, from another tag
        if seed.odds < shortlist.seed[worst].odds:
            worst = k
    if slot == _SHORTLIST:
        slot = worst
    else:
        shortlist.count += 1
    seed = shortlist.seed[slot]
    seed.odds, seed.unit, seed.place, seed.in_a_row = odds, unit, place, in_a_row
    if shortlist.count == _SHORTLIST:
        shortlist.floor = odds
        for k in range(_SHORTLIST):
            shortlist.floor = min(shortlist.floor, shortlist.seed[k].odds)


@inner
def _keep_hit(codes: Array, hits: Array) -> None:
    """Insert the last Hit record among the others, which are best first with each peptide once."""
    new, slot = hits[KEPT_HITS], KEPT_HITS - 1
    for k in range(KEPT_HITS):
        old = hits[k]
        if old.length == new.length and same_sequence(
            codes, old.start, codes, new.start, new.length
        ):
            slot = k
    if hits[slot].length and hits[slot].odds >= new.odds:
        return
    while slot and (hits[slot - 1].length == 0 or hits[slot - 1].odds < new.odds):
        hits[slot] = hits[slot - 1]
        slot -= 1
    hits[slot] = hits[KEPT_HITS]
