"""The prefix tree over a stretch of a peptide, depth first. Only the current path is kept.

A level is a site, and a branch is a modification of it or none. A leaf's modifications make up
the stretch's mass. Its score is what its fragments earn, plus its log prior.
"""

import math
from typing import NamedTuple

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.methods.catalogued.pruning import evenness, highest_intensity, matched_intensity
from ptmdb.search.methods.catalogued.variable_modifications import (
    IMPOSSIBLE,
    VariableModifications,
    prospect,
)
from ptmdb.search.scoring.ions import PREFIX, SUFFIX
from ptmdb.search.scoring.ladder import SITES, Ladder, match_fragment
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

LEAVES = 8
SAME_MASS = 1e-4  # Da
_CELLS = 1 << 15


class Leaf(Record):
    score: float
    mods: int = field("i1")
    site: Array = field("i1", MAX_SHIFTS)
    row: Array = field("i2", MAX_SHIFTS)
    mass: Array = field("f8", MAX_SHIFTS)


# The state on reaching a site.


class _Node(Record):
    carried: float
    left: int  # modifications to come
    rare: int  # 1 if one of them may be rare
    earned: float
    prior: float
    intensity: float
    matched: int  # a bit for each side of the cleavage just passed
    row: int  # on the site just passed, or -1
    latest: float  # the mass of the latest modification
    option: int  # the next branch; `stop` is the unmodified one
    stop: int
    tried: float  # the mass of the last branch
    kind: int
    lead: float  # the best of any leaf's whole prior, plus what it had earned here


# What many paths share: a cleavage with one mass before it.


class _Cell(Record):
    key: int
    walk: int
    earned: float = field("f4")
    intensity: float = field("f4")
    arrival: float = field("f4")
    matched: int = field("i4")


class Stretch(Record):
    first: int  # sites, inclusive
    last: int
    before: float  # the mass of the modifications before it
    mass: float  # of its own
    delta: float  # of all on the peptide
    sd: float
    reach: float
    by_site: bool  # leaves that differ only in their sites are both kept
    leaves: int
    walks: int
    nodes: int  # made in all walks


class Tree(NamedTuple):
    """One thread's scratch."""

    stretch: Record
    path: Array
    cells: Array
    leaves: Array  # the best first; the last two are spare


def new_tree(leaves: int = LEAVES) -> Tree:
    return Tree(
        record(Stretch),
        records(SITES + 1, _Node),
        records(_CELLS, _Cell),
        records(leaves + 2, Leaf),
    )


@leaf
def aim(stretch: Record, first: int, last: int, before: float, mass: float, delta: float) -> None:
    stretch.first, stretch.last, stretch.leaves = first, last, 0
    stretch.before, stretch.mass, stretch.delta = before, mass, delta


@inner
def walk(
    spectrum: Spectrum,
    ladder: Ladder,
    menu: VariableModifications,
    rules: Rules,
    mods: int,
    rare: int,
    tree: Tree,
) -> None:
    """Add the stretch's leaves with exactly `mods` modifications, up to `rare` of them rare."""
    stretch, path, length = tree.stretch, tree.path, ladder.length
    if mods and prospect(menu, rare, mods, stretch.mass, stretch.reach) == IMPOSSIBLE:
        return
    stretch.walks += 1
    for site in range(stretch.first, stretch.last + 1):
        path[site].kind, path[site + 1].lead = 0, IMPOSSIBLE
        while ladder.bit[site] >> path[site].kind > 1:
            path[site].kind += 1
    goal, highest = stretch.before + stretch.mass, highest_intensity(spectrum, rules, length)
    site, root = stretch.first, path[stretch.first]
    root.carried, root.left, root.rare, root.row = stretch.before, mods, rare, -1
    root.earned = root.prior = root.intensity = root.latest = 0.0
    _list_branches(menu, root, goal, stretch.reach)
    while site >= stretch.first:
        node, child = path[site], path[site + 1]
        if node.option > node.stop:
            site -= 1
            continue
        hope = _branch(menu, rules, stretch, ladder.context[site], node, child)
        if hope == IMPOSSIBLE or child.left > stretch.last - site:
            continue
        stretch.nodes += 1
        is_cleavage = 0 < site < min(length, stretch.last)
        if is_cleavage and not _pass_cleavage(spectrum, ladder, rules, site, child, tree):
            continue
        if child.earned + child.prior + hope < child.lead - rules.beam:
            continue
        # The termini share their cleavage with the residues beside them.
        is_new = child.row >= 0 or (site == 1 and node.row >= 0)
        if rules.npm and is_new and site > 0 and not path[min(site + 1, length)].matched:
            continue
        if child.intensity / highest + max(length - site, 0) / length < rules.sr:
            continue
        if site < stretch.last:
            site += 1
            _list_branches(menu, child, goal, stretch.reach)
        elif not rules.mpe or evenness(path, length, mods) >= rules.mpe:
            _keep_leaf(tree)


