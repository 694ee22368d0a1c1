"""Searches that are told nothing of the enzyme, the alkylating agent or the labels."""

import json
import re

import numpy as np
import pytest

from ptmdb import Store
from ptmdb.settings import parse_fixed
from ptmdb.workflows.search import checkpoints
from tests.search.conftest import Truth, random_proteins, simulate

PROTEINS = random_proteins(30, seed=5)
TMT, TMTPRO, ITRAQ4, ITRAQ8 = 229.162932, 304.207146, 144.102063, 304.20536
DIMETHYL = (28.0313, 32.056407, 36.07567)
ACETYL, PROPIONYL, CARBAMIDOMETHYL, METHYLTHIO = 42.010565, 56.026215, 57.021464, 45.987721
TRYPSIN = "(?<=[KR])(?!P)"
SETTINGS = {"threads": 1, "contaminants": False}


def digest(sites=TRYPSIN):
    pieces = (piece for protein in PROTEINS for piece in re.split(sites, protein)[1:-1])
    return [piece for piece in pieces if 8 <= len(piece) <= 22][:160]


def labelled(peptide, n_term=0.0, **on_residues):
    """A peptide with these whole masses on its sites. The simulator's cysteines are alkylated."""
    if "C" in on_residues:
        on_residues["C"] -= CARBAMIDOMETHYL
    shifts = {at: on_residues.get(letter, 0.0) for at, letter in enumerate(peptide, 1)}
    return Truth(peptide, {at: mass for at, mass in ({0: n_term} | shifts).items() if mass})


def with_amines(mass, **others):
    return [labelled(peptide, mass, K=mass, **others) for peptide in digest()]


@pytest.fixture(scope="module")
def fasta(tmp_path_factory):
    path = tmp_path_factory.mktemp("proteins") / "proteins.fasta"
    path.write_text("".join(f">sp|P{n}|SIM\n{one}\n" for n, one in enumerate(PROTEINS)))
    return path


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


@pytest.fixture
def write(tmp_path):
    def write(truths, name="run", reporters=(), mz_offset=0.0, **options):
        spectra, lines = simulate(truths, noise=15, **options), []
        for number, truth in enumerate(truths):
            span = slice(*spectra.offsets[number : number + 2])
            precursor = spectra.precursor_mz[number] + mz_offset
            lines += ["BEGIN IONS", f"TITLE={number}", f"PEPMASS={precursor:.5f}"]
            lines += [f"CHARGE={truth.charge}+", *(f"{mz} 20" for mz in reporters)]
            peaks = zip(spectra.mz[span], spectra.intensity[span], strict=True)
            lines += [*(f"{mz:.5f} {height:.2f}" for mz, height in peaks), "END IONS"]
        (tmp_path / f"{name}.mgf").write_text("\n".join(lines) + "\n")
        return tmp_path / f"{name}.mgf"

    return write


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(query).to_pylist()]


def fixed_of(store, run="run"):
    query = f"""select site, mass from fixed_modifications join current_searches using (search_id)
                join runs using (run_id) where name = '{run}'"""
    return dict(rows(store, query))


def stored_settings(store):
    return [json.loads(text) for (text,) in rows(store, "select settings from searches")]


def share_right(store, truths, run="run"):
    """Of the spectra: accepted, with the right sequence and the right mass in the peptidoform."""
    query = f"""select title::int, sequence, peptidoform from psms
                where run = '{run}' and not is_decoy and q_value <= 0.01"""
    right = 0
    for number, sequence, peptidoform in rows(store, query):
        truth = truths[number]
        added = sum(truth.shifts.values()) + CARBAMIDOMETHYL * truth.sequence.count("C")
        written = sum(map(float, re.findall(r"\[([-+][\d.]+)\]", peptidoform)))
        right += sequence == truth.sequence and abs(written - added) < 0.005
    return right / len(truths)


