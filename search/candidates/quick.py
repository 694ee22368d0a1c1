"""Quick alignment of a spectrum to the peptides at a place in the proteins.

Masses and scores are the integers of QuickScores. `text` is Proteome.text, and `step` is 1 towards
the C-terminus and -1 towards the N-terminus.
"""

import numpy as np

from ptmdb.search.candidates.shortlist import offer, pack_candidate
from ptmdb.search.candidates.tables import (
    DELTA_BINS_PER_DA,
    FINE,
    MIRROR,
    OWN,
    PLAIN,
    SHIFTED,
    ZERO_DELTA,
    QuickScores,
    delta_cell,
)
from ptmdb.search.index.proteome import CODE, CUT
from ptmdb.search.index.tag_index import cut_after, is_anchor
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules

_NEVER = -(1 << 18)


@leaf
def prefetch_peptide(text: Array, anchor: int, step: int) -> None:
    """Start to load the residues from `anchor` on, which may lie in two cache lines."""
    prefetch(text, anchor - step)
    prefetch(text, anchor + 20 * step)


@leaf
def _residue(text: Array, tables: QuickScores, position: int) -> int:
    return int(tables.residue[np.uint64(text[np.uint64(position)] & CODE)])


@leaf
def _quick_score(tables: QuickScores, side: int, mass: int, kind: int) -> int:
    """The score of a prefix (side 0) or a suffix (side 1) of this mass."""
    # Unsigned indices spare numba's test for negative ones.
    return int(tables.scores[np.uint64(side), np.uint64(mass >> FINE), kind])


@inner
def align_unshifted(
    text: Array, start: int, length: int, tables: QuickScores, shortlist: Array
) -> None:
    """Score one peptide with no shift, and offer it to the shortlist."""
    prefix, suffix, score = tables.terminus[0], tables.terminus[1], 0
    for i in range(length - 1):
        prefix += _residue(text, tables, start + i)
        suffix += _residue(text, tables, start + length - 1 - i)
        score += _quick_score(tables, 0, prefix, OWN) + _quick_score(tables, 1, suffix, OWN)
        score += tables.per_missed_cleavage * (text[np.uint64(start + i + 1)] & CUT != 0)
    delta = tables.whole - prefix - _residue(text, tables, start + length - 1) - tables.terminus[1]
    score += tables.delta_prior[delta_cell(tables, delta), PLAIN]
    if score >= tables.floor:
        offer(shortlist, text, tables, pack_candidate(score, start, length, tables.charge))


@inner
def align_from_end(
    text: Array,
    anchor: int,
    step: int,
    bonus: int,
    rules: Rules,
    tables: QuickScores,
    shortlist: Array,
) -> None:
    """Offer the peptides that have one end at `anchor`, each with one shift at its best site."""
    near = int(step < 0)
    far, regular = 1 - near, int(is_anchor(text, anchor, step))
    mass, room = tables.terminus[near], tables.whole - tables.terminus[far]
    own = both = missed = 0
    tables.running[0] = 0
    for length in range(1, rules.max_length + 1):
        position = anchor + (length - 1) * step
        residue = _residue(text, tables, position)
        mass += residue
        if residue == 0 or room - mass < tables.least_delta:
            break
        if room - mass <= tables.most_delta and length >= rules.min_length:
            ends = regular + is_anchor(text, position, -step)
            cell = delta_cell(tables, room - mass)
            shifted, plain = (
                tables.delta_prior[np.uint64(cell), SHIFTED],
                tables.delta_prior[np.uint64(cell), PLAIN],
            )
            prior = bonus + tables.by_termini[ends] + missed * tables.per_missed_cleavage
            is_worth = ends > regular or max(shifted, plain) >= tables.known
            if ends >= rules.termini and (is_worth or both + bonus + shifted > tables.floor + 8):
                back_mass, back_own, back, best = tables.terminus[far], 0, 0, both
                for kept in range(length - 2, -1, -1):
                    back_mass += _residue(text, tables, anchor + (kept + 1) * step)
                    earned = _quick_score(tables, far, back_mass, OWN)
                    back_own += earned
                    back += earned + _quick_score(tables, far, back_mass, MIRROR)
                    best = max(best, tables.running[np.uint64(kept)] + back)
                score = prior + max(best + shifted, own + back_own + plain)
                if score >= tables.floor:
                    packed = pack_candidate(score, min(anchor, position), length, tables.charge)
                    offer(shortlist, text, tables, packed)
        missed += cut_after(text, position, step)
        if missed > rules.missed_cleavages and rules.termini:
            break
        earned = _quick_score(tables, near, mass, OWN)
        own += earned
        both += earned + _quick_score(tables, near, mass, MIRROR)
        tables.running[np.uint64(length)] = both


