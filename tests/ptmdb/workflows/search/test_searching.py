"""Searching real spectra into a real store."""

import gzip
import re
import shutil
from itertools import pairwise

import pytest
from pyteomics import proforma

from ptmdb import PtmdbError, Store
from ptmdb.formats.spectra.reading import read_run
from ptmdb.seeds import demo

ACCEPTED = "not is_decoy and q_value <= 0.01"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Albumin among 60 other proteins, and its first run cut in two."""
    folder = tmp_path_factory.mktemp("albumin")
    entries = gzip.decompress(demo.fasta().read_bytes()).decode().split("\n>")
    chosen = [entry for entry in entries if "ALBU_BOVIN" in entry] + entries[-60:]
    (folder / "proteins.fasta").write_text("".join(f">{entry.lstrip('>')}\n" for entry in chosen))
    run = read_run(demo.runs()[0]).spectra
    spectra = [
        f"BEGIN IONS\nTITLE=bsa1.{n}\nPEPMASS={run.precursor_mz[n]}\n"
        f"CHARGE={int(run.charges[n]).bit_length() - 1}+\nRTINSECONDS={run.retention_time[n]}\n"
        + "".join(f"{run.mz[i]:.5f} {run.intensity[i]:.5f}\n" for i in range(start, stop))
        + "END IONS\n"
        for n, (start, stop) in enumerate(pairwise(run.offsets))
    ]
    (folder / "runs").mkdir()
    (folder / "runs" / "early.mgf").write_text("".join(spectra[:600]))
    (folder / "runs" / "late.mgf").write_text("".join(spectra[600:]))
    (folder / "few.mgf").write_text("".join(spectra[500:550]))
    return folder


@pytest.fixture(scope="module")
def searched(inputs, run_ptmdb):
    store = inputs / "store.duckdb"
    options = "--experiment", "it's <b>", "--condition", "treated"
    outcome = run_ptmdb(
        "search", store, inputs / "runs", "--fasta", inputs / "proteins.fasta", *options
    )
    assert outcome.returncode == 0, outcome.stderr
    return Store(store), outcome


@pytest.fixture
def store(searched, tmp_path):
    return Store(shutil.copy(searched[0].path, tmp_path))


def test_albumin_and_its_modifications_are_found(searched):
    store, outcome = searched
    matches = store.sql(f"select * from psms where {ACCEPTED}").to_pylist()
    assert len(matches) > 350
    assert sum("P02769" in match["proteins"] for match in matches) > 0.9 * len(matches)
    assert {(m["experiment"], m["sample"]) for m in matches} == {
        ("it's <b>", "early"),
        ("it's <b>", "late"),
    }
    names = store.sql(
        f"select name, residue from psm_shifts join psms using (psm_id) where {ACCEPTED}"
    )
    assert {"name": "Gln->pyro-Glu", "residue": "Q"} in names.to_pylist()
    assert f"{len(matches):,} of 1,120 spectra matched at 1% FDR" in outcome.stdout
    assert re.search(r"early +600 +0 +\d+ +0\.\dDa +\d+ppm +measured", outcome.stdout)
    assert re.search(r"\n *92\.9[56]\d* .* C\b", outcome.stdout)


def test_peptidoforms_are_proforma_and_weigh_what_the_precursor_does(searched):
    query = "select * from psms where not is_coisolated order by score desc limit 300"
    for match in searched[0].sql(query).to_pylist():
        weight = (
            proforma.ProForma.parse(match["peptidoform"]).mass + 1.003355 * match["isotope_error"]
        )
        precursor = (match["precursor_mz"] - 1.007276) * match["charge"]
        assert weight == pytest.approx(precursor, rel=2e-5), match["peptidoform"]


def test_matches_point_at_their_place_in_the_protein(searched):
    query = """select count(*), count_if(substr(p.sequence, start, length(m.sequence)) = m.sequence)
        from psms as m join match_proteins using (psm_id) join proteins as p using (protein_id)
        where not is_decoy"""
    total, right = searched[0].sql(query).to_pylist()[0].values()
    assert right == total > 400


def test_repeating_a_search_changes_nothing(store, inputs, store_contents):
    before = store_contents(store)
    summary = store.search(inputs / "runs", inputs / "proteins.fasta")
    assert (summary.runs, summary.search_id) == ((), 1)
    assert store_contents(store) == before


def test_another_spelling_of_a_setting_is_a_repeat(store, inputs):
    files = inputs / "few.mgf", inputs / "proteins.fasta"
    assert store.search(*files, fixed="57.021464@C").runs
    assert not store.search(*files, fixed="Carbamidomethyl").runs


def test_other_settings_add_a_search_and_reuse_the_digest(store, inputs):
    store.search(inputs / "runs" / "late.mgf", inputs / "proteins.fasta", max_shifts=1)
    assert store.sql("select distinct run, search_id from psms order by 1").to_pydict() == {
        "run": ["early", "late"],
        "search_id": [1, 2],
    }
    assert store.sql("from digests").num_rows == 1


def test_a_small_search_says_what_can_be_claimed(tmp_path, inputs):
    store = Store(tmp_path / "few.duckdb")
    summary = store.search(inputs / "few.mgf", inputs / "proteins.fasta", entrapment=True)
    assert summary.q_value == store.accepted_q_value() > 0.01
    assert "No match reaches 1% FDR" in summary.notes[0]
    condition = re.search("`(.*)`", summary.notes[0])[1]
    count = int(re.search(r"The best (\d+)", summary.notes[0])[1])
    assert store.sql(f"from psms where {condition}").num_rows == count > 5
    assert summary.accepted == summary.runs[0].accepted == count


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.mgf", None, "absent.mgf"),
        ("empty.mgf", "", "empty.mgf"),
        ("cut.mgf", "BEGIN IONS\nPEPMASS=500\n100 1\n", "cut.mgf"),
        ("genes.fasta", ">gene\n" + "ACGT" * 50 + "\n", "genes.fasta.*nucleotide"),
    ],
)
def test_a_bad_file_leaves_the_store_untouched(store, inputs, tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    spectra, fasta = [inputs / "few.mgf"], [inputs / "proteins.fasta"]
    (fasta if name.endswith("fasta") else spectra).append(tmp_path / name)
    before = store.path.read_bytes()
    with pytest.raises(PtmdbError, match=message):
        store.search(spectra, fasta)
    assert store.path.read_bytes() == before
    assert not list(tmp_path.glob("*.cache"))


def test_a_bad_option_is_one_message(tmp_path, run_ptmdb):
    outcome = run_ptmdb("search", tmp_path / "s.duckdb", "a.mgf", "--fasta", "b", "--fixed", "57")
    assert outcome.returncode == 1
    assert outcome.stderr.startswith("Error: --fixed '57'")
    assert (outcome.stderr.count("\n"), list(tmp_path.iterdir())) == (1, [])
