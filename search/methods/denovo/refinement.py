"""The best alignment of a read near one tag.

The extension takes the first block that fits. This scores all of them by dynamic programming, in
a band around the places where the read's masses fall, and so also finds unknown modifications
and a substitution inside a swap.
"""

from ptmdb.search.chemistry.masses import TAG_LETTERS
from ptmdb.search.index.proteome import CODE, regular_ends
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.denovo.extension import (
    MOST_OVERHANG,
    block_odds,
    end_odds,
    known_sites,
    wildcard_bits,
)
from ptmdb.search.methods.denovo.model import (
    BLOCK_COST,
    C_TERM_BIT,
    CROSSED,
    EQUAL_MASS,
    GREATEST_SHIFT,
    LEAST_SHIFT,
    MIN_LENGTH,
    MODIFICATION_COST,
    MODIFIED,
    N_TERM_BIT,
    NO_ODDS,
    OVERHANG,
    SAME,
    SUBSTITUTED,
    UNIT_COST,
    UNKNOWN,
    UNKNOWN_COST,
    AlignmentModel,
    Hit,
    PackedQuery,
    Text,
)

_REACH = 3  # residues either side of where a mass falls
_BAND = 2 * _REACH + 1
_RUNS = 3  # a cell for each number of mismatches in a row
_WINDOW = 2 * MAX_LENGTH + 2
_LIGHTEST_RESIDUE = 57  # Da, glycine
_WILDCARD_MASS = 118.0  # Da; a typical residue stands in for B, Z or X

# In nats, and all set by judgement.
_SECOND_IN_A_ROW = 1.0  # the extra cost of a mismatch that follows another
_OVERHANG_COST = 5.0  # of running past the protein's end; each unit there costs 1 more
_B_OR_Z_ODDS = 2.0  # earned by a residue that fits a B or Z
_SHIFTED_GAP_ODDS = 1.5  # what an unknown shift costs less inside an unsequenced gap
_SHIFT_DA_PER_NAT = 100  # there, a larger shift costs more
_NO_IDENTITY_COST = 1.0  # a block of unequal lengths whose ends both differ
_BEAM = 16  # cells this far below the best at their unit are not extended


class _Cell(Record):
    """The best partial alignment that ends at one unit and one residue."""

    odds: float  # log odds, in nats
    kind: int  # of its last block
    unit: int  # with `slot` and `run`, the index of the cell where that block starts
    slot: int
    run: int


class Grid(Record):
    """The dynamic programming table, over a window of the protein around a tag."""

    first: int  # the window's position in the protein text
    size: int  # its residues
    code: Array = field("i8", _WINDOW)  # their codes; 0 for B, Z or X
    prefix: Array = field("f8", _WINDOW + 1)  # Da of the residues before each index
    low: Array = field("i8", MAX_LENGTH + 1)  # the band's first place in the window, for each unit
    # By units aligned, slot in the band, and mismatches in a row.
    cell: Array = field(_Cell, (MAX_LENGTH + 1, _BAND, _RUNS))
    kind: int  # of the block that was scored last


@leaf
def _is_residue(text: Text, model: AlignmentModel, place: int) -> bool:
    return bool(text.codes[place] & CODE or wildcard_bits(text, model, place))


@inner
def _load_window(
    text: Text, model: AlignmentModel, query: PackedQuery, unit: int, place: int, grid: Grid
) -> None:
    """Load the residues around a tag, centre the band on the read's masses, and clear the cells."""
    before = min(int(query.prefix[unit] / _LIGHTEST_RESIDUE) + _REACH, MAX_LENGTH)
    after = min(
        int((query.prefix[query.units] - query.prefix[unit]) / _LIGHTEST_RESIDUE) + _REACH,
        MAX_LENGTH,
    )
    first = last = place
    while place - first < before and _is_residue(text, model, first - 1):
        first -= 1
    while last - place < after and _is_residue(text, model, last):
        last += 1
    grid.first, grid.size = first, last - first
    for j in range(grid.size):
        code = grid.code[j] = text.codes[first + j] & CODE
        grid.prefix[j + 1] = grid.prefix[j] + (model.residue_mass[code] if code else _WILDCARD_MASS)
    offset, j = grid.prefix[place - first] - query.prefix[unit], 0
    for i in range(query.units + 1):
        while j < grid.size and grid.prefix[j] + grid.prefix[j + 1] < 2 * (
            query.prefix[i] + offset
        ):
            j += 1
        grid.low[i] = j - _REACH
        for slot in range(_BAND):
            for run in range(_RUNS):
                grid.cell[i, slot, run].odds = NO_ODDS


