"""The modifications that each kind of site may carry, and what masses sets of them can make."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.masses import CODES
from ptmdb.search.kernels.jit import leaf
from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.scoring.priors import UNCUT_AFTER, UNCUT_BEFORE, UNPLACED_BIT, Priors
from ptmdb.search.training.shift_priors import set_shift_priors

IMPOSSIBLE = -1e9
UNCUT = UNCUT_AFTER | UNCUT_BEFORE
KINDS = 32  # of site: the bits of a row's `sites`
_FINEST_CELL = 0.01  # Da


class VariableModification(Record):
    mass: float
    log_rate: float
    context: int
    row: int = field("i4")
    is_rare: int = field("i4")


class VariableModifications(NamedTuple):
    """Some set of rare modifications fits any mass, so a set holds one of them at most.

    The first index of `first` and `prospects` is 1 if it may hold that one, and 0 if not.
    """

    options: Array  # by kind of site, then mass, then falling rate
    first: Array  # option of each kind
    prospects: Array  # by a set's size and mass: no such set has a higher log rate
    cells_per_da: float


def close_priors(priors: Priors, rows: Array, enzyme: Enzyme) -> None:
    """Leave no shift possible but those rows that are catalogued modifications on a site."""
    rows = rows[rows["is_exact"] & (rows["entry"] >= 0)]
    rows["sites"] &= ~UNPLACED_BIT
    rows = rows[rows["sites"] != 0]
    # The enzyme cannot cut at a modified lysine or arginine. These copies repay the prior's cost
    # of a missed cleavage there.
    uncut = rows.copy()
    uncut["sites"] &= sum(1 << CODES[letter] for letter in enzyme.recognised & {"K", "R"})
    uncut["context"] |= UNCUT_AFTER if enzyme.recognised == enzyme.before else UNCUT_BEFORE
    uncut["rate"] /= min(priors.per_missed_cleavage, 0.9)
    set_shift_priors(priors, np.concatenate([rows, uncut[uncut["sites"] != 0]]))
    priors.unknown = 0.0


def rows_in(priors: Priors) -> Array:
    return np.asarray(priors.shifts[np.isfinite(priors.shifts["mass"])])


def variable_modifications(
    priors: Priors, trusted: Array, most: int, span: float, reach: float
) -> VariableModifications:
    """For sets of up to `most` rows within `span` Da of zero, usually sought to within `reach`.

    `trusted` has, for each entry, the bits of the sites where it is not rare.
    """
    rows = rows_in(priors)
    row, kind = np.nonzero(rows["sites"][:, None] >> np.arange(KINDS) & 1)
    order = np.lexsort((-rows["rate"][row], rows["mass"][row].round(4), kind))
    row, kind = row[order], kind[order]
    options = records(len(row), VariableModification)
    options["mass"], options["context"] = rows["mass"][row], rows["context"][row]
    options["log_rate"], options["row"] = np.log(rows["rate"][row]), row
    options["is_rare"] = trusted[rows["entry"][row]] >> kind & 1 == 0
    usual = options["is_rare"] == 0
    edges = np.arange(KINDS + 1)
    first = np.array(
        [np.searchsorted(kind[usual], edges), usual.sum() + np.searchsorted(kind, edges)]
    )
    cells_per_da = 1 / max(_FINEST_CELL, reach / 2)
    prospects = np.full((2, most + 1, 2 * int((span + 5) * cells_per_da)), IMPOSSIBLE, np.float32)
    steps = _steps(options[usual], cells_per_da)
    for table, own in zip(prospects, (options[usual], options), strict=True):
        table[0, table.shape[1] // 2] = 0.0
        for size in range(1, most + 1):
            _add_one(table[size - 1], steps if size > 1 else _steps(own, cells_per_da), table[size])
    return VariableModifications(
        np.concatenate([options[usual], options]), first, prospects, cells_per_da
    )


def _steps(options: Array, cells_per_da: float) -> dict[int, float]:
    """The best log rate for each number of whole cells."""
    options = options[np.argsort(options["log_rate"])]
    cells = np.floor(options["mass"] * cells_per_da).astype(int)
    return dict(zip(cells.tolist(), options["log_rate"].tolist(), strict=True))


def _add_one(before: Array, steps: dict[int, float], after: Array) -> None:
    cells = np.flatnonzero(before > IMPOSSIBLE)
    rates = before[cells]
    for step, log_rate in steps.items():
        low, high = np.searchsorted(cells, (-step, len(after) - step))
        moved = cells[low:high] + step
        after[moved] = np.maximum(after[moved], rates[low:high] + log_rate)
    after[1:] = np.maximum(after[1:], after[:-1])  # the parts of cells may add up to one


@leaf
def prospect(menu: VariableModifications, rare: int, size: int, mass: float, reach: float) -> float:
    """A bound on the log rate of any `size` modifications that weigh `mass` together."""
    cells, best = menu.prospects.shape[2], IMPOSSIBLE
    low = int((mass - reach) * menu.cells_per_da + cells // 2)
    high = int((mass + reach) * menu.cells_per_da + cells // 2)
    for cell in range(max(low, 0), min(high + 1, cells)):
        best = max(best, menu.prospects[rare, size, cell])
    return best
