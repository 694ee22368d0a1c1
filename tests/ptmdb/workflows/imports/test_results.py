import csv
import gzip
import random

import pytest
from pyteomics import auxiliary, mass

from ptmdb import Store
from ptmdb.errors import PtmdbError
from ptmdb.formats.results.hits import Hit
from ptmdb.formats.spectra.reading import read_run
from ptmdb.store import imports
from ptmdb.workflows.imports import error_rates
from ptmdb.workflows.imports.runs import RunIndex
from tests.paths import SHARED_DATA, skip_without_shared_data

RESULTS = SHARED_DATA / "search-results"
HEADER = "peptide proteins filename scannr rank label expmass calcmass charge hyperscore"


def sage(path, *rows):
    """Rows are peptide, protein, title, precursor m/z and score, and perhaps a rank."""
    lines = [HEADER.replace(" ", "\t")]
    for peptide, protein, title, mz, score, *rank in rows:
        observed = (mz - 1.007276) * 2
        calculated = mass.fast_mass(peptide)
        cells = peptide, protein, "a.mgf", title, *(rank or [1]), 1, observed, calculated, 2, score
        lines.append("\t".join(map(str, cells)))
    path.write_text("\n".join(lines) + "\n")
    return path


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(query).to_pylist()]


def test_an_import_without_proteins_is_not_listed_with_those_of_another(tmp_path):
    store = Store(tmp_path / "store.duckdb")
    store.import_files(
        [sage(tmp_path / f"{n}.tsv", ("ALFMEK", "P9", "a", 377.69, n)) for n in (1, 2)]
    )
    assert store.contents("searches")["proteins"].to_pylist() == ["none", "none"]


def test_an_import_joins_the_run_and_proteins_of_a_search(small_store, tmp_path, store_contents):
    file = sage(
        tmp_path / "r.tsv",
        ("ALFMEK", "sp|P2|TWO;P9", "a.oxidised", 377.69, 30),
        ("TESTK", "P1", "a.oxidised", 377.69, 20, 2),
    )
    (report,) = small_store.import_files(file, assume_fdr=0.01)
    assert (report.search_id, report.warnings) == (2, ())
    query = "select run, spectrum_id, proteins, psm_class, q_value, ion_coverage from all_psms"
    assert rows(small_store, f"{query} where method = 'import'") == [
        ("a", 1, "P2;P9", "imported", 0.01, None)
    ]
    assert rows(small_store, "select distinct method from psms") == [("blind",)]
    places = "select accession, start from match_proteins join proteins using (protein_id)"
    assert rows(small_store, f"{places} where psm_id = 5") == [("P2", 4)]
    assert rows(small_store, "select sequence from runner_ups where psm_id = 5") == [("TESTK",)]
    assert rows(small_store, "select format, error_rates from imports") == [("Sage", "assumed")]
    before = store_contents(small_store)
    (again,) = small_store.import_files(file, assume_fdr=0.01)
    assert "already imported" in again.summary
    assert store_contents(small_store) == before


def test_measured_masses_of_one_modification_make_one_peak(tmp_path):
    rng = random.Random(1)
    peptides = [f"{''.join(rng.choices('ADEFGNSTV', k=7))}MK" for _ in range(60)]
    (tmp_path / "p.fasta").write_text(f">P1\n{''.join(peptides)}\n")
    lines = [HEADER.replace(" ", "\t")]
    for scan, peptide in enumerate(peptides, 1):
        shift = 15.9949 + (0, -0.0018, 0.0018)[scan % 3]
        weight = mass.fast_mass(peptide) + shift
        cells = f"{peptide[:-1]}[+{shift:.4f}]K", "P1", "a.mgf", scan, 1, 1, weight, weight, 2, 30
        lines.append("\t".join(map(str, cells)))
    (tmp_path / "r.tsv").write_text("\n".join(lines) + "\n")
    store = Store(tmp_path / "store.duckdb")
    store.import_files(tmp_path / "r.tsv", fasta=tmp_path / "p.fasta", assume_fdr=0.01)
    assert rows(store, "select name, psms from shift_peaks where psms > 0") == [("Oxidation", 60)]
    assert rows(store, "select count(distinct mass) from psm_shifts") == [(3,)]