@leaf
def _wildcard_odds(text: Text, model: AlignmentModel, place: int, code: int, mass: float) -> float:
    """The log odds of a unit, given by its code and its mass in Da, against a B, Z or X."""
    bits, fits = wildcard_bits(text, model, place), False
    for meant in range(1, TAG_LETTERS + 1):
        is_same = meant == code or abs(model.residue_mass[meant] - mass) <= model.tolerance
        fits |= bool(bits >> meant & 1) and is_same
    is_any = bits & 2  # only X stands for A, and any residue fits it
    return NO_ODDS if not fits else 0.0 if is_any else _B_OR_Z_ODDS


@inner
def _score_block(
    text: Text,
    model: AlignmentModel,
    query: PackedQuery,
    grid: Grid,
    i: int,
    a: int,
    j: int,
    b: int,
) -> float:
    """The log odds of `a` units from i against `b` residues from j. Sets the grid's `kind`."""
    read, protein = query.prefix[i + a] - query.prefix[i], grid.prefix[j + b] - grid.prefix[j]
    own, code, shift = query.code[i], grid.code[j], read - protein
    grid.kind = SAME
    if a == 1 and b == 1 and code == 0:
        return _wildcard_odds(text, model, grid.first + j, own, read)
    if a == 1 and b == 1 and own == code:
        return float(model.identity[code])
    sites = (N_TERM_BIT if i == 0 else 0) | (C_TERM_BIT if i + a == query.units else 0)
    for k in range(j, j + b):
        sites |= 1 << grid.code[k]
    sequenced = 0
    for k in range(i, i + a):
        sequenced += query.code[k] > 0
    if sites & 1 or (b > model.depth and sequenced == a):
        return NO_ODDS
    if abs(shift) <= model.tolerance:
        grid.kind = EQUAL_MASS
        return block_odds(model, protein, sequenced)
    if known_sites(model, shift) & sites:
        grid.kind = MODIFIED
        # One residue read as another of its modified mass is no further error.
        cost = MODIFICATION_COST - (BLOCK_COST if a == 1 and sequenced else 0.0)
        return block_odds(model, protein, sequenced) - cost
    if a > 2 or not LEAST_SHIFT < shift < GREATEST_SHIFT:
        return NO_ODDS
    grid.kind = UNKNOWN
    if sequenced == 0:
        return float(_SHIFTED_GAP_ODDS - UNKNOWN_COST - abs(shift) / _SHIFT_DA_PER_NAT)
    if sequenced < a or b > 2:
        return NO_ODDS
    if a == 1 and b == 1:
        grid.kind = SUBSTITUTED
        return float(model.substitution[code, own])
    last_own, last_code = query.code[i + a - 1], grid.code[j + b - 1]
    if a != b:  # a residue more or less, or a modification that was read as one
        kept = code if own == code else last_code if last_own == last_code else 0
        return float((model.identity[kept] if kept else -_NO_IDENTITY_COST) - UNKNOWN_COST)
    grid.kind = CROSSED
    if own != last_code and last_own != code:
        return NO_ODDS
    kept, was, became = (own, code, last_own) if own == last_code else (code, last_code, own)
    return float(model.identity[kept] + model.substitution[was, became] - BLOCK_COST - UNIT_COST)


@leaf
def _update(cell: _Cell, odds: float, kind: int, unit: int, slot: int, run: int) -> None:
    if odds > cell.odds:
        cell.odds, cell.kind, cell.unit, cell.slot, cell.run = odds, kind, unit, slot, run


