"""The prefix tree over a stretch of a peptide, walked depth first.

A level is a site, and a branch is a modification of it or none. A leaf's modifications make up the
stretch's mass shift, and its score is that of its fragments plus its log prior. Only the current
path is kept. The tree and its pruning rules are PTMTreeSearch's (Kertész-Farkas et al.,
Bioinformatics 2014, 30:234). The score and the beam are ptmdb's own.
"""

import math

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.pruning import (
    Pruning,
    evenness,
    highest_intensity,
    matched_intensity,
)
from ptmdb.search.methods.catalogued.tree_state import CELLS, Node, Stretch, Tree
from ptmdb.search.methods.catalogued.variable_modifications import (
    IMPOSSIBLE,
    VariableModifications,
    prior_bound,
)
from ptmdb.search.scoring.fragments import match_fragment
from ptmdb.search.scoring.ions import PREFIX, SUFFIX
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.spectra.accuracy import error_density

SAME_MASS = 1e-4  # Da
_HASH = 6364136223846793005  # the multiplier of Knuth's 64-bit linear congruential generator
_EQUAL_NODE_BEAM = 0.5  # of the beam, between paths that reach the same state; a judgement


@inner
def walk(
    spectrum: Spectrum,
    ladder: Ladder,
    variable_mods: VariableModifications,
    rules: Pruning,
    mods: int,
    rare: int,
    tree: Tree,
) -> None:
    """Add the stretch's leaves with exactly `mods` modifications, up to `rare` of them rare."""
    stretch, path, length = tree.stretch, tree.path, ladder.length
    if (
        mods
        and prior_bound(variable_mods, rare, mods, stretch.mass, stretch.tolerance) == IMPOSSIBLE
    ):
        return
    stretch.walks += 1
    for site in range(stretch.first, stretch.last + 1):
        path[site].kind, path[site + 1].best_leaf = 0, IMPOSSIBLE
        while ladder.bit[site] >> path[site].kind > 1:
            path[site].kind += 1
    total_shift, highest = stretch.before + stretch.mass, highest_intensity(spectrum, rules, length)
    site, root = stretch.first, path[stretch.first]
    root.carried, root.left, root.rare, root.prior_index = stretch.before, mods, rare, -1
    root.fragment_score = root.prior = root.intensity = root.latest = 0.0
    _list_branches(variable_mods, root, total_shift, stretch.tolerance)
    while site >= stretch.first:
        node, child = path[site], path[site + 1]
        if node.option > node.stop:
            site -= 1
            continue
        bound = _branch(variable_mods, rules, stretch, ladder.context[site], node, child)
        if bound == IMPOSSIBLE or child.left > stretch.last - site:
            continue
        stretch.nodes += 1
        is_cleavage = 0 < site < min(length, stretch.last)
        if is_cleavage and not _pass_cleavage(spectrum, ladder, rules, site, child, tree):
            continue
        if child.fragment_score + child.prior + bound < child.best_leaf - rules.beam:
            continue
        # The termini share their cleavage with the residues beside them.
        is_new = child.prior_index >= 0 or (site == 1 and node.prior_index >= 0)
        if rules.npm and is_new and site > 0 and not path[min(site + 1, length)].matched:
            continue
        if child.intensity / highest + max(length - site, 0) / length < rules.sr:
            continue
        if site < stretch.last:
            site += 1
            _list_branches(variable_mods, child, total_shift, stretch.tolerance)
        elif not rules.mpe or evenness(path, length, mods) >= rules.mpe:
            _keep_leaf(tree)


@leaf
def _list_branches(
    variable_mods: VariableModifications, node: Node, total_shift: float, tolerance: float
) -> None:
    """Set the node's range of options, for a path whose shifts must add up to `total_shift` Da."""
    first, stop = (
        variable_mods.first[node.rare, node.kind],
        variable_mods.first[node.rare, node.kind + 1],
    )
    if node.left == 1:  # the last modification must weigh what is left
        high = stop
        while first < high:
            middle = (first + high) >> 1
            if variable_mods.options[middle].mass < total_shift - node.carried - tolerance:
                first = middle + 1
            else:
                high = middle
        while (
            high < stop
            and variable_mods.options[high].mass <= total_shift - node.carried + tolerance
        ):
            high += 1
        stop = high
    node.option, node.stop, node.tried = first if node.left else stop, stop, 0.0


