"""The walk against plain enumeration, with no rule and with each one."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.runs import Acquisition, prepare_run
from ptmdb.search.methods.catalogued.prefix_tree import walk
from ptmdb.search.methods.catalogued.pruning import most_modifications, pruning
from ptmdb.search.methods.catalogued.tree_state import new_tree, set_stretch
from ptmdb.search.methods.catalogued.variable_modifications import (
    restrict_to_catalogue,
    variable_modifications,
)
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.fragments import match_fragment
from ptmdb.search.scoring.ions import ION_TYPES
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import load_candidate
from ptmdb.search.scoring.spectrum import load_spectrum
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.accuracy import Tolerance
from ptmdb.search.training.catalogue_priors import catalogue_priors
from ptmdb.settings import parse_enzyme, parse_fixed
from ptmdb.summaries import Observer
from tests.indexing import build_index

OXYGEN, METHYL, ACETYL = 15.994915, 14.01565, 42.010565
# Mass: its places. ^ and $ are the peptide's termini, and * is the protein's N-terminus.
PLACES = {
    OXYGEN: "MPW",
    2 * OXYGEN: "MW",
    -OXYGEN: "ST",
    METHYL: "EST$",
    2 * METHYL: "E^",
    ACETYL: "S*",
}
POSITIONS = {"^": "n-term", "$": "c-term", "*": "protein-n-term"}
CATALOGUE = [
    CatalogueSite(
        f"USER:{mass}",
        "",
        mass,
        place.strip("^$*"),
        POSITIONS.get(place, "anywhere"),
        "",
        True,
        0.0,
    )
    for mass, places in PLACES.items()
    for place in places
]
TOLERANCE, SD = 0.01, 0.003
CASES = [
    ("AMSEPTWK", {2: OXYGEN, 4: METHYL}),
    ("ESMGTPWER", {1: 2 * METHYL, 7: OXYGEN}),
    ("TEPSMWGSK", {3: OXYGEN, 4: ACETYL, 6: OXYGEN}),
    ("SMETAPWR", {3: METHYL, 7: OXYGEN}),
]


@pytest.fixture(scope="module", params=range(len(CASES)))
def case(request, lab):
    sequence, shifts = CASES[request.param]
    space = SearchSpace(parse_enzyme("trypsin"), parse_fixed(["none"]))
    acquisition = Acquisition(Tolerance(20, "ppm"), Tolerance(10, "ppm"))
    spectra = lab.simulate([lab.Truth(sequence, shifts, seen=0.7)], seed=request.param)
    run, shift_priors = (
        prepare_run(spectra, acquisition, space.rules()),
        catalogue_priors(CATALOGUE, space),
    )
    with ThreadPoolExecutor(1) as pool:
        index = build_index([f"GGK{sequence}GG"], space, pool)
        batch = Batch([run], acquisition, space, index, shift_priors, pool, Observer())
    restrict_to_catalogue(batch.priors, shift_priors, space.enzyme)
    buffers = scoring_buffers()
    load_spectrum(buffers.spectrum, run.queries, 0, 2, run.model)
    model = Model(run.model, batch.priors, batch.seen.proteins)
    load_candidate(buffers.ladder, buffers.spectrum, model, 4, len(sequence))
    found = SimpleNamespace(spectrum=buffers.spectrum, ladder=buffers.ladder, priors=batch.priors)
    found.sequence, found.delta = sequence, sum(shifts.values())
    found.variable_mods = variable_modifications(
        batch.priors, np.full(len(CATALOGUE), -1), 4, 700.0, TOLERANCE
    )
    found.all = dict(enumerate_leaves(found, 4))
    return found


def walked(case, most=4, variable_mods=None, rare=0, **rules):
    """The leaves' scores, the best first, and the number of nodes."""
    tree = new_tree(2000)
    set_stretch(tree.stretch, 0, len(case.sequence) + 1, 0.0, case.delta, case.delta)
    tree.stretch.sd, tree.stretch.tolerance, tree.stretch.by_site = SD, TOLERANCE, True
    for mods in range(1, most + 1):
        walk(
            case.spectrum,
            case.ladder,
            variable_mods or case.variable_mods,
            pruning(most, **rules),
            mods,
            rare,
            tree,
        )
    leaves = {
        tuple(zip(leaf.site[: leaf.mods].tolist(), leaf.mass.tolist(), strict=False)): leaf.score
        for leaf in tree.leaves[: tree.stretch.leaves]
    }
    assert len(leaves) == tree.stretch.leaves
    return leaves, tree.stretch.nodes


def enumerate_leaves(case, most):
    length = len(case.sequence)
    options = [[m for m in PLACES if place in PLACES[m]] for place in f"^{case.sequence}$"]
    for count in range(1, most + 1):
        for sites in itertools.combinations(range(length + 2), count):
            for masses in itertools.product(*(options[site] for site in sites)):
                if abs(sum(masses) - case.delta) <= TOLERANCE:
                    leaf = tuple(zip(sites, masses, strict=True))
                    yield leaf, describe(case, leaf)


