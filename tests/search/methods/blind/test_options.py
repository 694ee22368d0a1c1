"""Instruments, labels and settings other than the usual."""

import re

import numpy as np
import pytest

from ptmdb.settings import parse_fixed
from ptmdb.workflows.search.advice import SharedShifts
from ptmdb.workflows.search.summary import AcceptedMatches

TMT = 229.162932


def share_right(truths, matches, accepted=True):
    return np.mean(
        [
            bool(match and match.sequence == truth.sequence and (match.is_accepted or not accepted))
            for truth, match in zip(truths, matches, strict=True)
        ]
    )


@pytest.fixture(scope="module")
def mixed(lab):
    """Every fourth peptide has an unknown shift."""
    return [
        lab.Truth(peptide, {5: 60.0 + i} if i % 4 == 0 else {}, charge=2 + (i % 3 == 0))
        for i, peptide in enumerate(lab.peptides[:240])
    ]


def test_threads_and_index_parts_change_nothing(lab, mixed, search_runs):
    runs = [lab.simulate(mixed[:100]), lab.simulate(mixed[100:], error=0.1)]
    usual = search_runs(runs, lab.proteins, threads=2)
    assert search_runs(runs, lab.proteins, threads=1) == usual
    in_parts = search_runs(runs, lab.proteins, parts=3).tables["matches"]
    assert in_parts["peptidoform"] == usual.tables["matches"]["peptidoform"]


def test_tolerances_and_offsets_are_measured_for_each_run(lab, mixed, search_runs):
    runs = [
        lab.simulate(mixed, offset=12e-6),
        lab.simulate(mixed, error=0.1),
        lab.simulate(mixed[:3]),
    ]
    sharp, trap, sparse = search_runs(runs, lab.proteins).searched
    assert (sharp.fragment_unit, trap.fragment_unit) == ("ppm", "Da")
    assert sharp.fragment_tolerance <= 25
    assert (sharp.fragment_offset, sharp.precursor_offset) == pytest.approx((12, 12), abs=1)
    assert 0.3 <= trap.fragment_tolerance <= 0.6
    assert [run.tolerance_source for run in (sharp, sparse)] == ["measured", "fallback"]


def test_precursors_of_low_accuracy_are_noticed(lab, search_runs):
    errors = np.random.default_rng(0).normal(0.1, 0.15, 200)
    truths = [lab.Truth(p, precursor_error=e) for p, e in zip(lab.peptides, errors, strict=False)]
    result = search_runs([lab.simulate(truths, error=0.1)], lab.proteins)
    assert result.searched[0].precursor_tolerance > 300
    assert result.tables["matches"]["psm_class"].to_pylist().count("unshifted") > 190


def test_ion_trap_spectra_of_unknown_charge(lab, mixed, search_spectra):
    matches = search_spectra(lab.simulate(mixed, error=0.1, charges=False), lab.proteins)
    assert share_right(mixed, matches) > 0.85
    assert np.mean([m.charge == t.charge for t, m in zip(mixed, matches, strict=True)]) > 0.9


def test_etd_is_taken_from_the_file_or_the_option(lab, mixed, search_spectra):
    spectra = lab.simulate(mixed, activation=3)
    unmarked = spectra._replace(activation=np.zeros(spectra.size, np.uint8))
    for matches in (
        search_spectra(spectra, lab.proteins),
        search_spectra(unmarked, lab.proteins, activation="etd"),
    ):
        assert share_right(mixed, matches) > 0.93
        assert sum(not match.shifts for match in matches) > 170


def test_tmt_as_a_fixed_modification(lab, search_spectra):
    truths = [
        lab.Truth(p, {0: TMT} | {i: TMT for i, letter in enumerate(p, 1) if letter == "K"})
        for p in lab.peptides[:200]
        if p[0] != "K"
    ]
    fixed = ("Carbamidomethyl", f"{TMT}@K,N-term")
    matches = search_spectra(lab.simulate(truths), lab.proteins, fixed=fixed)
    assert share_right(truths, matches) > 0.97
    assert sum(bool(match.shifts) for match in matches) <= 2
    assert all(match.peptidoform.startswith("[+229.1629]-") for match in matches)


def test_no_enzyme(lab, search_spectra):
    truths = [
        lab.Truth(protein[start : start + 12], {9: 123.4} if start == 50 else {})
        for protein in lab.proteins[:60]
        for start in (10, 50, 90)
    ]
    matches = search_spectra(lab.simulate(truths), lab.proteins, termini=0)
    assert share_right(truths, matches) > 0.9


