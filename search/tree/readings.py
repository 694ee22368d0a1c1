"""The best leaves of each candidate's tree, as forms."""

from ptmdb.search.catalogued.forms import (
    ISOTOPES,
    READINGS,
    RIVALRY,
    add_leaf,
    is_in_range,
    offer_form,
    open_candidate,
    precursor_reach,
    read_unmodified,
)
from ptmdb.search.catalogued.menu import Menu
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.jit import Array, Record, kernel
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import begin_form
from ptmdb.search.scoring.verdict import Desk
from ptmdb.search.scoring.view import Queries
from ptmdb.search.tree.pruning import most_modifications
from ptmdb.search.tree.walk import Tree, aim, walk


@kernel
def read_trees(
    model: Model,
    queries: Queries,
    spectra: Array,
    candidates: Array,
    out: Array,
    desk: Desk,
    menu: Menu,
    rules: Record,
    tree: Tree,
) -> None:
    """Put the best forms of candidates[i] in out[i], which must be zeroed."""
    view, ladder, stretch = desk.spectrum, desk.ladder, tree.stretch
    for i in range(len(spectra)):
        for at in range(candidates.shape[1]):
            if not open_candidate(model, queries, spectra[i], candidates[i], at, desk):
                continue
            if read_unmodified(model, out[i], desk):
                continue
            most = min(most_modifications(rules, ladder.length), candidates[i, at].most)
            for isotope in range(ISOTOPES):
                delta = view.mass - isotope * ISOTOPE - ladder.mass
                if not is_in_range(model.run.rules, view, delta):
                    continue
                aim(stretch, 0, ladder.length + 1, 0.0, delta, delta)
                for mods in range(1, (most if isotope < 2 else min(most, 1)) + 1):
                    stretch.sd, stretch.reach = view.mass_scale, precursor_reach(view, mods)
                    walk(view, ladder, menu, rules, mods, 0, tree)
                for found in tree.leaves[: min(stretch.leaves, READINGS)]:
                    if found.score > tree.leaves[0].score - RIVALRY:
                        begin_form(desk.spare[0], view, ladder, isotope)
                        add_leaf(desk.spare[0], found)
                        offer_form(model, out[i], desk)
