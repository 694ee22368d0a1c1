"""MODi's fifth stage: the sets of modifications that explain each gap of a chain.

One set from each gap makes a peptidoform (Kim et al., Nucleic Acids Research 2006).
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.heap import ITEM_MASK, keep_best, pack
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.methods.catalogued.peak_graph import (
    PeakGraph,
    TagParameters,
    join_peaks,
    select_peaks,
)
from ptmdb.search.methods.catalogued.peptidoforms import (
    ISOTOPES,
    MAX_INTERPRETATIONS,
    add_leaf,
    is_in_range,
    load_next_candidate,
    offer_peptidoform,
    offer_unmodified,
    precursor_tolerance,
)
from ptmdb.search.methods.catalogued.prefix_tree import same_masses, walk
from ptmdb.search.methods.catalogued.pruning import Pruning, pruning
from ptmdb.search.methods.catalogued.tree_state import LEAVES, Tree, new_tree, set_stretch
from ptmdb.search.methods.catalogued.variable_modifications import VariableModifications
from ptmdb.search.methods.chain.chains import (
    MAX_GAPS,
    Chain,
    TagList,
    exclude_weakest,
    find_tags,
    gap_tolerance,
    link_tags,
    write_chain,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import begin_peptidoform
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.spectra.accuracy import error_density

# All set by judgement.
CHAINS = 4  # of one peptide; the last to be tried has no tag
_SHORT_GAP = 8  # sites; in a longer one, a rare modification has no companion
_BEAM = 10.0  # nats that an explanation may trail its gap's best by
_MOST_COMBINATIONS = 4096  # of one chain's explanations


class ChainBuffers(NamedTuple):
    """One thread's buffers for building chains."""

    graph: PeakGraph
    found: TagList
    chains: Array  # (CHAINS,) Chain records of the loaded peptide
    rules: Pruning
    # (MAX_GAPS, LEAVES + 1): how many explanations differ in their masses, then which.
    distinct: Array
    best: Array  # (MAX_INTERPRETATIONS,): a heap of the best combinations of explanations


def new_chain_buffers() -> ChainBuffers:
    return ChainBuffers(
        record(PeakGraph),
        record(TagList),
        records(CHAINS, Chain),
        pruning(0, compensating=True, beam=_BEAM),
        np.zeros((MAX_GAPS, LEAVES + 1), np.int64),
        np.zeros(MAX_INTERPRETATIONS, np.int64),
    )


def new_gap_tree() -> Tree:
    tree = new_tree()
    tree.stretch.by_site = True
    return tree


class ChainArrays(NamedTuple):
    """The inputs and outputs of `search_chains`.

    A search fills in `peptidoforms`, and has no `deltas` or `chains`. Given `deltas`, the chains of
    each spectrum's one candidate are written to `chains` instead.
    """

    candidates: Array  # (spectra, n) Candidate records
    peptidoforms: Array  # (spectra, m) zeroed Peptidoform records
    deltas: Array  # (spectra,) Da of all the candidate's modifications
    chains: Array  # (spectra, CHAINS) zeroed Chain records


@kernel
def search_chains(
    model: Model,
    queries: Queries,
    numbers: Array,
    arrays: ChainArrays,
    buffers: ScoringBuffers,
    variable_mods: VariableModifications,
    parameters: TagParameters,
    chain_buffers: ChainBuffers,
    tree: Tree,
) -> None:
    """Build every candidate's chains, and write the best peptidoforms or the chains to `arrays`.

    `numbers` is (spectra,), the spectra's numbers in the run.
    """
    spectrum, ladder, candidates = buffers.spectrum, buffers.ladder, arrays.candidates
    is_describing = len(arrays.deltas) > 0
    for i in range(len(numbers)):
        charge = 0
        for at in range(candidates.shape[1]):
            if not load_next_candidate(model, queries, numbers[i], candidates[i], at, buffers):
                continue
            if not is_describing and offer_unmodified(model, arrays.peptidoforms[i], buffers):
                continue
            if charge != spectrum.charge:
                charge = spectrum.charge
                select_peaks(chain_buffers.graph, spectrum, parameters)
                join_peaks(chain_buffers.graph, model.run.rules)
            for isotope in range(1 if is_describing else ISOTOPES):
                delta = spectrum.mass - isotope * ISOTOPE - ladder.mass
                most = candidates[i, at].most if isotope < 2 else min(candidates[i, at].most, 1)
                if not is_describing and not is_in_range(model.run.rules, spectrum, delta):
                    continue
                chain_buffers.found.delta = arrays.deltas[i] if is_describing else delta
                chain_buffers.found.per_gap = min(most, parameters.mods_per_gap)
                for slot in range(
                    _build_chains(model, buffers, variable_mods, parameters, chain_buffers, tree)
                ):
                    if is_describing:
                        arrays.chains[i, slot] = chain_buffers.chains[slot]
                    else:
                        _offer_chain(
                            model,
                            chain_buffers.chains[slot],
                            isotope,
                            most,
                            arrays.peptidoforms[i],
                            buffers,
                            chain_buffers,
                        )


