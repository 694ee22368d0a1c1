"""Each format is read back by another parser than ours, and then by ours."""

import csv
import gzip
import re
import socket
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree
from pyarrow import parquet
from pyteomics import fasta, mass, mgf, mztab, pepxml

from ptmdb import Store
from ptmdb.errors import PtmdbError
from ptmdb.formats.exports import tables
from ptmdb.formats.exports.matches import Match, RunInfo, Search, Shift
from ptmdb.reports.exports import files, matches
from ptmdb.search.chemistry.modifications import FixedModifications

PSIMS = Path(find_spec("psims").origin).parent
TITLE = '=1+1 <"é"> & more'
CAM, TMT, ODD = 57.021464, 229.162932, 123.456789
FASTA = ">sp|P1|A\nMKACDHEFRGGMSLVRTTYAAR\n>sp|P2|B\nACDHEFRW\n"
HITS = [  # title, sequence, modifications, open shift, proteins, score
    (TITLE, "ACDHEFR", {2: CAM, 4: ODD}, 0, "P1;P2", 50),
    ("second", "GGMSLVR", {3: 15.994915, 8: -0.984016}, 0, "P1", 40),
    ("third", "TTYAAR", {}, -33.3333, "@P1", 30),
    ("decoy", "LLSAGR", {}, 0, "rev_P1", 10),
]
Q = 1  # three targets cannot show 1%


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("the network was used"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    table = [
        ["peptide", "proteins", "filename", "scannr", "expmass", "calcmass", "charge", "hyperscore"]
    ]
    spectra = "BEGIN IONS\nTITLE=unmatched\nPEPMASS=900\n100 1\nEND IONS\n"
    for scan, (title, sequence, masses, shift, proteins, score) in enumerate(HITS, 11):
        calculated = mass.fast_mass(sequence) + TMT + sum(masses.values())
        tags = {at: f"[{value:+}]" for at, value in masses.items()}
        text = "".join(aa + tags.get(at, "") for at, aa in enumerate(sequence, 1))
        text = f"[{TMT:+}]-{text}" + (f"-{tags[8]}" if 8 in tags else "")
        table.append([text, proteins, "run.mgf", title, calculated + shift, calculated, 2, score])
        spectra += (
            f"BEGIN IONS\nTITLE={title}\nPEPMASS={(calculated + shift) / 2 + 1.00727646688}\n"
            f"SCANS={scan}\nRTINSECONDS=61.5\n{scan}0.123456 1234.56\n500.5 2\nEND IONS\n"
        )
    (folder / "r.tsv").write_text("".join("\t".join(map(str, r)) + "\n" for r in table), "utf-8")
    (folder / "run.mgf").write_text(spectra, "utf-8")
    (folder / "p.fasta").write_text(FASTA)
    return {"fasta": folder / "p.fasta", "spectra": folder / "run.mgf"}, folder / "r.tsv"


@pytest.fixture(scope="module")
def store(inputs):
    sources, results = inputs
    store = Store(results.with_name("s.duckdb"))
    store.import_files(results, experiment="-cmd|x", sample="+s", **sources)
    return store


@pytest.fixture
def export(store, tmp_path, monkeypatch):
    monkeypatch.setattr(matches, "CHUNK_MATCHES", 2)
    return lambda name, **choice: store.export(tmp_path / name, **{"q_value": Q} | choice).file


def test_mzidentml(export):
    path = export("o.mzid", q_value=1, decoys=True)
    schema = etree.XMLSchema(etree.parse(PSIMS / "validation/xsd/mzIdentML1.2.0.xsd"))
    schema.assertValid(document := etree.parse(path))

    def by_id(tag):
        return {entry.get("id"): entry for entry in document.iterfind(f".//{{*}}{tag}")}

    first, _, third, decoy = by_id("SpectrumIdentificationResult").values()
    assert first.get("spectrumID") == "index=1"
    assert first.find("{*}cvParam[@name='spectrum title']").get("value") == TITLE

    def modifications(result):
        found = by_id("Peptide")[result[0].get("peptide_ref")].iterfind("{*}Modification")
        return [
            (m.get("location"), float(m.get("monoisotopicMassDelta")), m[0].get("accession"))
            for m in found
        ]

    assert modifications(first) == [
        ("0", TMT, "UNIMOD:737"),
        ("2", CAM, "UNIMOD:4"),
        ("4", ODD, "MS:1001460"),
    ]
    assert modifications(third)[1] == ("1", -33.3333, "MS:1001460")
    (anywhere,) = third[0].iterfind("{*}cvParam[@accession='MS:1001968']")
    assert anywhere.get("value") == "2:0.166667:1|2|3|4|5|6:false"

    def places(result):
        references = result[0].iterfind("{*}PeptideEvidenceRef")
        found = [by_id("PeptideEvidence")[one.get("peptideEvidence_ref")] for one in references]
        return [tuple(map(one.get, ("start", "end", "pre", "post", "isDecoy"))) for one in found]

    assert places(first) == [("3", "9", "K", "G", "false"), ("1", "7", "-", "W", "false")]
    assert places(decoy) == [(None, None, None, None, "true")]


def test_a_modification_in_place_of_a_fixed_one_is_written_as_itself():
    search = Search(1, "blind", "1", 1, "p.fasta", None, None, FixedModifications((("C", CAM),)))
    run = RunInfo(1, "a", "/a.mgf", "MGF", False, None, None, search)
    match = Match({"sequence": "CCK"}, run, 1, [Shift(2, -9.0367, name="Trioxidation")], [])
    assert [(one.position, one.entry.name, one.mass) for one in match.modifications()] == [
        (1, "Carbamidomethyl", CAM),
        (2, "Trioxidation", pytest.approx(47.9847, abs=1e-4)),
    ]


@pytest.fixture(scope="module")
def psi_ms():
    packed = (PSIMS / "controlled_vocabulary/vendor/psi-ms.obo.gz").read_bytes()
    return gzip.decompress(packed).decode()


def test_mzidentml_keeps_the_mapping_rules(small_store, export, psi_ms, tmp_path):
    """The MUST rules of mzIdentML-mapping_1.2.0.xml for the elements that we write."""
    below = {
        "SoftwareName": {"MS:1001456"},
        "Threshold": {"MS:1002573"},
        "SearchType": {"MS:1001080"},
        "SpecificityRules": {"MS:1001056"},
        "SearchDatabase/{*}FileFormat": {"MS:1001347"},
        "SpectraData/{*}FileFormat": {"MS:1000560"},
        "SpectrumIDFormat": {"MS:1000767", "MS:1001529"},
        "SpectrumIdentificationList": {"MS:1002438"},
    }
    terms = (term.partition("\n") for term in psi_ms.split("[Term]\nid: "))
    parents = {key: re.findall(r"^is_a: (MS:\d+)", text, re.M) for key, _, text in terms}

    def ancestors(term):
        return {found for parent in parents[term] for found in (parent, *ancestors(parent))}

    small_store.import_files(export("o.mztab"), experiment="without spectra")
    document = etree.parse(small_store.export(tmp_path / "o.mzid", q_value=1).file)
    assert len(document.findall(".//{*}SpectraData")) == 3
    for path, allowed in below.items():
        owners = document.findall(f".//{{*}}{path}")
        assert owners
        for owner in owners:
            found = [term.get("accession") for term in owner.iterfind("{*}cvParam")]
            assert all(ancestors(term) & allowed for term in found)
            assert found or owner.find("{*}userParam").get("name") == "ptmdb"


def test_our_terms_are_those_of_psi_ms(psi_ms):
    names = dict(re.findall(r"id: (MS:\d+)\nname: (.*)", psi_ms))
    source = "".join(file.read_text() for file in Path(tables.__file__).parent.glob("*.py"))
    used = re.findall(r'(MS:\d+)(?:", "|, )([^",]+)', source)
    assert len(used) > 25
    for accession, name in used:
        assert names[accession] in (name, f"search tolerance {name} value")


def test_mztab(export):
    with export("o.mztab").open(encoding="utf-8") as file:
        document = mztab.MzTab(file, table_format="dict")
    rows = document.spectrum_match_table["rows"]
    assert [(row["accession"], row["start"], row["spectra_ref"]) for row in rows] == [
        ("P1", 3, "ms_run[1]:index=1"),
        ("P2", 1, "ms_run[1]:index=1"),
        ("P1", 10, "ms_run[1]:index=2"),
        ("'@P1", None, "ms_run[1]:index=3"),
    ]
    assert [row["modifications"] for row in rows[1:]] == [
        "0-UNIMOD:737,2-UNIMOD:4,4-CHEMMOD:+123.456789",
        "0-UNIMOD:737,3-UNIMOD:35,8-UNIMOD:2",
        "0-UNIMOD:737,null-CHEMMOD:-33.333300",
    ]
    assert rows[0]["opt_global_spectrum_title"] == f"'{TITLE}"
    assert rows[0]["calc_mass_to_charge"] == pytest.approx(rows[0]["exp_mass_to_charge"])


def test_pepxml(export):
    with pepxml.read(str(path := export("o.pep.xml")), read_schema=False) as reader:
        first, _, third = reader
    assert [
        (entry.get("aminoacid") or entry.get("terminus"), entry.get("variable"))
        for entry in etree.parse(path).iterfind(".//*[@variable]")
    ] == [("C", "N"), ("H", "Y"), ("M", "Y"), ("c", "Y"), ("n", "N")]
    assert (first["spectrumNativeID"], first["start_scan"]) == (TITLE, 11)
    (hit,) = first["search_hit"]
    assert {m["position"]: m["mass"] for m in hit["modifications"]} == pytest.approx(
        {0: TMT + 1.007825, 2: mass.std_aa_mass["C"] + CAM, 4: mass.std_aa_mass["H"] + ODD}
    )
    assert [protein["protein"] for protein in hit["proteins"]] == ["P1", "P2"]
    assert third["search_hit"][0]["massdiff"] == pytest.approx(-33.3333)


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_tsv(export):
    first, second, third = read_tsv(export("o.tsv"))
    assert (first["title"], first["experiment"], first["sample"]) == (f"'{TITLE}", "'-cmd|x", "'+s")
    assert (first["shifts"], first["shift_names"]) == ("H4(+123.456789)", "")
    assert second["shifts"] == "M3(+15.994915);C-term(-0.984016)"
    assert second["shift_names"] == "Oxidation;Amidated"
    assert (third["shifts"], float(third["delta_mass"])) == (
        "?(-33.333300)",
        pytest.approx(-33.3333),
    )


def test_parquet(export):
    first, _, third = parquet.read_table(export("o.parquet")).to_pylist()
    assert first["title"] == TITLE
    assert [(s["position"], s["residue"], s["mass"]) for s in first["shifts"]] == [(4, "H", ODD)]
    assert third["shifts"][0]["position"] is None


def test_pin(export):
    rows = read_tsv(export("o.pin", q_value=None))
    assert [row["Label"] for row in rows] == ["1", "1", "1", "-1"]
    assert len({row["ScanNr"] for row in rows}) == 4
    first = rows[0]
    assert first["Peptide"] == "K.[+229.1629]-AC[+57.0215]DH[+123.4568]EFR.G"
    assert (first["Proteins"], first[None]) == ("P1", ["P2"])
    assert (first["raw_score"], first["unnamed_shifts"]) == ("50", "1")
    assert not {"score", "q_value", "pep"} & first.keys()


def test_mgf(export):
    with mgf.MGF(str(export("o.mgf", where="delta_mass > 100")), encoding="utf-8") as reader:
        (spectrum,) = reader
    given = spectrum["params"]
    assert (given["title"], given["scans"], given["rtinseconds"]) == (TITLE, "11", 61.5)
    assert "H[+123.4568]" in given["seq"]
    assert spectrum["m/z array"].tolist() == [110.123456, 500.5]
    assert spectrum["intensity array"].tolist() == [1234.56, 2]


@pytest.mark.parametrize("name", ["o.mzid", "o.mztab", "o.pep.xml"])
def test_an_export_imports_as_it_was(store, inputs, export, tmp_path, name):
    copy = Store(tmp_path / "copy.duckdb")
    copy.import_files(export(name, q_value=1, decoys=True), **inputs[0])
    query = """select title, peptidoform, is_decoy, score, position, round(mass, 5), name
        from psms left join psm_shifts using (psm_id) order by all"""
    assert copy.sql(query).to_pylist() == store.sql(query).to_pylist()


def test_ties_and_changed_fixed_modifications_import_as_they_were(tmp_path):
    probability = "[MS, MS:1001876, modification probability, 0.75]"
    listed = {  # with their whole mass
        "2|4-UNIMOD:21,1-UNIMOD:4,3-UNIMOD:4": 79.966331 + 2 * CAM,
        f"1-UNIMOD:4,3-UNIMOD:4,3{probability}-UNIMOD:35": 15.994915 + 2 * CAM,
        "1-UNIMOD:4,3-UNIMOD:4,1|3-CHEMMOD:+50": 50 + 2 * CAM,
        "3-UNIMOD:4": CAM,
        "1-UNIMOD:26,3-UNIMOD:4": 39.994915 + CAM,
    }
    text = (
        "MTD\tmzTab-version\t1.0.0\nMTD\tfixed_mod[1]\t[UNIMOD, UNIMOD:4, , ]\n"
        "MTD\tfixed_mod[1]-site\tC\nPSH\tsequence\tmodifications\tcharge\tspectra_ref\t"
        "exp_mass_to_charge\tcalc_mass_to_charge\n"
    )
    for scan, (modifications, added) in enumerate(listed.items(), 1):
        mz = mass.fast_mass("CSCTK", charge=1) + added
        text += f"PSM\tCSCTK\t{modifications}\t1\tms_run[1]:scan={scan}\t{mz}\t{mz}\n"
    (tmp_path / "r.mztab").write_text(text)
    store = Store(tmp_path / "s.duckdb")
    store.import_files(tmp_path / "r.mztab", assume_fdr=0)
    exported = [store.export(tmp_path / f"o.{end}") for end in ("mzid", "mztab", "pep.xml")]
    assert [len(one.warnings) for one in exported] == [1, 0, 1]
    assert exported[0].warnings[0].startswith("2 of the matches have a shift without a position")
    store.import_files([one.file for one in exported])
    query = """select scan, s.position, round(mass, 4), site_probability,
            (select list(t.position order by t.position) from shift_sites as t
                where t.psm_id = s.psm_id)
        from all_psms join all_psm_shifts as s using (psm_id) where search_id = {} order by all"""
    first, mzid, table, xml = (
        [tuple(row.values()) for row in store.sql(query.format(search)).to_pylist()]
        for search in range(1, 5)
    )
    assert first == [
        (1, None, 79.9663, None, [2, 4]),
        (2, 3, 15.9949, 0.75, [3]),
        (3, None, 50, None, [1, 3]),
        (4, 1, -57.0215, None, None),
        (5, 1, -17.0265, None, None),
    ]
    assert mzid == table == first
    assert [row[:4] for row in xml] == [row[:4] for row in first]


@pytest.mark.parametrize(
    ("choice", "titles"),
    [
        ({}, ["a.oxidised", "b.oxidised"]),
        ({"sample": "sample b"}, ["b.oxidised"]),
        ({"experiment": ["first"], "sample": "sample a", "q_value": 0.5}, ["a.oxidised"]),
        ({"q_value": 0.5, "decoys": True, "where": "run = 'a' -- x"}, ["a.oxidised", "a.decoy"]),
    ],
)
def test_choices(small_store, tmp_path, choice, titles):
    exported = small_store.export(tmp_path / "o.tsv", **choice)
    assert [row["title"] for row in read_tsv(exported.file)] == titles
    assert exported.records == len(titles)


@pytest.mark.parametrize(
    ("name", "choice", "message"),
    [
        ("o.docx", {}, "Use one of .*mzid"),
        ("none/o.tsv", {}, "no folder"),
        ("o.tsv", {"sample": "sample c"}, "no sample 'sample c'. It has: sample a, sample b"),
        ("o.tsv", {"q_value": 5}, "between 0 and 1"),
        ("o.mzid", {"q_value": 0}, "no match .* fits"),
        ("o.pin", {"q_value": 0.01}, "needs decoys"),
        ("o.tsv", {"where": "true); delete from matches; from psms where (true"}, "single SELECT"),
    ],
)
def test_refusals(small_store, tmp_path, name, choice, message):
    with pytest.raises(PtmdbError, match=message):
        small_store.export(tmp_path / name, **choice)
    assert list(tmp_path.iterdir()) == [small_store.path]


def test_no_input_is_overwritten(store, inputs):
    for path in (*inputs[0].values(), inputs[1]):
        with pytest.raises(PtmdbError, match="was made from"):
            store.export(path, q_value=Q)


def test_a_full_disk_leaves_the_old_file(export, tmp_path, monkeypatch):
    def fail(out, *_):
        out.write("half")
        raise OSError(28, "No space left on device")

    before = export("o.tsv").read_bytes()
    monkeypatch.setitem(files._WRITERS, ".tsv", fail)
    with pytest.raises(PtmdbError, match="No space left"):
        export("o.tsv")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_commands(run_ptmdb, inputs, tmp_path):
    store, out = tmp_path / "s.duckdb", tmp_path / "o.mgf"
    imported = run_ptmdb("import", store, inputs[1], "--spectra", inputs[0]["spectra"])
    assert "4 matches, 0 accepted; q-values recomputed by hyperscore (decoys: 1)" in imported.stdout
    assert "--fasta" in imported.stderr
    assert run_ptmdb("export", store, out, "--q-value", Q).stdout == f"{out}: 3 spectra.\n"


def test_variant_proteins(tmp_path):
    def row(scan, text, sequence, *changes):
        total = mass.fast_mass(sequence) + sum(changes)
        return f"{text}\tP1\t{'ab'[scan % 2]}.mgf\tscan={scan}\t{total}\t{total}\t2\t0\n"

    d_to_y, h_to_v = (mass.std_aa_mass[b] - mass.std_aa_mass[a] for a, b in ("DY", "HV"))
    (tmp_path / "r.tsv").write_text(
        "peptide\tproteins\tfilename\tscannr\texpmass\tcalcmass\tcharge\tspectrum_q\n"
        + row(1, f"ACD[{d_to_y:+}]HEFR", "ACDHEFR", d_to_y)
        + row(2, f"ACD[{d_to_y:+}]H[{h_to_v:+}]EFR", "ACDHEFR", d_to_y, h_to_v)
    )
    (tmp_path / "p.fasta").write_text(FASTA)
    store, out = Store(tmp_path / "s.duckdb"), tmp_path / "variants.fasta"
    store.import_files(tmp_path / "r.tsv", fasta=tmp_path / "p.fasta")
    with pytest.raises(PtmdbError, match="only confident ones"):  # no fragment was seen here
        store.export(out)

    def written(**choice):
        with fasta.FASTA(str(store.export(out, where="true", **choice).file)) as reader:
            return {header.split()[0]: sequence for header, sequence in reader}

    assert written() == {
        "P1_D5Y": "MKACYHEFRGGMSLVRTTYAAR",
        "P1_D5Y_H6V": "MKACYVEFRGGMSLVRTTYAAR",
        "P1_H6V": "MKACDVEFRGGMSLVRTTYAAR",
    }
    assert list(written(sample="b")) == ["P1_D5Y"]
