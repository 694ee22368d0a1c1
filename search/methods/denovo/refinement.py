"""The best alignment of a read near one tag.

The extension takes the first block that fits. This weighs all of them by dynamic programming, in
a band around the places where the read's masses fall, and so also finds unknown modifications
and a substitution inside a swap.
"""

from ptmdb.search.chemistry.masses import TAG_LETTERS
from ptmdb.search.index.proteome import CODE, regular_ends
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.denovo.extension import block_odds, end_odds, known_sites, wildcard_bits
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
    Text,
)

_REACH = 3  # residues either side of where a mass falls
_BAND = 2 * _REACH + 1
_RUNS = 3  # a cell for each number of mismatches in a row
_SECOND_IN_A_ROW = 1.0  # a further cost
_OVERHANG_COST = 5.0  # and one for each residue
_WINDOW = 2 * MAX_LENGTH + 2


class _Cell(Record):
    odds: float
    kind: int
    unit: int
    slot: int
    run: int


class Grid(Record):
    first: int  # the window of the protein: its place in the text, and its size
    size: int
    code: Array = field("i8", _WINDOW)
    prefix: Array = field("f8", _WINDOW + 1)
    low: Array = field("i8", MAX_LENGTH + 1)  # the band's first place in the window, for each unit
    cell: Array = field(_Cell, (MAX_LENGTH + 1, _BAND, _RUNS))
    kind: int  # of the block that was weighed last


@leaf
def _is_residue(text: Text, model: Record, place: int) -> bool:
    return bool(text.codes[place] & CODE or wildcard_bits(text, model, place))


@inner
def _open(text: Text, model: Record, query: Record, unit: int, place: int, grid: Record) -> None:
    """Lay out the protein around a tag, and the band."""
    before = min(int(query.prefix[unit] / 57) + _REACH, MAX_LENGTH)
    after = min(int((query.prefix[query.units] - query.prefix[unit]) / 57) + _REACH, MAX_LENGTH)
    first = last = place
    while place - first < before and _is_residue(text, model, first - 1):
        first -= 1
    while last - place < after and _is_residue(text, model, last):
        last += 1
    grid.first, grid.size = first, last - first
    for j in range(grid.size):
        code = grid.code[j] = text.codes[first + j] & CODE
        grid.prefix[j + 1] = grid.prefix[j] + (model.residue_mass[code] if code else 118.0)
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
def _wildcard(text: Text, model: Record, place: int, code: int, mass: float) -> float:
    bits, fits = wildcard_bits(text, model, place), False
    for meant in range(1, TAG_LETTERS + 1):
        is_same = meant == code or abs(model.residue_mass[meant] - mass) <= model.tolerance
        fits |= bool(bits >> meant & 1) and is_same
    is_any = bits & 2  # only X stands for A, and any residue fits it
    return NO_ODDS if not fits else 0.0 if is_any else 2.0


@inner
def _weigh(
    text: Text, model: Record, query: Record, grid: Record, i: int, a: int, j: int, b: int
) -> float:
    """The odds of `a` units from i against `b` residues from j. Sets the grid's `kind`."""
    read, protein = query.prefix[i + a] - query.prefix[i], grid.prefix[j + b] - grid.prefix[j]
    own, code, shift = query.code[i], grid.code[j], read - protein
    grid.kind = SAME
    if a == 1 and b == 1 and code == 0:
        return _wildcard(text, model, grid.first + j, own, read)
    if a == 1 and b == 1 and own == code:
        return float(model.identity[code])
    sites = (N_TERM_BIT if i == 0 else 0) | (C_TERM_BIT if i + a == query.units else 0)
    for k in range(j, j + b):
        sites |= 1 << grid.code[k]
    spelt = 0
    for k in range(i, i + a):
        spelt += query.code[k] > 0
    if sites & 1 or (b > model.depth and spelt == a):
        return NO_ODDS
    if abs(shift) <= model.tolerance:
        grid.kind = EQUAL_MASS
        return block_odds(model, protein, spelt)
    if known_sites(model, shift) & sites:
        grid.kind = MODIFIED
        # One residue read as another of its modified mass is no further error.
        cost = MODIFICATION_COST - (BLOCK_COST if a == 1 and spelt else 0.0)
        return block_odds(model, protein, spelt) - cost
    if a > 2 or not LEAST_SHIFT < shift < GREATEST_SHIFT:
        return NO_ODDS
    grid.kind = UNKNOWN
    if spelt == 0:
        return float(1.5 - UNKNOWN_COST - abs(shift) / 100)
    if spelt < a or b > 2:
        return NO_ODDS
    if a == 1 and b == 1:
        grid.kind = SUBSTITUTED
        return float(model.substitution[code, own])
    last_own, last_code = query.code[i + a - 1], grid.code[j + b - 1]
    if a != b:  # a residue more or less, or a modification that was read as one
        kept = code if own == code else last_code if last_own == last_code else 0
        return float((model.identity[kept] if kept else -1.0) - UNKNOWN_COST)
    grid.kind = CROSSED
    if own != last_code and last_own != code:
        return NO_ODDS
    kept, was, became = (own, code, last_own) if own == last_code else (code, last_code, own)
    return float(model.identity[kept] + model.substitution[was, became] - BLOCK_COST - UNIT_COST)