@pytest.mark.parametrize(
    ("label", "agent", "reporters"),
    [
        (TMT, METHYLTHIO, ()),
        (TMTPRO, 125.047679, (126.128, 127.125, 128.134, 130.141, 131.138)),
        (ITRAQ8, CARBAMIDOMETHYL, (113.108, 114.111, 116.112, 117.115, 118.112, 121.122)),
        (ITRAQ4, 71.037114, ()),
        (DIMETHYL[0], 0.0, ()),
        (ACETYL, CARBAMIDOMETHYL, ()),
        (PROPIONYL, CARBAMIDOMETHYL, ()),
    ],
)
def test_a_label_and_an_alkylating_agent(store, write, fasta, label, agent, reporters):
    truths = with_amines(label, C=agent)
    summary = store.search(write(truths, reporters=reporters), fasta, **SETTINGS)
    assert any("reporter ions were read from the MS2" in n for n in summary.notes) == bool(
        reporters
    )
    assert fixed_of(store) == {"N-term": label, "K": label} | ({"C": agent} if agent else {})
    assert share_right(store, truths) > 0.95


@pytest.mark.parametrize(
    ("enzyme", "sites"),
    [
        ("trypsin", TRYPSIN),
        ("lys-c", "(?<=K)(?!P)"),
        ("glu-c", "(?<=E)(?!P)"),
        ("asp-n", "(?=D)"),
        ("chymotrypsin", "(?<=[FLWY])(?!P)"),
        ("trypsin+glu-c", "(?<=[KRE])(?!P)"),
        ("trypsin+asp-n", f"{TRYPSIN}|(?=D)"),
    ],
)
def test_an_enzyme(store, write, fasta, enzyme, sites):
    truths = [Truth(peptide) for peptide in digest(sites)]
    summary = store.search(write(truths), fasta, **SETTINGS)
    assert rows(store, "select enzyme from digests") == [(enzyme,)]
    assert f": {enzyme}; Carbamidomethyl on C." in summary.notes[0]
    assert share_right(store, truths) > 0.95
    assert rows(store, "select median(termini), median(missed_cleavages) from psms") == [(2, 0)]


def test_no_enzyme_unless_termini_are_given(store, write, fasta):
    truths = [Truth(one[start : start + 11]) for one in PROTEINS for start in range(9, 280, 55)]
    summary = store.search(write(truths), fasta, **SETTINGS)
    assert summary.notes[0] == "Recognised: no enzyme; Carbamidomethyl on C."
    assert share_right(store, truths) > 0.9
    store.search(write(truths), fasta, termini=1, **SETTINGS)
    assert [one["termini"] for one in stored_settings(store)] == [0, 1]


@pytest.mark.parametrize("method", ["blind", "tree", "chain"])
@pytest.mark.parametrize(
    ("forms", "names"),
    [
        (
            [{}, {"K": 4.025107, "R": 6.020129}, {"K": 8.014199, "R": 10.008269}],
            {"Label:2H(4)", "Label:13C(6)", "Label:13C(6)15N(2)", "Label:13C(6)15N(4)"},
        ),
        (
            [{"n_term": mass, "K": mass} for mass in DIMETHYL],
            {"Dimethyl:2H(4)", "Dimethyl:2H(6)13C(2)"},
        ),
    ],
)
def test_light_and_heavy_forms_in_one_run(store, write, fasta, method, forms, names):
    truths = [labelled(peptide, **form) for peptide in digest()[:130] for form in forms]
    store.search(write(truths), fasta, method=method, **SETTINGS)
    assert share_right(store, truths) > 0.93
    peaks = rows(store, "select name from shift_peaks where psms >= 10")
    assert {name.split(" in place")[0] for (name,) in peaks} == names


def test_enriched_modifications_are_not_taken_for_labels(store, write, fasta):
    """Acetyl on every inner lysine in one run, and on every N-terminus in the other."""
    peptides = [one for one in digest("(?<=R)(?!P)|(?<=[ALEGV]K)") if "K" in one[:-1]]
    inner = [
        Truth(one, {at: ACETYL for at, letter in enumerate(one[:-1], 1) if letter == "K"})
        for one in peptides
    ]
    first = [labelled(peptide, ACETYL) for peptide in digest()]
    store.search([write(inner, "inner"), write(first, "first")], fasta, **SETTINGS)
    assert fixed_of(store, "inner") == fixed_of(store, "first") == {"C": CARBAMIDOMETHYL}