@leaf
def _branch(
    variable_mods: VariableModifications,
    rules: Pruning,
    stretch: Stretch,
    context: int,
    node: Node,
    child: Node,
) -> float:
    """Take the node's next branch that can reach a leaf. Returns a bound on the prior to come."""
    total_shift = stretch.before + stretch.mass
    child.fragment_score, child.intensity, child.matched = node.fragment_score, node.intensity, 0
    while node.option < node.stop:
        option = variable_mods.options[node.option]
        node.option += 1
        if option.context & ~context or abs(option.mass - node.tried) < SAME_MASS:
            continue
        if (
            rules.compensating
            and node.latest
            and abs(node.latest + option.mass) <= stretch.tolerance
        ):
            continue
        rest, rare = total_shift - node.carried - option.mass, node.rare - option.is_rare
        bound = (
            prior_bound(variable_mods, rare, node.left - 1, rest, stretch.tolerance)
            if node.left > 1
            else 0.0
        )
        if bound == IMPOSSIBLE:
            continue
        node.tried = child.latest = option.mass
        child.left, child.rare, child.prior_index = node.left - 1, rare, option.prior_index
        child.carried, child.prior = total_shift - rest, node.prior + option.log_rate
        if not child.left:
            child.carried, child.rare = total_shift, 0
            child.prior += math.log(
                error_density(rest, stretch.sd) / error_density(0.0, stretch.sd)
            )
        return bound
    node.option += 1
    child.left, child.rare, child.prior_index, child.latest = node.left, node.rare, -1, node.latest
    child.carried, child.prior = node.carried, node.prior
    if not node.left:
        return 0.0
    return prior_bound(
        variable_mods, node.rare, node.left, total_shift - node.carried, stretch.tolerance
    )


@leaf
def _pass_cleavage(
    spectrum: Spectrum, ladder: Ladder, rules: Pruning, site: int, child: Node, tree: Tree
) -> bool:
    """Score the fragments of the cleavage after a site. False if a far better path got here."""
    key = ((round(child.carried * 1e5) * 16 + child.left) * 2 + child.rare) * 64 + site
    cell = tree.cells[(key * _HASH >> 40) & (CELLS - 1)]
    if cell.key != key or cell.walk != tree.stretch.walks:
        cell.key, cell.walk, cell.best_arrival = key, tree.stretch.walks, IMPOSSIBLE
        prefix = ladder.prefix[site] + child.carried
        suffix = ladder.mass - WATER + tree.stretch.delta - prefix
        cell.fragment_score = match_fragment(spectrum, ladder, PREFIX, site, prefix, 1.0, False)
        cell.fragment_score += match_fragment(spectrum, ladder, SUFFIX, site, suffix, 1.0, False)
        cell.intensity, cell.matched = 0.0, 0
        if rules.npm or rules.sr > 0 or rules.mpe > 0:
            b = matched_intensity(spectrum, rules, PREFIX, prefix, int(child.carried != 0))
            y = matched_intensity(spectrum, rules, SUFFIX, suffix, child.left)
            cell.intensity, cell.matched = b + y, (b > 0) + 2 * (y > 0)
    child.fragment_score += cell.fragment_score
    child.intensity += cell.intensity
    child.matched = cell.matched
    cell.best_arrival = max(cell.best_arrival, child.fragment_score + child.prior)
    return bool(
        child.fragment_score + child.prior >= cell.best_arrival - _EQUAL_NODE_BEAM * rules.beam
    )


@inner
def same_masses(one: Array, other: Array, count: int) -> bool:
    """Whether the first `count` masses of two arrays agree."""
    k = 0
    while k < count and abs(one[k] - other[k]) < SAME_MASS:
        k += 1
    return k == count


@inner
def _keep_leaf(tree: Tree) -> None:
    """Insert the path's leaf among the tree's, which stay best first."""
    stretch, path, leaves = tree.stretch, tree.path, tree.leaves
    room, end = len(leaves) - 2, path[stretch.last + 1]
    new = leaves[room + 1]
    new.score, new.mods = end.fragment_score + end.prior, 0
    for site in range(stretch.first, stretch.last + 1):
        node = path[site + 1]
        node.best_leaf = max(node.best_leaf, node.fragment_score + end.prior)
        if node.prior_index >= 0:
            new.site[new.mods], new.prior_index[new.mods], new.mass[new.mods] = (
                site,
                node.prior_index,
                node.latest,
            )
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