@leaf
def _offer(cell: Record, odds: float, kind: int, unit: int, slot: int, run: int) -> None:
    if odds > cell.odds:
        cell.odds, cell.kind, cell.unit, cell.slot, cell.run = odds, kind, unit, slot, run


@inner
def _advance(
    text: Text, model: Record, query: Record, grid: Record, i: int, slot: int, in_a_row: int
) -> None:
    """Offer every block that starts at one cell."""
    j, cells = grid.low[i] + slot, grid.cell[i, slot]
    for a in range(1, min(model.depth, query.units - i) + 1):
        for to in range(_BAND):
            b = grid.low[i + a] + to - j
            if b == 0 and a <= 3 and (i == 0 or i + a == query.units):
                beyond = grid.first + j - (i == 0)
                if not _is_residue(text, model, beyond):
                    odds = cells[0].odds - _OVERHANG_COST - a
                    _offer(grid.cell[i + a, to, 0], odds, OVERHANG, i, slot, 0)
            if b < 1 or j + b > grid.size:
                continue
            odds = _weigh(text, model, query, grid, i, a, j, b)
            for run in range(_RUNS if odds > NO_ODDS else 0):
                after = run + 1 if grid.kind >= SUBSTITUTED else 0
                if after <= in_a_row:
                    total = cells[run].odds + odds - (_SECOND_IN_A_ROW if after > 1 else 0.0)
                    _offer(grid.cell[i + a, to, after], total, grid.kind, i, slot, run)


@inner
def refine(
    text: Text,
    model: Record,
    query: Record,
    unit: int,
    place: int,
    in_a_row: int,
    grid: Record,
    hit: Record,
) -> None:
    """Write the best alignment to `hit`, given that `unit` lies at about `place`."""
    _open(text, model, query, unit, place, grid)
    units, best = query.units, NO_ODDS
    for i in range(units):
        leader = NO_ODDS
        for slot in range(_BAND):
            j, cells = grid.low[i] + slot, grid.cell[i, slot]
            if i == 0 and 0 <= j < grid.size:
                odds = end_odds(text.codes, model, grid.first + j, -1)
                cells[0].odds = NO_ODDS if odds < 0 and model.termini == 2 else odds
            leader = max(leader, cells[0].odds, cells[1].odds, cells[2].odds)
        for slot in range(_BAND):
            cells = grid.cell[i, slot]
            if max(cells[0].odds, cells[1].odds, cells[2].odds) > max(leader - 16, NO_ODDS / 2):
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
def _trace(grid: Record, i: int, slot: int, run: int, hit: Record) -> None:
    """The blocks are written from the last to the first."""
    stop, hit.blocks = grid.low[i] + slot, 0
    while i:
        cell = grid.cell[i, slot, run]
        block = hit.block[hit.blocks]
        block[0], block[1] = cell.kind, i - cell.unit
        block[2] = grid.low[i] + slot - grid.low[cell.unit] - cell.slot
        hit.blocks += 1
        i, slot, run = cell.unit, cell.slot, cell.run
    hit.start, hit.length = grid.first + grid.low[0] + slot, stop - grid.low[0] - slot