@leaf
def _both(tables: QuickScores, side: int, mass: int) -> int:
    """A cleavage's score from the fragment of this mass and from its complement."""
    return _quick_score(tables, side, mass, OWN) + _quick_score(tables, side, mass, MIRROR)


@inner
def _best_flanks(
    text: Array, edge: int, step: int, mass: int, rules: Rules, tables: QuickScores
) -> tuple[int, int]:
    """The best non-enzymatic and the best enzymatic peptide end beyond a tag's outer residue,
    `edge`.

    Each is its score * 64 + the flank's number of residues. `mass` is the flank's mass according to
    the spectrum, and one shift may make up the difference.
    """
    side = int(step > 0)
    irregular = regular = _NEVER * 64
    outward = missed = tables.running[0] = 0
    for size in range(rules.max_length):
        position, delta = edge + size * step, mass - tables.terminus[side]
        if delta < tables.least_delta:
            break
        if delta <= tables.most_delta:
            cell, is_regular = delta_cell(tables, delta), is_anchor(text, position, -step)
            score, shifted = _NEVER, tables.delta_prior[np.uint64(cell), SHIFTED]
            if abs(cell - ZERO_DELTA) <= DELTA_BINS_PER_DA / 2:
                score = outward + tables.delta_prior[np.uint64(cell), PLAIN]
            elif is_regular or shifted >= tables.known:
                inward_mass, inward, score = tables.terminus[side], shifted + 0, outward + shifted
                for taken in range(1, size):
                    inward_mass += _residue(text, tables, position - (taken - 1) * step)
                    inward += _both(tables, side, inward_mass)
                    score = max(score, tables.running[np.uint64(size - 1 - taken)] + inward)
            end = (score + missed * tables.per_missed_cleavage) * 64 + size
            irregular, regular = (
                (irregular, max(regular, end)) if is_regular else (max(irregular, end), regular)
            )
        missed += cut_after(text, position, step)
        residue = _residue(text, tables, position + step)
        if residue == 0 or (missed > rules.missed_cleavages and rules.termini):
            break
        if size and mass > 0:
            outward += _both(tables, side, mass)
        tables.running[np.uint64(size)] = outward
        mass -= residue
    return irregular, regular


@inner
def align_around_tag(
    text: Array,
    first: int,
    size: int,
    prefix: int,
    rules: Rules,
    tables: QuickScores,
    shortlist: Array,
) -> None:
    """Offer the best peptide around a tag at mass `prefix`, with a shift on either side."""
    starts = _best_flanks(text, first, -1, prefix, rules, tables)
    if max(starts) >> 6 < _NEVER // 2:
        return
    mass, score = prefix, -int(tables.delta_prior[ZERO_DELTA, PLAIN])
    for i in range(size + 1):
        score += _both(tables, 0, mass)
        mass += _residue(text, tables, first + i) if i < size else 0
    ends = _best_flanks(text, first + size - 1, 1, tables.whole - mass, rules, tables)
    for regular_start in range(2):
        for regular_end in range(max(0, rules.termini - regular_start), 2):
            start, end = starts[regular_start], ends[regular_end]
            total = (
                score + (start >> 6) + (end >> 6) + tables.by_termini[regular_start + regular_end]
            )
            length = (start & 63) + size + (end & 63)
            if (
                total >= max(tables.floor, _NEVER // 2)
                and rules.min_length <= length <= rules.max_length
            ):
                packed = pack_candidate(total, first - (start & 63), length, tables.charge)
                offer(shortlist, text, tables, packed)


@inner
def intact_end(
    text: Array, edge: int, step: int, mass: int, reach: int, tables: QuickScores
) -> int:
    """The residue at which the flank beyond `edge` weighs `mass`, or -1."""
    mass -= tables.terminus[int(step > 0)]
    while mass > reach:
        edge += step
        residue = _residue(text, tables, edge)
        if residue == 0:
            return -1
        mass -= residue
    return edge if mass >= -reach else -1