@inner
def _advance(
    text: Text,
    model: AlignmentModel,
    query: PackedQuery,
    grid: Grid,
    i: int,
    slot: int,
    in_a_row: int,
) -> None:
    """Extend the alignments that end at unit i and this slot by every possible block."""
    j, cells = grid.low[i] + slot, grid.cell[i, slot]
    for a in range(1, min(model.depth, query.units - i) + 1):
        for to in range(_BAND):
            b = grid.low[i + a] + to - j
            if b == 0 and a <= MOST_OVERHANG and (i == 0 or i + a == query.units):
                beyond = grid.first + j - (i == 0)
                if not _is_residue(text, model, beyond):
                    odds = cells[0].odds - _OVERHANG_COST - a
                    _update(grid.cell[i + a, to, 0], odds, OVERHANG, i, slot, 0)
            if b < 1 or j + b > grid.size:
                continue
            odds = _score_block(text, model, query, grid, i, a, j, b)
            for run in range(_RUNS if odds > NO_ODDS else 0):
                after = run + 1 if grid.kind >= SUBSTITUTED else 0
                if after <= in_a_row:
                    total = cells[run].odds + odds - (_SECOND_IN_A_ROW if after > 1 else 0.0)
                    _update(grid.cell[i + a, to, after], total, grid.kind, i, slot, run)


@inner
def refine(
    text: Text,
    model: AlignmentModel,
    query: PackedQuery,
    unit: int,
    place: int,
    in_a_row: int,
    grid: Grid,
    hit: Hit,
) -> None:
    """Write to `hit` the best alignment in which `unit` lies near the text position `place`.

    It has at most `in_a_row` consecutive mismatches. `hit.length` is 0 if there is none.
    """
    _load_window(text, model, query, unit, place, grid)
    units, best = query.units, NO_ODDS
    for i in range(units):
        column_best = NO_ODDS
        for slot in range(_BAND):
            j, cells = grid.low[i] + slot, grid.cell[i, slot]
            if i == 0 and 0 <= j < grid.size:
                odds = end_odds(text.codes, model, grid.first + j, -1)
                cells[0].odds = NO_ODDS if odds < 0 and model.termini == 2 else odds
            column_best = max(column_best, cells[0].odds, cells[1].odds, cells[2].odds)
        for slot in range(_BAND):
            cells = grid.cell[i, slot]
            if max(cells[0].odds, cells[1].odds, cells[2].odds) > max(
                column_best - _BEAM, NO_ODDS / 2
            ):
                _advance(text, model, query, grid, i, slot, in_a_row)
    hit.length, hit.odds, last, run = 0, NO_ODDS, 0, 0
    for slot in range(_BAND):
        for own_run in range(_RUNS):
            odds = grid.cell[units, slot, own_run].odds
            if odds > NO_ODDS / 2:
                bonus = end_odds(text.codes, model, grid.first + grid.low[units] + slot, 1)
                if odds + bonus > best and not (bonus < 0 and model.termini == 2):
                    best, last, run = odds + bonus, slot, own_run
    if best > NO_ODDS:
        _trace(grid, units, last, run, hit)
        is_specific = regular_ends(text.codes, hit.start, hit.length) >= model.termini
        if is_specific and MIN_LENGTH <= hit.length <= MAX_LENGTH:
            hit.odds = best
        else:
            hit.length = 0


@inner
def _trace(grid: Grid, i: int, slot: int, run: int, hit: Hit) -> None:
    """Trace back from a final cell, and write its blocks to `hit`, from the last to the first."""
    stop, hit.blocks = grid.low[i] + slot, 0
    while i:
        cell = grid.cell[i, slot, run]
        block = hit.block[hit.blocks]
        block[0], block[1] = cell.kind, i - cell.unit
        block[2] = grid.low[i] + slot - grid.low[cell.unit] - cell.slot
        hit.blocks += 1
        i, slot, run = cell.unit, cell.slot, cell.run
    hit.start, hit.length = grid.first + grid.low[0] + slot, stop - grid.low[0] - slot