def test_each_run_has_its_own_and_a_small_one_follows(store, write, fasta, tmp_path, monkeypatch):
    plain, tmt = [Truth(peptide) for peptide in digest()], with_amines(TMT)
    runs = [write(plain, "a"), write(tmt, "b"), write(tmt[:5], "c"), write(plain[:5], "d")]
    with monkeypatch.context() as patch:  # so that the second store resumes from the checkpoint
        patch.setattr(checkpoints.Checkpoint, "discard", lambda _: None)
        summary = store.search(runs, fasta, **SETTINGS)
    assert [fixed_of(store, run).get("K") for run in "abcd"] == [None, TMT, TMT, None]
    assert min(share_right(store, plain, "a"), share_right(store, tmt, "b")) > 0.95
    assert [(run.name, run.spectra) for run in summary.runs][1:3] == [("b", 160), ("c", 5)]
    assert summary.notes[:2] == (
        "Searched with the defaults in a, d: trypsin; Carbamidomethyl on C.",
        "Recognised in b, c: trypsin; Carbamidomethyl on C; TMT6plex on K and N-term.",
    )
    assert dict(parse_fixed(stored_settings(store)[1]["fixed"]).masses) == fixed_of(store, "b")
    assert "nothing changed" in store.search(runs, fasta, **SETTINGS).notes[0]
    store.path.unlink()
    monkeypatch.setattr("ptmdb.workflows.search.preparations.RecognisingSearcher.search", None)
    assert store.search(runs, fasta, **SETTINGS) == summary


@pytest.mark.parametrize("given", [{"fixed": "57.021464@C"}, {"recognition": False}])
def test_what_is_given_is_obeyed_and_calibration_is_not_misled(store, write, fasta, given):
    """Dimethyl, with precursors 10 ppm low, weighs nearly what formyl does."""
    truths = with_amines(DIMETHYL[0])
    summary = store.search(write(truths, offset=-10e-6), fasta, **SETTINGS | given)
    assert fixed_of(store) == {"C": CARBAMIDOMETHYL}
    assert any("--fixed 28.03" in note for note in summary.notes)
    (offsets,) = rows(store, "select precursor_offset, fragment_offset from search_runs")
    assert offsets == pytest.approx((-10, -10), abs=2)
    assert share_right(store, truths) > 0.85


def test_a_given_enzyme_is_obeyed_while_the_label_is_recognised(store, write, fasta):
    truths = [labelled(peptide, TMT, K=TMT) for peptide in digest("(?<=K)(?!P)")]
    store.search(write(truths), fasta, enzyme="trypsin", **SETTINGS)
    assert rows(store, "select enzyme from digests") == [("trypsin",)]
    assert fixed_of(store)["K"] == TMT


@pytest.mark.parametrize(("in_mz", "in_mass"), [(0.2, 0.0), (0.0, -0.3)])
def test_precursors_that_are_off_by_tenths_of_a_dalton(store, write, fasta, in_mz, in_mass):
    truths = [
        truth._replace(charge=2 + number % 2, precursor_error=in_mass)
        for number, truth in enumerate(with_amines(TMT))
    ]
    store.search(write(truths, mz_offset=in_mz), fasta, **SETTINGS)
    assert share_right(store, truths) > 0.95
    ((tolerance, offset),) = rows(
        store, "select precursor_tolerance, precursor_offset from search_runs"
    )
    assert tolerance <= 20
    assert np.isclose(offset * 1500e-6, 2 * in_mz + in_mass, atol=0.005)


def test_a_label_in_an_ion_trap(store, write, fasta):
    store.search(write(with_amines(TMT, C=METHYLTHIO), error=0.1), fasta, **SETTINGS)
    assert fixed_of(store) == {"N-term": TMT, "K": TMT, "C": METHYLTHIO}
