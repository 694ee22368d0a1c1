import csv
import re

import pytest
from pyteomics import mass

from ptmdb import PtmdbError, Store
from ptmdb.formats.proteins.fasta import read_proteins
from tests.paths import SHARED_DATA, needs_shared_data

PROTEIN = "GAVLNDHFQWGKAVSLFGNEWQDGHAVKFGTNLMAEHDWGVAQRNLFYGDAEQWHVGNLD"


def mh(peptide):
    return mass.fast_mass(peptide, charge=1) + 57.021464 * peptide.count("C")


def write_peaks(path, peptides):
    path.write_text("".join(f"{mh(peptide):.4f}\n" for peptide in peptides))
    return path


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "p.fasta").write_text(f">sp|P1|OTHER\nMKWWWWR\n>sp|P2|TEST\n{PROTEIN}\n")
    variant = PROTEIN.replace("GHAV", "GHWV")
    digests = {
        enzyme: write_peaks(tmp_path / f"{enzyme}.txt", re.findall(rule, variant))
        for enzyme, rule in (("trypsin", ".+?(?:[KR]|$)"), ("glu-c", ".+?(?:E|$)"))
    }
    return digests, tmp_path / "p.fasta"


def test_a_fingerprint_can_be_removed(small_store, inputs, store_contents):
    def own_rows():
        return {k: v for k, v in store_contents(small_store).items() if "fingerprint" in k}

    small_store.fingerprint(*inputs)
    before = own_rows()
    second = small_store.fingerprint(*inputs, tolerance="0.1Da").fingerprint_id
    with pytest.raises(PtmdbError, match="on its own"):
        small_store.remove(fingerprint=second, run="a")
    assert small_store.remove(fingerprint=second) == {"fingerprints": 1}
    assert own_rows() == before
    assert small_store.fingerprint(*inputs, tolerance="0.2Da").fingerprint_id == second + 1


@needs_shared_data
def test_connexin_43_of_the_paper(small_store, tmp_path):
    proteins = read_proteins([SHARED_DATA / "proteins" / "human.fasta.gz"])
    human = proteins.sequences[proteins.accessions.index("P17302")]
    hamster = human[:346] + "I" + human[347:]
    (tmp_path / "cx43.fasta").write_text(f">P17302\n{hamster}\n")
    assert hamster[346:362] == "IAAGHELQPLAIVDQR"
    assert mh(hamster[346:362]) == pytest.approx(1730.955, abs=0.001)

    for residue, mz, words in (("M", 1748.911, "Xle->Met"), ("V", 1716.939, "Xle->Val")):
        sample = hamster[:346] + residue + hamster[347:]
        assert mh(sample[346:362]) == pytest.approx(mz, abs=0.001)
        tryptic = re.findall(".*?[KR]|.+", sample)  # it cuts at R362, before a proline
        chymotryptic = re.findall(".*?[FLWY](?!P)|.+", sample)
        at = next(i for i, peptide in enumerate(chymotryptic) if peptide.endswith("AAGHEL"))
        chymotryptic[at : at + 2] = ["".join(chymotryptic[at : at + 2])]  # it misses L353
        digests = {
            enzyme: write_peaks(tmp_path / enzyme, [p for p in peptides if 700 < mh(p) < 3500])
            for enzyme, peptides in (("trypsin", tryptic), ("chymotrypsin", chymotryptic))
        }
        result = small_store.fingerprint(
            digests,
            tmp_path / "cx43.fasta",
            shift_tolerance="0.2Da",
            unimod_tolerance="0.1Da",
            classes="substitutions",
        )
        best = result.shifts.to_pylist()[0]
        assert (best["start"], best["stop"], best["residues"]) == (347, 356, "IAAGHELQPL")
        assert best["mass"] == pytest.approx(mz - 1730.955, abs=0.002)
        assert f"{words} at I347/L353/L356" in f"{best['explanation']} {best['alternatives']}"
        assert mz in [round(target, 3) for target in result.targets["mz"].to_pylist()]