def describe(case, leaf):
    """The score, and for each cleavage the intensity and the modifications of its two fragments."""
    spectrum, ladder, score = case.spectrum, case.ladder, len(leaf) * math.log(1e-4)
    heights, loads = [], []
    for i in range(1, len(case.sequence)):
        before = [mass for site, mass in leaf if site <= i]
        prefix = ladder.prefix[i] + sum(before)
        masses = prefix, ladder.mass - WATER + case.delta - prefix
        score += sum(match_fragment(spectrum, ladder, s, i, masses[s], 1.0, False) for s in (0, 1))
        heights.append([height(spectrum, side, masses[side]) for side in (0, 1)])
        loads.append([len(before), len(leaf) - len(before)])
    return SimpleNamespace(score=score, heights=np.array(heights), loads=np.array(loads))


def height(spectrum, side, mass):
    heights = {}
    for number in spectrum.types[side, : spectrum.type_count[side]]:
        ion = ION_TYPES[number]
        if ion.parent < 0 or heights.get(ion.parent):
            errors = np.abs(spectrum.mz - (mass + ion.offset) / ion.charge - PROTON)
            heights[number] = spectrum.share[errors <= spectrum.tolerance].sum()
    return sum(heights.values())


def check_rule(case, keeps, **rule):
    kept = {leaf for leaf, facts in case.all.items() if keeps(leaf, facts)}
    leaves, nodes = walked(case, **rule)
    assert leaves.keys() == kept
    assert len(kept) < len(case.all)
    return nodes, walked(case)[1]


def test_without_pruning_it_equals_enumeration(case):
    leaves, _ = walked(case)
    assert len(leaves) > 20
    assert leaves == pytest.approx({leaf: f.score for leaf, f in case.all.items()}, abs=0.01)
    assert list(leaves.values()) == sorted(leaves.values(), reverse=True)


def test_the_beam_keeps_the_best_leaf_with_fewer_nodes(case):
    (every, all_nodes), (leaves, nodes) = walked(case), walked(case, beam=4.0)
    assert max(leaves.values()) == pytest.approx(max(every.values()))
    assert nodes < all_nodes


def test_the_bound_is_mb_or_a_third_of_the_length(case):
    check_rule(case, lambda leaf, _: len(leaf) <= 2, most=2)
    lengths = (5, 6, 11, 12, 30)
    assert [most_modifications(pruning(4, 3), n) for n in lengths] == [1, 2, 3, 4, 4]
    assert most_modifications(pruning(4, 0), 5) == 4


def test_successive_modifications_may_not_cancel(case):
    def keeps(leaf, _):
        return all(abs(a[1] + b[1]) > TOLERANCE for a, b in itertools.pairwise(leaf))

    nodes, unpruned = check_rule(case, keeps, compensating=True)
    assert nodes < unpruned


def test_npm_needs_a_peak_at_each_modification(case):
    def keeps(leaf, facts):
        cleavages = [min(max(site, 1), len(case.sequence) - 1) for site, _ in leaf]
        return all(facts.heights[i - 1].any() for i in cleavages)

    nodes, unpruned = check_rule(case, keeps, npm=True)
    assert nodes < unpruned


@pytest.mark.parametrize("sr", [0.55, 0.7])
def test_sr_prunes_what_cannot_reach_its_share(case, sr):
    n = len(case.sequence)
    highest = case.spectrum.share[case.spectrum.mz >= 150][: 2 * (n - 1)].sum()

    def keeps(_, facts):
        s = np.cumsum([*facts.heights.sum(1), 0.0])
        return all(s[i - 1] / highest + (n - i) / n >= sr for i in range(1, n + 1))

    nodes, unpruned = check_rule(case, keeps, sr=sr)
    assert nodes < unpruned


@pytest.mark.parametrize("mpe", [0.6, 0.95])
def test_mpe_filters_leaves_and_no_nodes(case, mpe):
    def keeps(_, facts):
        shares = np.array(
            [(facts.heights > 0)[facts.loads == n].mean() for n in set(facts.loads.flat)]
        )
        p = shares[shares > 0] / (shares.sum() or 1)
        return -(p * np.log(p)).sum() / math.log(len(shares)) >= mpe

    nodes, unpruned = check_rule(case, keeps, mpe=mpe)
    assert nodes == unpruned


@pytest.mark.parametrize("rare", [0, 1])
def test_a_set_holds_no_more_rare_modifications_than_allowed(case, rare):
    trusted = np.array([0 if site.mass == OXYGEN else -1 for site in CATALOGUE])
    variable_mods = variable_modifications(case.priors, trusted, 4, 700.0, TOLERANCE)
    check_rule(
        case,
        lambda leaf, _: sum(m == OXYGEN for _, m in leaf) <= rare,
        variable_mods=variable_mods,
        rare=rare,
    )