def test_another_run_of_the_same_name_stays_apart(small_store, tmp_path):
    file = sage(tmp_path / "r.tsv", ("AIFMEK", "P1", "a.oxidised", 600.0, 30))
    (report,) = small_store.import_files(file)
    assert rows(small_store, "select run, q_value from psms where method = 'import'") == [
        ("a (2)", None)
    ]
    assert "another run named a" in report.warnings[0]
    assert "no match counts as accepted" in report.warnings[1]


def test_two_files_of_one_run_share_its_spectra(tmp_path):
    one, two, three = (("AIFMEK", "P1", f"scan={scan}", 369.69 + scan, 30) for scan in (1, 2, 3))
    store = Store(tmp_path / "s.duckdb")
    store.import_files([sage(tmp_path / "1.tsv", one, two), sage(tmp_path / "2.tsv", three, two)])
    assert rows(store, "select name, spectra from runs") == [("a", 3)]
    assert rows(store, "select search_id, scan from psms order by scan") == [(2, 2), (2, 3)]


def test_files_commit_together_or_not_at_all(small_store, tmp_path, store_contents, monkeypatch):
    good = sage(tmp_path / "good.tsv", ("AIFMEK", "P1", "scan=1", 369.69, 30))
    bad = sage(tmp_path / "bad.tsv", ("AIFMEK", "P1", "scan=1", 369.69, "high"))
    other = sage(tmp_path / "other.tsv", ("AIFMEK", "P1", "scan=2", 369.69, 20))
    before = store_contents(small_store)
    with pytest.raises(PtmdbError, match=r"bad\.tsv, line 2"):
        small_store.import_files([good, bad])
    write = imports.write_import

    def write_only_one(*arguments):
        stored = write(*arguments)
        if stored.search_id == 3:
            raise KeyboardInterrupt
        return stored

    monkeypatch.setattr(imports, "write_import", write_only_one)
    with pytest.raises(KeyboardInterrupt):
        small_store.import_files([good, other])
    assert store_contents(small_store) == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.fasta", ">P1\nPEPTIDEK\n", "--fasta"),
        ("s.mgf", "BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n", "--spectra"),
        ("t.csv", "a,b\n1,2\n", "no format that can be imported"),
        ("e.tsv", HEADER.replace(" ", "\t") + "\n", "holds no match"),
    ],
)
def test_what_is_no_result(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(PtmdbError, match=f"{name}.*{message}"):
        Store(tmp_path / "s.duckdb").import_files(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_wrong_spectra_are_refused(tmp_path):
    (tmp_path / "a.mgf").write_text("BEGIN IONS\nSCANS=1\nPEPMASS=500\n100 1\nEND IONS\n")
    file = sage(tmp_path / "r.tsv", ("AIFMEK", "P1", "scan=1", 369.69, 30))
    with pytest.raises(PtmdbError, match=r"a\.mgf: these are not the spectra"):
        Store(tmp_path / "s.duckdb").import_files(file, spectra=tmp_path / "a.mgf")


def test_equally_scored_isomers_leave_a_shift_unplaced(tmp_path):
    total = mass.fast_mass("ASTYK") + 79.9663
    lines = [HEADER.replace(" ", "\t")]
    for scan, place, score in [(1, 2, 30), (1, 3, 30), (1, 4, 29), (2, 2, 30), (2, 3, 29)]:
        peptide = f"{'ASTYK'[:place]}[+79.9663]{'ASTYK'[place:]}"
        cells = peptide, "P1", "a.mgf", f"scan={scan}", place - 1, 1, total, total, 2, score
        lines.append("\t".join(map(str, cells)))
    (tmp_path / "r.tsv").write_text("\n".join(lines) + "\n")
    store = Store(tmp_path / "s.duckdb")
    store.import_files(tmp_path / "r.tsv")
    assert rows(store, "select psm_id, position from psm_shifts order by 1") == [(1, None), (2, 2)]
    assert rows(store, "select psm_id, position, probability from shift_sites order by all") == [
        (1, 2, 0.5),
        (1, 3, 0.5),
    ]


def test_a_folder_gives_each_search_once(tmp_path):
    folder = tmp_path / "out"
    for name in ("liver", "kidney", ".trash", "run.d"):
        (folder / name).mkdir(parents=True)
    (folder / "liver/psm.tsv").write_text(
        "Spectrum\tPeptide\tCharge\tObserved M/Z\tDelta Mass\tAssigned Modifications\n"
        "liver.1.1.2\tAIFMEK\t2\t369.69\t0\n"
    )
    (folder / "liver/interact-liver_rank1.pep.xml").write_text("<msms_pipeline_analysis>")
    (folder / "liver/spleen.tsv").write_text(
        "scannum\tpeptide\tcharge\tmassdiff\tprecursor_neutral_mass\tmodification_info\n"
        "1\tAIFMEK\t2\t0\t737.378\n"
    )
    (folder / "msmsScans.txt").write_text(
        "Raw file\tScan number\tIdentified\tModified sequence\tCharge\tm/z\na\t1\t-\t\t2\t500\n"
    )
    (folder / "a.mgf").write_text("BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n")
    (folder / "model.bin").write_bytes(bytes(range(256)))
    for name in ("kidney/r.sage.tsv", "kidney/r.txt", ".trash/r.tsv", "run.d/r.tsv"):
        sage(folder / name, ("AIFMEK", "P1", "scan=1", 369.69, 30))
    store = Store(tmp_path / "s.duckdb")
    reports = store.import_files([folder, folder / "liver/psm.tsv"], assume_fdr=0.01)
    assert [report.file.name for report in reports] == ["r.sage.tsv", "psm.tsv", "spleen.tsv"]
    assert [warning.rpartition(": ")[2] for warning in reports[2].warnings[-2:]] == [
        "kidney/r.txt, liver/interact-liver_rank1.pep.xml.",
        "model.bin, msmsScans.txt.",
    ]
    assert rows(store, "select run from psms order by run") == [("a",), ("liver",), ("spleen",)]
    (tmp_path / "empty").mkdir()
    with pytest.raises(PtmdbError, match="empty: nothing in this folder"):
        store.import_files(tmp_path / "empty")


def test_a_peak_list_without_scan_numbers_is_counted_from_one(tmp_path):
    text = "".join(f"BEGIN IONS\nPEPMASS={mz}\n9 1\nEND IONS\n" for mz in (500.25, 500.75))
    (path := tmp_path / "a.mgf").write_text(text)
    hits = [Hit(1, "AK", 2, 500.75, scan=scan) for scan in (1, 2, 3)]
    assert RunIndex.of("a", path, read_run(path)).link(hits) == [None, 1, None]


def scored(name, value, is_decoy=False):
    return Hit(1, "AK", 2, 500.0, is_decoy=is_decoy, scores={name: value})


def test_q_values_agree_with_pyteomics():
    draw = random.Random(3)
    hits = [scored("XCorr", round(draw.gauss(3, 2), 1)) for _ in range(400)]
    hits += [scored("XCorr", round(draw.gauss(0, 1), 1), True) for _ in range(100)]
    hits.sort(key=lambda hit: -hit.scores["XCorr"])
    expected = auxiliary.qvalues(
        hits,
        key=lambda hit: -hit.scores["XCorr"],
        is_decoy=lambda hit: hit.is_decoy,
        remove_decoy=False,
        formula=1,
        correction=1,
    )
    rates = error_rates.estimate(hits, ["unshifted"] * len(hits), "XCorr", None)
    assert rates.q_values == pytest.approx(expected["q"])


def test_errors_among_open_shifts_do_not_hide_behind_the_rest():
    hits = [scored("XCorr", 5.0)] * 1000 + [scored("XCorr", 5.0, n < 3) for n in range(13)]
    q_values = error_rates.estimate(hits, ["unshifted"] * 1000 + ["open"] * 13, "XCorr", None)[0]
    assert (q_values[0], q_values[-1]) == pytest.approx((4 / 1010, 4 / 10))


def test_without_decoys_a_q_value_is_the_mean_pep():
    hits = [scored("PEP", pep) for pep in (0.3, 0.0, 0.03, 0.03)]
    rates = error_rates.estimate(hits, ["unshifted"] * 4, "PEP", 0.5)
    assert (rates.origin, rates.q_values) == ("imported", pytest.approx([0.09, 0, 0.02, 0.02]))


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    skip_without_shared_data()
    store = Store(tmp_path_factory.mktemp("public") / "s.duckdb")
    return store, {
        one.file.name: one.search_id for one in store.import_files(sorted(RESULTS.iterdir()))
    }


def test_public_files(public):
    store, searches = public
    query = """select count(*), count(*) filter (is_decoy), any_value(error_rates)
        from all_psms join imports using (search_id) where search_id = {}"""
    assert {name: rows(store, query.format(search))[0] for name, search in searches.items()} == {
        "comet_BSA.mzid": (60, 0, "none"),
        "comet_PXD035029_head.pepXML.gz": (182, 0, "imported"),
        "fragpipe_closed_iodination.psm.tsv": (1500, 0, "imported"),
        "fragpipe_open.psm.tsv": (637, 0, "imported"),
        "fragpipe_terminal_mods.psm.tsv": (5, 0, "imported"),
        "galaxyp.msms.txt": (16, 0, "imported"),
        "maxquant.mztab": (390, 2, "recomputed"),
        "msfragger3_BSA_wide_window.tsv": (780, 0, "none"),
        "msfragger_open.pep.xml.gz": (676, 21, "recomputed"),
        "msgfplus_BSA.mzid": (91, 0, "none"),
        "psm_utils.msms.txt": (5, 2, "recomputed"),
        "psm_utils.results.sage.tsv": (1, 0, "imported"),
        "sage_v0_14.results.sage.tsv": (19, 0, "imported"),
        "xtandem_Creinhardtii.t.xml": (76, 41, "recomputed"),
    }
    comet = gzip.decompress((RESULTS / "comet_PXD035029_head.pepXML.gz").read_bytes())
    phosphoserines = "select count(*) from all_psm_shifts where name = 'Phospho' and residue = 'S'"
    assert rows(store, phosphoserines) == [(comet.count(b'mass="166.998359"/>'),)]


def test_an_open_search_keeps_its_masses_and_positions_in_both_of_its_files(public):
    store, searches = public
    query = """select title, peptide_mass + delta_mass, list(position order by shift)
        from all_psms left join all_psm_shifts using (psm_id) where search_id = {} group by 1, 2"""
    table, xml = (
        {title: rest for title, *rest in rows(store, query.format(searches[name]))}
        for name in ("fragpipe_open.psm.tsv", "msfragger_open.pep.xml.gz")
    )
    with (RESULTS / "fragpipe_open.psm.tsv").open() as file:
        listed = list(csv.DictReader(file, delimiter="\t"))
    shifted = [row for row in listed if abs(float(row["Delta Mass"])) > 4]
    assert len(shifted) > 200
    for row in shifted:
        total, positions = table[row["Spectrum"]]
        assert total == pytest.approx(float(row["Calibrated Observed Mass"]), abs=0.002)
        assert xml[row["Spectrum"]] == [pytest.approx(total, abs=0.002), positions]
        best = [at for at, aa in enumerate(row["MSFragger Localization"], 1) if aa.islower()]
        assert (best[0] if len(best) == 1 else None) in positions


def test_spectra_that_lost_their_names_are_found_by_time_and_precursor(tmp_path):
    blocks = [(500.25, 60), (500.25, 90), (500.27, 90)]
    text = "".join(f"BEGIN IONS\nPEPMASS={m}\nRTINSECONDS={t}\n9 1\nEND IONS\n" for m, t in blocks)
    (path := tmp_path / "converted.mgf").write_text(text)
    index = RunIndex.of("converted", path, read_run(path))
    hits = [Hit(1, "AK", 2, 500.2503, scan=77, retention_time=time) for time in (90.2, 75, None)]
    assert index.link(hits) == [1, None, None]