@needs_shared_data
def test_one_protease_finds_collagens_hydroxyproline_and_says_it_is_unconfirmed(small_store):
    folder = SHARED_DATA / "pmf"
    digests = {"trypsin": folder / "collagen_sheep_UcCO18_1.csv"}
    result = small_store.fingerprint(digests, folder / "collagen_sheep.fasta")
    shifts = {row["residues"]: row for row in result.shifts.to_pylist()}
    assert shifts["GVQGPPGPAGPR"]["explanation"].startswith("Oxidation at P")  # ZooMS's marker P1
    assert {row["status"] for row in shifts.values()} == {"unconfirmed"}
    assert "unconfirmed" in result.warnings[-1]
    assert all(0.05 < share < 0.5 for share in result.coverage["coverage"].to_pylist())


def test_a_comparison_is_stored_once_with_all_that_a_page_draws(
    small_store, inputs, store_contents
):
    result = small_store.fingerprint(*inputs, tolerance="0.02Da", name="=variant")
    (shift,) = small_store.sql("from fingerprint_shifts").to_pylist()
    assert [shift[k] for k in ("accession", "start", "stop", "residues")] == [
        "P2",
        21,
        28,
        "WQDGHAVK",
    ]
    assert "Ala->Trp at A26" in f"{shift['explanation']} {shift['alternatives']}"
    spans = [(row["enzyme"], row["start"], row["stop"]) for row in result.evidence.to_pylist()]
    assert spans == [("trypsin", 13, 28), ("glu-c", 21, 36)]
    seen = {p["sequence"]: p["seen_as"] for p in result.peptides.to_pylist() if p["seen_as"]}
    assert (seen["GAVLNDHFQWGK"], seen["AVSLFGNEWQDGHAVK"]) == (["unmodified"], ["shifted"])
    tryptic = [list(row.values())[2:5] for row in result.coverage.to_pylist()[:2]]
    assert tryptic == [["P1", 0, 0], ["P2", 44 / 60, 1]]

    before = store_contents(small_store)
    again = small_store.fingerprint(*inputs, tolerance="0.02Da", name="=variant")
    assert store_contents(small_store) == before
    assert again == result == small_store.stored_fingerprint(result.fingerprint_id)
    (listed,) = small_store.fingerprints().to_pylist()
    assert (listed["name"], listed["enzymes"], listed["shifts"]) == ("=variant", "trypsin;glu-c", 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": "magic"}, "no class"),
        ({"proteins": "P9"}, "no protein 'P9'"),
        ({"min_shift": 300}, "least shift"),
        ({"tolerance": "5Da"}, "too wide"),
        ({"shift_tolerance": "0.2"}, "--shift-tolerance"),
    ],
)
def test_bad_settings_make_no_store(tmp_path, inputs, options, message):
    with pytest.raises(PtmdbError, match=message):
        Store(tmp_path / "new.duckdb").fingerprint(*inputs, **options)
    assert not (tmp_path / "new.duckdb").exists()


def test_the_command_writes_a_target_list(small_store, inputs, tmp_path, run_ptmdb):
    digests = [word for pair in inputs[0].items() for word in ("--digest", "{}={}".format(*pair))]
    options = ["--fasta", inputs[1], "--protein", "P2", "--targets", tmp_path / "targets.csv"]
    done = run_ptmdb("fingerprint", small_store.path, *digests, *options)
    assert done.returncode == 0, done.stderr
    assert re.search(r"P2 +21 +28 +115\.042", done.stdout)
    targets = list(csv.DictReader((tmp_path / "targets.csv").read_text().splitlines()))
    expected = [mh("AVSLFGNEWQDGHWVK"), mh("WQDGHWVKFGTNLMAE")]
    assert [float(row["mz"]) for row in targets] == pytest.approx(expected)