@inner
def _build_chains(
    model: Model,
    buffers: ScoringBuffers,
    variable_mods: VariableModifications,
    parameters: TagParameters,
    chain_buffers: ChainBuffers,
    tree: Tree,
) -> int:
    """Build the loaded peptide's chains whose gaps can all be explained. Returns their number."""
    spectrum, ladder, found = buffers.spectrum, buffers.ladder, chain_buffers.found
    find_tags(found, chain_buffers.graph, spectrum, ladder, model.proteins.text, parameters)
    count, best = 0, 0.0
    for attempt in range(CHAINS):
        for tag in found.tags[1 : found.count - 1]:
            tag.is_excluded |= attempt == CHAINS - 1
        if not link_tags(found, spectrum, ladder, model.priors, variable_mods, parameters):
            break
        chain = chain_buffers.chains[count]
        write_chain(found, spectrum, ladder, chain)
        is_kept = chain.tag_score >= parameters.discard_rate * best
        if is_kept and _explain_gaps(chain, buffers, variable_mods, chain_buffers, tree):
            count, best = count + 1, max(best, chain.tag_score)
        if not exclude_weakest(found, spectrum):
            break
    return count


@inner
def _explain_gaps(
    chain: Chain,
    buffers: ScoringBuffers,
    variable_mods: VariableModifications,
    chain_buffers: ChainBuffers,
    tree: Tree,
) -> bool:
    """Give each gap its best sets of modifications, and score the chain. False if one has none."""
    stretch, found = tree.stretch, chain_buffers.found
    chain.score = chain.tag_score
    for gap in chain.gaps[: chain.gap_count]:
        set_stretch(stretch, gap.first, gap.last, gap.before, gap.offset, found.delta)
        sites = gap.last - gap.first + 1
        for mods in range(
            1 - gap.is_unshifted, 1 if gap.is_unshifted else min(found.per_gap, sites) + 1
        ):
            rare = int(mods == 1 or (mods == 2 and sites <= _SHORT_GAP))
            stretch.sd, stretch.tolerance = gap.sd, gap_tolerance(buffers.spectrum, gap.sd, mods)
            walk(
                buffers.spectrum,
                buffers.ladder,
                variable_mods,
                chain_buffers.rules,
                mods,
                rare,
                tree,
            )
        if gap.is_unshifted:
            chain.score += tree.leaves[0].score if stretch.leaves else 0.0
            continue
        if not stretch.leaves:
            return False
        chain.score += tree.leaves[0].score
        for at in range(stretch.leaves):
            if tree.leaves[at].score > tree.leaves[0].score - _BEAM:
                gap.leaves[at], gap.explanations = tree.leaves[at], at + 1
    return True


@inner
def _list_distinct(chain: Chain, distinct: Array) -> int:
    """List each gap's explanations that differ in mass, and count their combinations.

    Those that differ only in their sites are left to localisation.
    """
    combinations = 1
    for g in range(chain.gap_count):
        gap, count = chain.gaps[g], 0
        for at in range(gap.explanations):
            one, is_new = gap.leaves[at], combinations * (count + 1) <= _MOST_COMBINATIONS
            for other in gap.leaves[:at]:
                if other.mods == one.mods and same_masses(one.mass, other.mass, one.mods + 0):
                    is_new = False
            if is_new:
                count += 1
                distinct[g, count] = at
        distinct[g, 0] = count
        combinations *= max(count, 1)
    return combinations


@inner
def _offer_chain(
    model: Model,
    chain: Chain,
    isotope: int,
    most: int,
    peptidoforms: Array,
    buffers: ScoringBuffers,
    chain_buffers: ChainBuffers,
) -> None:
    """Offer the best combinations of one explanation from each gap, as peptidoforms.

    Each is checked against the precursor, which is often more accurate than the gaps' offsets.
    """
    spectrum, distinct, count = buffers.spectrum, chain_buffers.distinct, 0
    for combination in range(_list_distinct(chain, distinct)):
        score, error, mods, rest = 0.0, chain_buffers.found.delta, 0, combination
        for g in range(chain.gap_count):
            if distinct[g, 0]:
                picked = chain.gaps[g].leaves[distinct[g, 1 + rest % distinct[g, 0]]]
                score, mods, rest = score + picked.score, mods + picked.mods, rest // distinct[g, 0]
                for k in range(picked.mods):
                    error -= picked.mass[k]
        if 0 < mods <= most and abs(error) <= precursor_tolerance(spectrum, mods):
            score += math.log(error_density(error, spectrum.mass_scale))
            count = keep_best(
                chain_buffers.best, count, MAX_INTERPRETATIONS, pack(score, combination)
            )
    for packed in chain_buffers.best[:count]:
        rest = packed & ITEM_MASK
        begin_peptidoform(buffers.spare[0], spectrum, buffers.ladder, isotope)
        for g in range(chain.gap_count):
            if distinct[g, 0]:
                add_leaf(
                    buffers.spare[0], chain.gaps[g].leaves[distinct[g, 1 + rest % distinct[g, 0]]]
                )
                rest //= distinct[g, 0]
        offer_peptidoform(model, peptidoforms, buffers)
