from itertools import permutations

import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError
from ptmdb.catalogue import lookup
from ptmdb.catalogue.entries import entries
from ptmdb.cli.main import app
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS


@pytest.fixture(scope="module")
def catalogue():
    return entries()


def mods(*arguments):
    return CliRunner().invoke(app, ["mods", *map(str, arguments)], catch_exceptions=False).stdout


def test_sources_are_merged_where_they_are_the_same(catalogue, small_store):
    (phospho,) = [entry for entry in catalogue if "O-phospho-L-serine" in entry.synonyms]
    assert phospho.name == "Phospho"
    assert {"Trimethyl", "Propyl", "Ala->Ser"} <= {entry.name for entry in catalogue}
    assert entries(small_store.path) == catalogue
    assert small_store.sql("from catalogue").num_rows == len(catalogue)


def test_every_substitution_is_there(catalogue):
    names = {entry.name for entry in catalogue if entry.is_substitution}
    residues = {"Xle" if name in ("Ile", "Leu") else name for name in THREE_LETTERS.values()}
    assert {f"{old}->{new}" for old, new in permutations(residues, 2)} <= names


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("oxidation", "Oxidation"),
        ("UNIMOD:21", "Phospho"),
        ("79,957@Y", "Sulfo"),
        ("-17.0265@Q", "Gln->pyro-Glu"),
    ],
)
def test_entries_are_found_by_name_or_mass(catalogue, query, first):
    assert lookup.find(catalogue, query, 0.01)[0].name == first


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("C2H2O", 42.010565),
        ("H-1N-1O", 0.984016),
        ("C(-6) 13C(6)", 6.020129),
        ("HexNAc", 203.079373),
        ("ClH-1", 33.961028),
    ],
)
def test_formulas_are_weighed(text, mass):
    assert lookup.parse_formula(text)[1] == pytest.approx(mass, abs=2e-6)


def test_own_entries_are_added_merged_or_refused(small_store):
    assert small_store.add_mod("Probe", formula="C11H10ClNO", sites="K, protein n-term") == "Probe"
    assert small_store.mods("207.045")["sites"].to_pylist() == ["K, Protein N-term"]
    assert small_store.add_mod("My acetyl", formula="C2H2O", sites="KW") == "Acetyl"
    assert "W" in small_store.mods("my acetyl")["sites"][0].as_py()
    for arguments, message in (
        ({"name": "Phospho", "mass": 5}, "already in the catalogue"),
        ({"name": "x", "formula": "C2Qq"}, "Cannot read the formula"),
        ({"name": "x", "mass": 5, "sites": "B"}, "no site"),
        ({"name": "x"}, "needs a formula"),
    ):
        with pytest.raises(PtmdbError, match=message):
            small_store.add_mod(**arguments)


def test_lists_are_saved_written_out_and_loaded(small_store, tmp_path):
    mods("save", small_store.path, "usual", "phospho@ST", "Acetyl@Protein N-term", "UNIMOD:35")
    (tmp_path / "list.txt").write_text("# mine\n\n" + mods("lists", small_store.path, "usual"))
    mods("save", small_store.path, "copy", "--from", tmp_path / "list.txt")
    listed = entries(small_store.path, "copy")
    assert listed == entries(small_store.path, "usual")
    assert [{(s.residue, s.position) for s in entry.sites} for entry in listed[:2]] == [
        {(s.residue, "protein-n-term") for s in listed[0].sites} | {("", "protein-n-term")},
        {("S", "anywhere"), ("T", "anywhere")},
    ]
    assert "Phospho" in mods("find", small_store.path, "79.97", "--list", "copy")
    assert "Ammonia-loss" in mods("find", "-17.027")
    (tmp_path / "list.txt").write_text("Phospho\nOxydation\n")
    with pytest.raises(PtmdbError, match=r"list.txt, line 2: .* Is it Oxidation"):
        small_store.save_mod_list("bad", file=tmp_path / "list.txt")
    with pytest.raises(PtmdbError, match="Its lists are: copy, usual"):
        entries(small_store.path, "bad")
