"""MODi's fifth stage: the sets of modifications that explain each gap, and the forms they make."""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.heap import ITEM_MASK, keep_best, pack
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array, Record, record, records
from ptmdb.search.methods.catalogued.peak_graph import PeakGraph, join_peaks, select_peaks
from ptmdb.search.methods.catalogued.peptidoforms import (
    ISOTOPES,
    READINGS,
    add_leaf,
    is_in_range,
    offer_peptidoform,
    open_candidate,
    precursor_reach,
    read_unmodified,
)
from ptmdb.search.methods.catalogued.prefix_tree import (
    LEAVES,
    Tree,
    aim,
    new_tree,
    same_masses,
    walk,
)
from ptmdb.search.methods.catalogued.pruning import pruning
from ptmdb.search.methods.catalogued.variable_modifications import VariableModifications
from ptmdb.search.methods.chain.chains import (
    MAX_GAPS,
    Chain,
    TagList,
    ban_weakest,
    find_tags,
    gap_reach,
    link_tags,
    write_chain,
)
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import begin_peptidoform
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

CHAINS = 4  # of one peptide; the last to be tried has no tag
_SHORT_GAP = 8  # sites; in a longer one, a rare modification has no companion
_BEAM = 10.0
_MOST_COMBINATIONS = 4096


class ChainBuffers(NamedTuple):
    """One thread's scratch."""

    graph: Record  # PeakGraph
    found: Record  # TagList
    chains: Array
    rules: Rules  # PRUNING
    distinct: Array  # of each gap: how many explanations differ in their masses, then which
    best: Array  # combinations


def chain_buffers() -> ChainBuffers:
    return ChainBuffers(
        record(PeakGraph),
        record(TagList),
        records(CHAINS, Chain),
        pruning(0, compensating=True, beam=_BEAM),
        np.zeros((MAX_GAPS, LEAVES + 1), np.int64),
        np.zeros(READINGS, np.int64),
    )


def new_gap_tree() -> Tree:
    tree = new_tree()
    tree.stretch.by_site = True
    return tree


class Task(NamedTuple):
    """With `deltas`, the first candidate of each spectrum is only described, in `chains`."""

    candidates: Array
    peptidoforms: Array  # zeroed
    deltas: Array
    chains: Array


@kernel
def read_chains(
    model: Model,
    queries: Queries,
    spectra: Array,
    task: Task,
    buffers: ScoringBuffers,
    menu: VariableModifications,
    given: Record,
    chainer: ChainBuffers,
    tree: Tree,
) -> None:
    spectrum, ladder, candidates = buffers.spectrum, buffers.ladder, task.candidates
    is_describing = len(task.deltas) > 0
    for i in range(len(spectra)):
        charge = 0
        for at in range(candidates.shape[1]):
            if not open_candidate(model, queries, spectra[i], candidates[i], at, buffers):
                continue
            if not is_describing and read_unmodified(model, task.peptidoforms[i], buffers):
                continue
            if charge != spectrum.charge:
                charge = spectrum.charge
                select_peaks(chainer.graph, spectrum, given)
                join_peaks(chainer.graph, model.run.rules)
            for isotope in range(1 if is_describing else ISOTOPES):
                delta = spectrum.mass - isotope * ISOTOPE - ladder.mass
                most = candidates[i, at].most if isotope < 2 else min(candidates[i, at].most, 1)
                if not is_describing and not is_in_range(model.run.rules, spectrum, delta):
                    continue
                chainer.found.delta = task.deltas[i] if is_describing else delta
                chainer.found.per_gap = min(most, given.mods_per_gap)
                for slot in range(_build_chains(model, buffers, menu, given, chainer, tree)):
                    if is_describing:
                        task.chains[i, slot] = chainer.chains[slot]
                    else:
                        _offer(
                            model,
                            chainer.chains[slot],
                            isotope,
                            most,
                            task.peptidoforms[i],
                            buffers,
                            chainer,
                        )


@inner
def _build_chains(
    model: Model,
    buffers: ScoringBuffers,
    menu: VariableModifications,
    given: Record,
    chainer: ChainBuffers,
    tree: Tree,
) -> int:
    """The loaded peptide's chains whose gaps can all be explained. Returns their number."""
    spectrum, ladder, found = buffers.spectrum, buffers.ladder, chainer.found
    find_tags(found, chainer.graph, spectrum, ladder, model.proteins.text, given)
    count, best = 0, 0.0
    for attempt in range(CHAINS):
        for tag in found.tags[1 : found.count - 1]:
            tag.is_banned |= attempt == CHAINS - 1
        if not link_tags(found, spectrum, ladder, model.priors, menu, given):
            break
        chain = chainer.chains[count]
        write_chain(found, spectrum, ladder, chain)
        is_kept = chain.tag_score >= given.discard_rate * best
        if is_kept and _explain_gaps(chain, buffers, menu, chainer, tree):
            count, best = count + 1, max(best, chain.tag_score)
        if not ban_weakest(found, spectrum):
            break
    return count


@inner
def _explain_gaps(
    chain: Record,
    buffers: ScoringBuffers,
    menu: VariableModifications,
    chainer: ChainBuffers,
    tree: Tree,
) -> bool:
    stretch, found = tree.stretch, chainer.found
    chain.score = chain.tag_score
    for gap in chain.gaps[: chain.gap_count]:
        aim(stretch, gap.first, gap.last, gap.before, gap.offset, found.delta)
        sites = gap.last - gap.first + 1
        for mods in range(1 - gap.is_plain, 1 if gap.is_plain else min(found.per_gap, sites) + 1):
            rare = int(mods == 1 or (mods == 2 and sites <= _SHORT_GAP))
            stretch.sd, stretch.reach = gap.sd, gap_reach(buffers.spectrum, gap.sd, mods)
            walk(buffers.spectrum, buffers.ladder, menu, chainer.rules, mods, rare, tree)
        if gap.is_plain:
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
def _list_distinct(chain: Record, distinct: Array) -> int:
    """Localisation weighs the sites, so only other masses count. Returns the combinations."""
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
def _offer(
    model: Model,
    chain: Record,
    isotope: int,
    most: int,
    peptidoforms: Array,
    buffers: ScoringBuffers,
    chainer: ChainBuffers,
) -> None:
    """Take one explanation of each gap. The precursor is often sharper than the gaps' offsets."""
    spectrum, distinct, count = buffers.spectrum, chainer.distinct, 0
    for combination in range(_list_distinct(chain, distinct)):
        score, error, mods, rest = 0.0, chainer.found.delta, 0, combination
        for g in range(chain.gap_count):
            if distinct[g, 0]:
                picked = chain.gaps[g].leaves[distinct[g, 1 + rest % distinct[g, 0]]]
                score, mods, rest = score + picked.score, mods + picked.mods, rest // distinct[g, 0]
                for k in range(picked.mods):
                    error -= picked.mass[k]
        if 0 < mods <= most and abs(error) <= precursor_reach(spectrum, mods):
            score += math.log(error_density(error, spectrum.mass_scale))
            count = keep_best(chainer.best, count, READINGS, pack(score, combination))
    for packed in chainer.best[:count]:
        rest = packed & ITEM_MASK
        begin_peptidoform(buffers.spare[0], spectrum, buffers.ladder, isotope)
        for g in range(chain.gap_count):
            if distinct[g, 0]:
                add_leaf(
                    buffers.spare[0], chain.gaps[g].leaves[distinct[g, 1 + rest % distinct[g, 0]]]
                )
                rest //= distinct[g, 0]
        offer_peptidoform(model, peptidoforms, buffers)
