"""The best leaves of each candidate's tree, as forms."""

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.peptidoforms import (
    ISOTOPES,
    READINGS,
    RIVALRY,
    add_leaf,
    is_in_range,
    offer_peptidoform,
    open_candidate,
    precursor_reach,
    read_unmodified,
)
from ptmdb.search.methods.catalogued.prefix_tree import Tree, aim, walk
from ptmdb.search.methods.catalogued.pruning import most_modifications
from ptmdb.search.methods.catalogued.variable_modifications import VariableModifications
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import begin_peptidoform
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import Rules


@kernel
def read_trees(
    model: Model,
    queries: Queries,
    spectra: Array,
    candidates: Array,
    out: Array,
    buffers: ScoringBuffers,
    menu: VariableModifications,
    rules: Rules,
    tree: Tree,
) -> None:
    """Put the best forms of candidates[i] in out[i], which must be zeroed."""
    spectrum, ladder, stretch = buffers.spectrum, buffers.ladder, tree.stretch
    for i in range(len(spectra)):
        for at in range(candidates.shape[1]):
            if not open_candidate(model, queries, spectra[i], candidates[i], at, buffers):
                continue
            if read_unmodified(model, out[i], buffers):
                continue
            most = min(most_modifications(rules, ladder.length), candidates[i, at].most)
            for isotope in range(ISOTOPES):
                delta = spectrum.mass - isotope * ISOTOPE - ladder.mass
                if not is_in_range(model.run.rules, spectrum, delta):
                    continue
                aim(stretch, 0, ladder.length + 1, 0.0, delta, delta)
                for mods in range(1, (most if isotope < 2 else min(most, 1)) + 1):
                    stretch.sd, stretch.reach = spectrum.mass_scale, precursor_reach(spectrum, mods)
                    walk(spectrum, ladder, menu, rules, mods, 0, tree)
                for found in tree.leaves[: min(stretch.leaves, READINGS)]:
                    if found.score > tree.leaves[0].score - RIVALRY:
                        begin_peptidoform(buffers.spare[0], spectrum, ladder, isotope)
                        add_leaf(buffers.spare[0], found)
                        offer_peptidoform(model, out[i], buffers)