@leaf
def _list_branches(menu: VariableModifications, node: Record, goal: float, reach: float) -> None:
    first, stop = menu.first[node.rare, node.kind], menu.first[node.rare, node.kind + 1]
    if node.left == 1:  # the last modification must weigh what is left
        high = stop
        while first < high:
            middle = (first + high) >> 1
            if menu.options[middle].mass < goal - node.carried - reach:
                first = middle + 1
            else:
                high = middle
        while high < stop and menu.options[high].mass <= goal - node.carried + reach:
            high += 1
        stop = high
    node.option, node.stop, node.tried = first if node.left else stop, stop, 0.0


@leaf
def _branch(
    menu: VariableModifications,
    rules: Rules,
    stretch: Record,
    context: int,
    node: Record,
    child: Record,
) -> float:
    """Take the node's next branch that can reach a leaf. Returns a bound on the prior to come."""
    goal = stretch.before + stretch.mass
    child.earned, child.intensity, child.matched = node.earned, node.intensity, 0
    while node.option < node.stop:
        option = menu.options[node.option]
        node.option += 1
        if option.context & ~context or abs(option.mass - node.tried) < SAME_MASS:
            continue
        if rules.compensating and node.latest and abs(node.latest + option.mass) <= stretch.reach:
            continue
        rest, rare = goal - node.carried - option.mass, node.rare - option.is_rare
        hope = prospect(menu, rare, node.left - 1, rest, stretch.reach) if node.left > 1 else 0.0
        if hope == IMPOSSIBLE:
            continue
        node.tried = child.latest = option.mass
        child.left, child.rare, child.row = node.left - 1, rare, option.row
        child.carried, child.prior = goal - rest, node.prior + option.log_rate
        if not child.left:
            child.carried, child.rare = goal, 0
            child.prior += math.log(
                error_density(rest, stretch.sd) / error_density(0.0, stretch.sd)
            )
        return hope
    node.option += 1
    child.left, child.rare, child.row, child.latest = node.left, node.rare, -1, node.latest
    child.carried, child.prior = node.carried, node.prior
    if not node.left:
        return 0.0
    return prospect(menu, node.rare, node.left, goal - node.carried, stretch.reach)


@leaf
def _pass_cleavage(
    spectrum: Spectrum, ladder: Ladder, rules: Rules, site: int, child: Record, tree: Tree
) -> bool:
    """Add the fragments after a site. False if a far better path has come the same way."""
    key = ((round(child.carried * 1e5) * 16 + child.left) * 2 + child.rare) * 64 + site
    cell = tree.cells[(key * 6364136223846793005 >> 40) & (_CELLS - 1)]
    if cell.key != key or cell.walk != tree.stretch.walks:
        cell.key, cell.walk, cell.arrival = key, tree.stretch.walks, IMPOSSIBLE
        prefix = ladder.prefix[site] + child.carried
        suffix = ladder.mass - WATER + tree.stretch.delta - prefix
        cell.earned = match_fragment(spectrum, ladder, PREFIX, site, prefix, 1.0, False)
        cell.earned += match_fragment(spectrum, ladder, SUFFIX, site, suffix, 1.0, False)
        cell.intensity, cell.matched = 0.0, 0
        if rules.npm or rules.sr > 0 or rules.mpe > 0:
            b = matched_intensity(spectrum, rules, PREFIX, prefix, int(child.carried != 0))
            y = matched_intensity(spectrum, rules, SUFFIX, suffix, child.left)
            cell.intensity, cell.matched = b + y, (b > 0) + 2 * (y > 0)
    child.earned += cell.earned
    child.intensity += cell.intensity
    child.matched = cell.matched
    cell.arrival = max(cell.arrival, child.earned + child.prior)
    return bool(child.earned + child.prior >= cell.arrival - 0.5 * rules.beam)


@inner
def same_masses(one: Array, other: Array, count: int) -> bool:
    k = 0
    while k < count and abs(one[k] - other[k]) < SAME_MASS:
        k += 1
    return k == count


@inner
def _keep_leaf(tree: Tree) -> None:
    stretch, path, leaves = tree.stretch, tree.path, tree.leaves
    room, end = len(leaves) - 2, path[stretch.last + 1]
    new = leaves[room + 1]
    new.score, new.mods = end.earned + end.prior, 0
    for site in range(stretch.first, stretch.last + 1):
        node = path[site + 1]
        node.lead = max(node.lead, node.earned + end.prior)
        if node.row >= 0:
            new.site[new.mods], new.row[new.mods], new.mass[new.mods] = site, node.row, node.latest
            new.mods += 1
    slot = stretch.leaves
    for at in range(0 if stretch.by_site else stretch.leaves):
        if leaves[at].mods == new.mods and same_masses(leaves[at].mass, new.mass, new.mods + 0):
            if leaves[at].score >= new.score:
                return
            slot = at
    stretch.leaves = min(max(stretch.leaves, slot + 1), room)
    while slot and leaves[slot - 1].score < new.score:
        leaves[slot] = leaves[slot - 1]
        slot -= 1
    leaves[slot] = leaves[room + 1]
