"""Scoring, tags and alignment against slow, obvious references."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise, permutations
from types import SimpleNamespace

import numpy as np
import pytest

from ptmdb.search.candidates import graph as spectrum_graph
from ptmdb.search.candidates.proposals import candidate_buffers
from ptmdb.search.chemistry.masses import ALPHABET, PROTON, WATER
from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.runs import Acquisition, prepare_run
from ptmdb.search.kernels.heap import packed_score
from ptmdb.search.kernels.records import record
from ptmdb.search.methods.blind import alignment
from ptmdb.search.scoring import ions, spectrum
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.fragments import match_fragment, score_fragments
from ptmdb.search.scoring.ladder import load_peptide
from ptmdb.search.scoring.peptidoform import Peptidoform, add_shift
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.accuracy import Tolerance
from ptmdb.search.training.catalogue_priors import catalogue_priors
from ptmdb.settings import parse_enzyme, parse_fixed
from ptmdb.summaries import Observer
from ptmdb.workflows.search.catalogue import shipped_catalogue
from tests.indexing import build_index

PEPTIDE = "AVDGFLSYEWHTK"
SHIFTS = {3: 111.3, 9: 207.05}
PPM = Tolerance(20, "ppm")


@pytest.fixture(params=range(3))
def buffers(request, lab):
    """A spectrum of the peptide with two shifts, and the peptide loaded against it."""
    space = SearchSpace(parse_enzyme("trypsin"), parse_fixed(["none"]))
    spectra = lab.simulate([lab.Truth(PEPTIDE, SHIFTS)], seed=request.param, noise=25)
    acquisition, rules = Acquisition(PPM, PPM), space.rules()
    run = prepare_run(spectra, acquisition, rules)
    with ThreadPoolExecutor(1) as pool:
        index = build_index([PEPTIDE], space, pool)
        rows = catalogue_priors(shipped_catalogue(), space)
        priors = Batch([run], acquisition, space, index, rows, pool, Observer()).priors
    buffers = scoring_buffers()
    spectrum.load_spectrum(buffers.spectrum, run.queries, 0, 2, run.model)
    load_peptide(buffers.ladder, buffers.spectrum, index.proteome.text, rules, 1, len(PEPTIDE))
    return SimpleNamespace(
        spectrum=buffers.spectrum, ladder=buffers.ladder, priors=priors, rules=rules
    )


def test_the_score_is_each_peaks_best_log_likelihood_ratio(lab, buffers):
    spectrum, ladder = buffers.spectrum, buffers.ladder
    spectrum.has_internal_ions = False
    residues = [lab.residues[letter] + SHIFTS.get(i, 0) for i, letter in enumerate(PEPTIDE, 1)]
    best = np.zeros(spectrum.peaks)
    for cleavage in range(1, len(PEPTIDE)):
        for side, fragment in enumerate((residues[:cleavage], residues[cleavage:])):
            matched = set()
            for number in spectrum.types[side, : spectrum.type_count[side]]:
                ion = ions.ION_TYPES[number]
                mz = (sum(fragment) + ion.offset) / ion.charge + PROTON
                for rank in range(spectrum.peaks):
                    error, scale = spectrum.mz[rank] - mz, spectrum.scale[rank]
                    if abs(error) <= PPM.at(mz) and (ion.parent < 0 or ion.parent in matched):
                        matched.add(number)
                        density = (
                            6 * math.sqrt(3) / math.pi / (3 + (error / scale) ** 2) ** 2 / scale
                        )
                        share = ladder.preference[ions.SERIES[number], cleavage]
                        gain = math.log1p(spectrum.odds[rank, number] * share * density)
                        best[rank] = max(best[rank], ions.ION_WEIGHT[number] * gain)
    peptidoform = record(Peptidoform)
    for site, mass in SHIFTS.items():
        add_shift.py_func(peptidoform, site, mass, 0.001)
    assert best.sum() > 40
    assert score_fragments(spectrum, ladder, buffers.priors, peptidoform) == pytest.approx(
        best.sum(), abs=0.02
    )


@pytest.mark.parametrize("max_shifts", [1, 2, 3])
def test_the_alignment_is_the_best_of_all_paths(buffers, max_shifts):
    table, peptidoform, length = record(alignment.Alignment), record(Peptidoform), len(PEPTIDE)
    buffers.rules.max_shifts = max_shifts
    context = buffers.spectrum, buffers.ladder, buffers.priors
    alignment.begin_alignment(table, *context, sum(SHIFTS.values()))
    for offset in (SHIFTS[3], 57.02):
        alignment.add_diagonal(table, *context, offset, 0.003)
    alignment.align(table, buffers.ladder, buffers.priors, buffers.rules, peptidoform)

    def worth(diagonals, sites):
        total = sum(
            table.jump[a, b, s] for (a, b), s in zip(pairwise(diagonals), sites, strict=True)
        )
        return total + sum(
            table.earned[diagonals[sum(site <= i for site in sites)], i] for i in range(1, length)
        )

    best = max(
        worth((0, *middle, 1), sites)
        for count in range(1, max_shifts + 1)
        for middle in permutations((2, 3), count - 1)
        for sites in combinations(range(length + 2), count)
    )
    assert table.score[alignment.LAST] == pytest.approx(best, abs=1e-3)
    assert peptidoform.shifts == min(max_shifts, 2)
    assert peptidoform.mass[: peptidoform.shifts].sum() == pytest.approx(sum(SHIFTS.values()))


def test_a_diagonal_scores_each_cleavage_as_its_two_fragments_do(buffers):
    table, ladder, delta = record(alignment.Alignment), buffers.ladder, sum(SHIFTS.values())
    context = buffers.spectrum, ladder, buffers.priors
    alignment.begin_alignment(table, *context, 500.0)  # what it keeps must suit any other shift
    alignment.begin_alignment(table, *context, delta)
    alignment.add_diagonal(table, *context, SHIFTS[3], 0.003)
    for diagonal, offset in enumerate((0, delta, SHIFTS[3])):
        prefixes = ladder.prefix[1 : len(PEPTIDE)] + offset
        expected = [
            sum(
                match_fragment(buffers.spectrum, ladder, side, i, mass, 1.0, False)
                for side, mass in enumerate((prefix, ladder.mass - WATER + delta - prefix))
            )
            for i, prefix in enumerate(prefixes, 1)
        ]
        assert sum(expected) > 3
        assert table.earned[diagonal, 1 : len(PEPTIDE)] == pytest.approx(expected)


@pytest.mark.parametrize("size", [3, 4])
def test_tags_are_the_best_paths_of_the_graph(buffers, size):
    scratch = candidate_buffers(buffers.rules)
    graph, tags = scratch.graph, np.zeros(6, np.int64)
    spectrum_graph.find_nodes(graph, buffers.spectrum, buffers.rules)
    spectrum_graph.find_edges(graph, buffers.rules, scratch.by_mass)
    paths = [(graph.gain[node], node, "") for node in range(graph.nodes)]
    for _ in range(size):
        paths = [
            (
                worth + graph.worth[node, e],
                graph.target[node, e],
                word + ALPHABET[graph.code[node, e]],
            )
            for worth, node, word in paths
            for e in range(graph.edges[node])
        ]
    count = spectrum_graph.best_tags(graph, size, tags)
    expected = sorted((worth for worth, *_ in paths), reverse=True)[:6]
    assert [packed_score.py_func(int(tag)) for tag in tags[:count]] == pytest.approx(
        expected, abs=0.01
    )
    assert any(word in PEPTIDE for *_, word in paths)


def test_the_graph_of_the_heaviest_precursor_is_in_order(lab):
    rules = SearchSpace(parse_enzyme("trypsin"), parse_fixed(["none"])).rules()
    spectra = lab.simulate([lab.Truth("WYWRWYFWYH" * 5 + "WYWRWYFK", charge=6)])
    run, scratch = prepare_run(spectra, Acquisition(PPM, PPM), rules), candidate_buffers(rules)
    spectrum.load_spectrum(scratch.spectrum, run.queries, 0, 6, run.model)
    spectrum_graph.find_nodes(scratch.graph, scratch.spectrum, rules)
    masses = scratch.graph.mass[: scratch.graph.nodes, 0]
    assert masses[-1] > 9500
    assert np.all(np.diff(masses) > 0)


def test_edges_join_all_nodes_that_lie_a_residue_apart(buffers):
    scratch = candidate_buffers(buffers.rules)
    graph = scratch.graph
    spectrum_graph.find_nodes(graph, buffers.spectrum, buffers.rules)
    spectrum_graph.find_edges(graph, buffers.rules, scratch.by_mass)
    expected = {
        (a, b, code)
        for a, b in combinations(range(graph.nodes), 2)
        for code in scratch.by_mass
        if np.abs(np.abs(graph.mass[b] - graph.mass[a]) - buffers.rules.residue_mass[code]).min()
        < 2.5 * (graph.own_scale[a] + graph.own_scale[b])
    }
    found = {
        (a, graph.target[a, edge], graph.code[a, edge])
        for a in range(graph.nodes)
        for edge in range(graph.edges[a])
    }
    assert len(expected) > len(PEPTIDE) / 2
    assert found == expected
    assert not graph.first_near.any()


def test_a_peaks_best_gain_is_its_rough_logarithm(buffers):
    own = buffers.spectrum
    sharpness = 0.3 / (own.scale[: own.peaks, None] * (own.mass / 112 - 1))
    exact = ions.PEAK_WEIGHT * np.log1p(own.odds[: own.peaks, : ions.MAIN_TYPES] * sharpness)
    assert exact.max() > 3
    assert own.gain[: own.peaks, : ions.MAIN_TYPES] == pytest.approx(exact, abs=0.006)
