"""Contaminants, and proteins of another species."""

import re

import pytest

from ptmdb import Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.reports.species import other_species_warning
from ptmdb.seeds import contaminants
from tests import simulated_files
from tests.search.conftest import Truth, simulate
from tests.simulated_files import PEPTIDES, PROTEINS, SETTINGS

SHIPPED = read_proteins([contaminants.fasta()])
SEQUENCES = dict(zip(SHIPPED.accessions, SHIPPED.sequences, strict=True))
ALBUMIN, SHARED, KERATIN = "LVNELTEFAK", "HLVDEPQNLIK", "SLDLDSIIAEVK"


def column(store, query):
    return store.sql(query)[0].to_pylist()


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contaminated")
    own = {f"sp|P{n}|SIM": one for n, one in enumerate(PROTEINS)} | {
        "sp|P04264|MINE a later version": SEQUENCES["CON__P04264"] + "GG",
        "trypsin under another name": SEQUENCES["CON__P00761"],
        "sharer": f"MAAAK{SHARED}GGGR",
        "contam_sp|P02662|CASEIN": "MKYLGYLEQLLRLK",
    }
    (folder / "own.fasta").write_text("".join(f">{name}\n{one}\n" for name, one in own.items()))
    truths = [Truth(one, {}) for one in [*PEPTIDES[:150], ALBUMIN, SHARED, KERATIN, "YLGYLEQLLR"]]
    truths += [Truth(ALBUMIN, {6: 79.966331}, seen=1)] * 3
    run = simulated_files.write_mgf(folder / "run.mgf", simulate(truths, 1, noise=5))
    return run, folder / "own.fasta"


@pytest.fixture(scope="module")
def store(inputs):
    store = Store(inputs[0].with_name("store.duckdb"))
    store.search(*inputs, **SETTINGS)
    return store


def test_the_shipped_contaminants_are_marked_and_have_accessions():
    assert len(SEQUENCES) == 68
    assert all(re.fullmatch(r"CON__[OPQ]\d\w{3}\d", accession) for accession in SEQUENCES)
    assert not SHIPPED.warnings
    assert "CON__P02768" not in SEQUENCES  # human albumin, a UPS standard


def test_contaminants_are_found_and_flagged(store):
    rows = store.sql("select sequence, proteins, is_contaminant from psms where not is_decoy")
    found = {row["sequence"]: (row["proteins"], row["is_contaminant"]) for row in rows.to_pylist()}
    assert found[ALBUMIN] == ("CON__P02769", True)
    assert found["YLGYLEQLLR"] == ("contam_P02662", True)
    assert found[SHARED] == ("sharer", False)
    assert found[KERATIN] == ("P04264", False)
    flagged = "select distinct {} from {} where is_contaminant order by all"
    assert column(store, flagged.format("accession", "sites")) == ["CON__P02769"]
    assert column(store, flagged.format("accessions", "protein_groups")) == [
        "CON__P02769",
        "contam_P02662",
    ]
    assert column(store, flagged.format("sequence", "peptidoforms")) == [ALBUMIN, "YLGYLEQLLR"]
    assert store.check() == []


def test_the_users_own_copy_wins(store):
    stored = column(store, "select accession from proteins")
    assert set(SEQUENCES) - set(stored) == {"CON__P04264", "CON__P00761", "CON__P02662"}
    assert column(store, "select header from proteins where accession = 'P04264'") == [
        "sp|P04264|MINE a later version"
    ]


def test_contaminants_can_be_left_out(inputs, tmp_path, run_ptmdb):
    store = Store(tmp_path / "store.duckdb")
    done = run_ptmdb("search", store.path, inputs[0], "--fasta", inputs[1], "--no-contaminants")
    assert done.returncode == 0, done.stderr
    assert column(store, "select accession from proteins where is_contaminant") == ["contam_P02662"]


def test_a_peptide_of_an_ordinary_protein_is_no_marked_proteins(made_up, tmp_path):
    *own, shared = made_up.peptides(1, 4)
    proteins = {"Cont_X": "".join([*own, shared]), "Y": f"MK{shared}"}
    hits = [made_up.Hit(one, (made_up.Shift(3, 79.9663),)) for one in (*own, shared)]
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    assert column(store, "select is_contaminant from psms order by psm_id") == [True] * 3 + [False]
    assert column(store, "select accession from sites where not is_contaminant") == ["Y"]


def test_another_species_is_warned_of(inputs, store, tmp_path):
    assert other_species_warning(store.path, 1) is None
    relative = tmp_path / "relative.fasta"
    text = "".join(f">P{n}\n{one}\n" for n, one in enumerate(PROTEINS))
    for peptide in PEPTIDES[:150:3]:
        text = text.replace(peptide, peptide.replace("V", "F", 1))
    relative.write_text(text)
    notes = Store(tmp_path / "store.duckdb").search(inputs[0], relative, **SETTINGS).notes
    assert any("another species" in note and "'run'" in note for note in notes)