def test_another_enzyme_and_rare_residues(lab, search_spectra):
    truths = [lab.Truth("DAUGFLKVTSOYR", seen=1)]
    proteins = [*lab.proteins[:20], "MAAGDAUGFLKVTSOYRDGG"]
    (match,) = search_spectra(lab.simulate(truths), proteins, enzyme="asp-n", termini=2)
    assert (match.sequence, match.termini, match.shifts) == (truths[0].sequence, 2, [])


def test_the_number_and_range_of_shifts_are_bounded(lab, search_spectra):
    long = [peptide for peptide in lab.peptides if len(peptide) > 14][:30]
    truths = [lab.Truth(p, {3: 100.0 + i, 11: 55.5}, seen=1) for i, p in enumerate(long)]
    truths += [lab.Truth(p, {6: 700.0 + i}, seen=1) for i, p in enumerate(long)]
    spectra = lab.simulate(truths)
    wide = search_spectra(spectra, lab.proteins, max_shift=800)
    counts = [len(match.shifts) if match else 0 for match in wide]
    assert np.mean([n == len(t.shifts) for t, n in zip(truths, counts, strict=True)]) > 0.9
    limits = {"min_shift": -50, "max_shift": 500}
    narrow = [m for m in search_spectra(spectra, lab.proteins, max_shifts=1, **limits) if m]
    assert max(len(match.shifts) for match in narrow) == 1
    assert all(-50.1 < shift.mass < 500.1 for match in narrow for shift in match.shifts)
    summed = [m.delta_mass for m in search_spectra(spectra, lab.proteins, max_shift=140) if m]
    assert max(summed) < 140.1
    assert not any(m and m.shifts for m in search_spectra(spectra, lab.proteins, max_shifts=0))


def test_a_small_search_ranks_its_matches_and_claims_little(lab, search_spectra):
    truths = [lab.Truth(peptide) for peptide in lab.tryptic(lab.proteins[:3])[:25]]
    matches = search_spectra(lab.simulate(truths), lab.proteins[:3])
    assert share_right(truths, matches, accepted=False) == 1
    assert min(match.q_value for match in matches) >= 1 / len(truths)
    assert min(match.pep for match in matches) > 0


def test_decoys_are_fair_to_ready_digested_peptides(lab, search_spectra):
    foreign = [lab.Truth(peptide) for peptide in lab.tryptic(lab.random_proteins(40, seed=9))]
    matches = search_spectra(lab.simulate(foreign), lab.tryptic(lab.proteins))
    assert 0.4 < np.mean([match.is_decoy for match in matches if match]) < 0.6
    assert not any(match and match.is_accepted for match in matches)


def test_entrapment_peptides_catch_half_of_the_wrong_targets(lab, mixed, search_spectra):
    foreign = [lab.Truth(peptide) for peptide in lab.tryptic(lab.random_proteins(40, seed=9))]
    matches = search_spectra(lab.simulate(mixed + foreign), lab.proteins, entrapment=True)
    assert share_right(mixed, matches[: len(mixed)]) > 0.93
    wrong = [match for match in matches[len(mixed) :] if match and not match.is_decoy]
    assert 0.35 < np.mean([match.is_entrapment for match in wrong]) < 0.65


def test_spectra_that_cannot_be_searched_are_counted(lab, search_runs):
    spectra = lab.simulate(
        [lab.Truth("AK"), lab.Truth("G" * 200), lab.Truth("A" * 9, seen=0)], noise=5
    )
    result = search_runs([spectra], lab.proteins[:3])
    assert sum(result.skipped[0].values()) == 3
    assert result.tables["matches"].num_rows == 0


def test_a_forgotten_label_and_another_alkylation_are_pointed_out(lab, search_runs):
    def shifts(peptide):
        by_letter = {"K": TMT, "C": 45.987721 - 57.021464}
        return {0: TMT} | {i: by_letter[r] for i, r in enumerate(peptide, 1) if r in by_letter}

    def advice(truths):
        tables = search_runs([lab.simulate(truths)], lab.proteins).tables
        shared = SharedShifts()
        shared.add(AcceptedMatches(0.01).add(tables["matches"])[0], tables["match_shifts"])
        return shared.advice(parse_fixed(["57.021464@C"]))

    peptides = [peptide for peptide in lab.peptides if peptide[0] not in "KC"]
    options = re.findall(r"--fixed (\S+)", advice([lab.Truth(p, shifts(p)) for p in peptides]))
    assert dict(parse_fixed(options).masses) == pytest.approx(
        {"C": 45.9877, "K": TMT, "N-term": TMT}, abs=0.003
    )
    assert advice([lab.Truth(peptide) for peptide in peptides]) is None
