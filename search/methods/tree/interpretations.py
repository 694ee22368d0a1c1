"""The best leaves of each candidate's tree, as peptidoforms."""

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.peptidoforms import (
    ISOTOPES,
    MAX_INTERPRETATIONS,
    SCORE_WINDOW,
    add_leaf,
    is_in_range,
    load_next_candidate,
    offer_peptidoform,
    offer_unmodified,
    precursor_tolerance,
)
from ptmdb.search.methods.catalogued.prefix_tree import walk
from ptmdb.search.methods.catalogued.pruning import Pruning, most_modifications
from ptmdb.search.methods.catalogued.tree_state import Tree, set_stretch
from ptmdb.search.methods.catalogued.variable_modifications import VariableModifications
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import begin_peptidoform
from ptmdb.search.scoring.spectrum import Queries


@kernel
def search_trees(
    model: Model,
    queries: Queries,
    numbers: Array,
    candidates: Array,
    out: Array,
    buffers: ScoringBuffers,
    variable_mods: VariableModifications,
    rules: Pruning,
    tree: Tree,
) -> None:
    """Walk the tree of every candidate at each isotope error, and keep the best peptidoforms.

    numbers: (spectra,) the spectra's numbers in the run.
    candidates: (spectra, n) Candidate records.
    out: (spectra, m) zeroed Peptidoform records, for the results, the best first.
    """
    spectrum, ladder, stretch = buffers.spectrum, buffers.ladder, tree.stretch
    for i in range(len(numbers)):
        for at in range(candidates.shape[1]):
            if not load_next_candidate(model, queries, numbers[i], candidates[i], at, buffers):
                continue
            if offer_unmodified(model, out[i], buffers):
                continue
            most = min(most_modifications(rules, ladder.length), candidates[i, at].most)
            for isotope in range(ISOTOPES):
                delta = spectrum.mass - isotope * ISOTOPE - ladder.mass
                if not is_in_range(model.run.rules, spectrum, delta):
                    continue
                set_stretch(stretch, 0, ladder.length + 1, 0.0, delta, delta)
                for mods in range(1, (most if isotope < 2 else min(most, 1)) + 1):
                    stretch.sd, stretch.tolerance = (
                        spectrum.mass_scale,
                        precursor_tolerance(spectrum, mods),
                    )
                    walk(spectrum, ladder, variable_mods, rules, mods, 0, tree)
                for found in tree.leaves[: min(stretch.leaves, MAX_INTERPRETATIONS)]:
                    if found.score > tree.leaves[0].score - SCORE_WINDOW:
                        begin_peptidoform(buffers.spare[0], spectrum, ladder, isotope)
                        add_leaf(buffers.spare[0], found)
                        offer_peptidoform(model, out[i], buffers)
