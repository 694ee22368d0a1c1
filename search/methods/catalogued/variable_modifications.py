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
KINDS = 32  # of site: the bits of a shift prior's `sites`
_FINEST_CELL = 0.01  # Da

_MOST_MISSED_RATE = 0.9  # so that a blocked cleavage always gains a little; a judgement


class VariableModification(Record):
    """One modification on one kind of site."""

    mass: float  # Da
    log_rate: float  # nats, per site
    context: int  # the bits of what it requires of the site's place in the peptide and protein
    prior_index: int = field("i4")  # in `Priors.shifts`
    is_rare: int = field("i4")  # 1 if it is not trusted on this kind of site


class VariableModifications(NamedTuple):
    """The modifications that a search may place, laid out for the tree.

    Some set of rare modifications fits any mass, so a set holds one of them at most. The first
    index of `first` and `prior_bounds` is 1 if it may hold that one, and 0 if not.
    """

    # VariableModification records: the trusted ones, then all. Each part is sorted by kind of site,
    # mass and falling rate.
    options: Array
    first: Array  # (2, KINDS + 1): where each kind of site starts in `options`
    prior_bounds: Array  # (2, size of set, mass cell): no such set has a higher log rate
    cells_per_da: float  # the middle cell is 0 Da


def restrict_to_catalogue(priors: Priors, shift_priors: Array, enzyme: Enzyme) -> None:
    """Allow only those of the shift priors that are catalogued modifications on a site."""
    shift_priors = shift_priors[shift_priors["is_exact"] & (shift_priors["entry"] >= 0)]
    shift_priors["sites"] &= ~UNPLACED_BIT
    shift_priors = shift_priors[shift_priors["sites"] != 0]
    # The enzyme cannot cut at a modified lysine or arginine. These copies repay the prior's cost
    # of a missed cleavage there.
    uncut = shift_priors.copy()
    uncut["sites"] &= sum(1 << CODES[letter] for letter in enzyme.recognised & {"K", "R"})
    cuts_after = enzyme.cuts("K", "A") or enzyme.cuts("R", "A")
    uncut["context"] |= UNCUT_AFTER if cuts_after else UNCUT_BEFORE
    uncut["rate"] /= min(priors.per_missed_cleavage, _MOST_MISSED_RATE)
    set_shift_priors(priors, np.concatenate([shift_priors, uncut[uncut["sites"] != 0]]))
    priors.unknown = 0.0


def shift_priors_in(priors: Priors) -> Array:
    """The ShiftPrior records that are in use."""
    return np.asarray(priors.shifts[np.isfinite(priors.shifts["mass"])])


def variable_modifications(
    priors: Priors, trusted: Array, most: int, span: float, tolerance: float
) -> VariableModifications:
    """Lay out the shift priors for sets of up to `most`, within `span` Da of zero.

    `trusted` has, for each catalogue entry, the bits of the sites where it is not rare. `tolerance`
    is the usual one of a set's mass, in Da, and sets the width of the cells.
    """
    shift_priors = shift_priors_in(priors)
    prior_index, kind = np.nonzero(shift_priors["sites"][:, None] >> np.arange(KINDS) & 1)
    order = np.lexsort(
        (-shift_priors["rate"][prior_index], shift_priors["mass"][prior_index].round(4), kind)
    )
    prior_index, kind = prior_index[order], kind[order]
    options = records(len(prior_index), VariableModification)
    options["mass"], options["context"] = (
        shift_priors["mass"][prior_index],
        shift_priors["context"][prior_index],
    )
    options["log_rate"], options["prior_index"] = (
        np.log(shift_priors["rate"][prior_index]),
        prior_index,
    )
    options["is_rare"] = trusted[shift_priors["entry"][prior_index]] >> kind & 1 == 0
    is_trusted = options["is_rare"] == 0
    edges = np.arange(KINDS + 1)
    first = np.array(
        [np.searchsorted(kind[is_trusted], edges), is_trusted.sum() + np.searchsorted(kind, edges)]
    )
    cells_per_da = 1 / max(_FINEST_CELL, tolerance / 2)
    prior_bounds = np.full(
        (2, most + 1, 2 * int((span + 5) * cells_per_da)), IMPOSSIBLE, np.float32
    )
    steps = _steps(options[is_trusted], cells_per_da)
    for table, own in zip(prior_bounds, (options[is_trusted], options), strict=True):
        table[0, table.shape[1] // 2] = 0.0
        for size in range(1, most + 1):
            _add_one(table[size - 1], steps if size > 1 else _steps(own, cells_per_da), table[size])
    return VariableModifications(
        np.concatenate([options[is_trusted], options]), first, prior_bounds, cells_per_da
    )


def _steps(options: Array, cells_per_da: float) -> dict[int, float]:
    """The best log rate of a modification, by its mass in whole cells."""
    options = options[np.argsort(options["log_rate"])]
    cells = np.floor(options["mass"] * cells_per_da).astype(int)
    return dict(zip(cells.tolist(), options["log_rate"].tolist(), strict=True))


def _add_one(before: Array, steps: dict[int, float], after: Array) -> None:
    """From the bounds for sets of one size, by mass cell, fill in those for one more."""
    cells = np.flatnonzero(before > IMPOSSIBLE)
    rates = before[cells]
    for step, log_rate in steps.items():
        low, high = np.searchsorted(cells, (-step, len(after) - step))
        moved = cells[low:high] + step
        after[moved] = np.maximum(after[moved], rates[low:high] + log_rate)
    after[1:] = np.maximum(after[1:], after[:-1])  # the parts of cells may add up to one


@leaf
def prior_bound(
    variable_mods: VariableModifications, rare: int, size: int, mass: float, tolerance: float
) -> float:
    """A bound on the log rate of any `size` modifications that weigh `mass` together."""
    cells, best = variable_mods.prior_bounds.shape[2], IMPOSSIBLE
    low = int((mass - tolerance) * variable_mods.cells_per_da + cells // 2)
    high = int((mass + tolerance) * variable_mods.cells_per_da + cells // 2)
    for cell in range(max(low, 0), min(high + 1, cells)):
        best = max(best, variable_mods.prior_bounds[rare, size, cell])
    return best
