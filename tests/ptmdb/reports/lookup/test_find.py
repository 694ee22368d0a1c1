"""`find`, on a store in which it is known where everything was seen."""

import csv
import io

import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError, Store
from ptmdb.cli.main import app
from ptmdb.store import rows
from ptmdb.store.creation import change

ACTIVE, SHARED, VARIED, OWN = "IISNASCTTNMLAPLAK", "AGFAGDDAPR", "YISLIYTNYEAGK", "EEEIAALVVDNGSGK"
OXIDATION, DIOXIDATION = (15.994915, "UNIMOD:35"), (31.989829, "UNIMOD:425")
NAMES = {
    "P04406": ("GAPDH", "Glyceraldehyde-3-phosphate dehydrogenase", "G3P_HUMAN"),
    "P60709": ("ACTB", "Actin, cytoplasmic 1", "ACTB_HUMAN"),
    "P63261": ("ACTG1", "Actin, cytoplasmic 2", "ACTG_HUMAN"),
    "P09211": ("GSTP1", "Glutathione S-transferase P", "GSTP1_HUMAN"),
    "P04439": ("HLA-A", "Histocompatibility antigen", "HLAA_HUMAN"),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory, made_up):
    """GAPDH has C9 and M13, and GSTP1 has I7. ACTB has no peptide that ACTG1 lacks."""
    hit, shift = made_up.Hit, made_up.Shift
    others = made_up.peptides(2, 8, "M")
    proteins = {
        "P04406": f"MK{ACTIVE}WWWWHHHHK",
        "P60709": f"MDDK{SHARED}",
        "P63261": f"MK{OWN}{SHARED}",
        "P09211": f"MK{VARIED}",
        "P04439": "MKGSHSMRYFFTSVSR",
        "OTHER": "".join(others),
    }
    liver = {
        "l1": [hit(ACTIVE, (shift(7, *DIOXIDATION),), pep=pep) for pep in (1e-3, 1e-6, 1e-4)]
        + [hit(ACTIVE), hit(SHARED), hit(OWN), hit(SHARED, (shift(6, 21.98194, None, 0.4),))]
        + [hit(one, (shift(4, *OXIDATION),)) for one in others],
        "l2": [
            hit(ACTIVE),
            hit(ACTIVE, (shift(11, *OXIDATION),)),
            hit(ACTIVE, is_decoy=True),
            hit(ACTIVE, (shift(7, *DIOXIDATION),), q=0.05),
            hit(VARIED),
        ],
    }
    heart = {
        "h1": [
            hit(ACTIVE, (shift(7, *DIOXIDATION),)),
            hit(SHARED),
            *[hit(VARIED, (shift(5, -14.01565, "UNIMOD:605"),))] * 2,
        ]
    }
    path = tmp_path_factory.mktemp("find") / "store.duckdb"
    made_up.commit(path, proteins, liver, "liver")
    store = made_up.commit(path, proteins, heart, "it's heart")

    def annotate(connection):
        for accession, names in NAMES.items():
            connection.execute(
                "update protein_names set gene = ?, protein_name = ?, entry_name = ?, "
                "gene_source = 'FASTA' where accession = ?",
                [*names, accession],
            )
        variant = {"accession": "P09211", "position": 7, "from_residue": "I", "to_residue": "V"}
        rows.insert_row(
            connection, "known_variants", variant | {"dbsnp_id": "rs1695", "source": ""}
        )
        connection.execute(
            """insert into quantified_features
               select run_id, run_id, (select min(psm_id) from matches), 1000 * run_id,
                   if(name = 'l2', 0.001, null)
               from runs where name in ('l1', 'l2')"""
        )

    change(path, annotate)
    return store


def counts(found):
    return {hit["label"]: hit["psms"] for hit in found.hits.to_pylist()}


def samples(found, hit=0):
    number = found.hits["hit"][hit].as_py()
    return {row["sample"]: row["psms"] for row in found.seen.to_pylist() if row["hit"] == number}


@pytest.mark.parametrize(
    "text", ["GAPDH", " gapdh ", "P04406", "G3P_HUMAN", "sp|P04406|G3P_HUMAN", "phosphate glycer"]
)
def test_a_protein_is_found_by_any_of_its_names(store, text):
    found = store.find(text)
    assert counts(found) == {"GAPDH P04406": 7}
    assert samples(found) == {"h1": 1, "l1": 4, "l2": 2}


def test_a_protein_with_only_shared_peptides_is_found_with_a_warning(store):
    (hit,) = store.find("ACTB").hits.to_pylist()
    assert (hit["psms"], hit["seen_in"]) == (3, "it's heart, liver")
    assert "counted for ACTG1" in hit["remark"]
    (site, _) = store.find("ACTB D10").hits.to_pylist()
    assert (site["position"], site["psms"]) == (10, 1)
    assert "unsure" in site["remark"] and "counted for ACTG1 23" in site["remark"]


@pytest.mark.parametrize("text", ["GAPDH C9", "P04406_C9", "gapdh cys9", "GAPDH 9", "GAPDH-C9"])
def test_a_site_is_found_with_its_samples_and_beside_its_unshifted_form(store, text):
    found = store.find(text)
    assert list(counts(found).values()) == [4, 2]
    assert samples(found) == {"h1": 1, "l1": 3, "l2": 0}
    assert samples(found, 1) == {"l1": 1, "l2": 1}


def test_a_hit_agrees_with_the_reports(store):
    for site in store.report("sites").to_pylist()[:4]:
        hit = store.find(f"{site['accession']} {site['position']}").hits.to_pylist()[0]
        same = ("site_id", "psms", "peptides", "samples", "experiments", "site_probability")
        assert [hit[name] for name in same] == [site[name] for name in same]


def test_intensities_come_with_their_transfers_and_follow_the_filter(store):
    def intensities(**scope):
        seen = store.find("GAPDH C9 Dioxidation", **scope).seen.to_pylist()
        return {r["sample"]: (r["intensity"], r["is_transferred"]) for r in seen if r["intensity"]}

    assert intensities() == {"l1": (1000, False), "l2": (2000, True)}
    assert intensities(experiment="it's heart") == {}
    assert counts(store.find("GAPDH", sample="l2")) == {"GAPDH P04406": 2}
    assert counts(store.find("GAPDH", sample="l2", q_value=0.05)) == {"GAPDH P04406": 3}
    assert store.find("GAPDH", sample="l2").seen["intensity"].to_pylist() == [2000]


def test_the_best_spectrum_comes_first(store):
    found = store.find("GAPDH C9")
    assert found.spectra["title"][0].as_py() == "l1.1"
    assert found.hits["psm_id"][0] == found.spectra["psm_id"][0]
    assert [sum(bars.y) for bars in found.plot().data] == [1, 3]


@pytest.mark.parametrize("text", ["GSTP1 I7V", "GSTP1 p.Ile7Val", "rs1695"])
def test_a_variant_is_found_beside_its_reference(store, text):
    found = store.find(text)
    assert counts(found) == {"GSTP1 I7V rs1695": 2, "GSTP1 I7 unshifted": 1}
    assert samples(found) == {"h1": 2}


@pytest.mark.parametrize(
    ("text", "psms"),
    [
        (ACTIVE, 7),
        ("K.LLSNASCTTNMLAPLAK.W", 7),
        ("sctt", 7),
        ("IISNASCTTNM[Oxidation]LAPLAK", 1),
        ("Oxidation", 9),
        ("UNIMOD:35", 9),
        ("oxidation@M", 9),
        ("+15.995", 9),
        ("15,99 Da", 9),
        (16, 9),
        ("GAPDH Oxidation", 1),
        ("GAPDH +31.99", 4),
        ("21.982", 1),
    ],
)
def test_peptides_modifications_and_masses_are_found(store, text, psms):
    assert list(counts(store.find(text)).values()) == [psms]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("GAPDH C8", "has S at position 8, not C. The nearest is C9"),
        ("GAPDH C900", "only 28 residues"),
        ("GAPDH W21", "No accepted peptide covers GAPDH W21"),
        ("GAPDH S5", "covered, but no accepted spectrum has a shift there"),
        ("GSTP1 I7F", "no accepted spectrum has that change"),
        ("HLA-A Y9", "No accepted peptide covers HLA-A Y9"),
        ("HLA-A", "HLA-A P04439: no accepted spectrum"),
        ("WWWWHHHHK", "is in the protein P04406"),
        ("IISNASCTTNMLAPLAK[+42.01]", "not with those modifications"),
        ("Oxidation@W", "Nothing was found"),
        ("Phospho", "No accepted spectrum has it"),
        ("@", "Give a gene"),
        ("P04406-2", "Nothing was found"),
        ("rs7", "No annotation"),
        ("'; drop table {x} % \0\ud800", "Nothing was found"),
    ],
)
def test_what_was_not_seen_is_explained(store, text, words):
    assert words in repr(store.find(text))


def test_more_hits_than_the_limit_are_told(store):
    found = store.find("actin", limit=1)
    assert counts(found) == {"ACTG1 P63261": 4}
    assert "1 more" in found.notes[0]
    with pytest.raises(PtmdbError, match="Give one gene"):
        store.find(" ")


def test_the_command_prints_samples_and_spectra(store):
    def run(*words):
        return CliRunner().invoke(app, ["find", str(store.path), *words], catch_exceptions=False)

    printed = run("GAPDH", "C9").stdout
    assert "it's heart, liver" in printed and "2.00e+03" in printed and "C[+31.9898]" in printed
    table = list(csv.DictReader(io.StringIO(run("-14.016", "--format", "csv").stdout)))
    assert [(row["sample"], row["psms"]) for row in table] == [("h1", "2")]
    assert run("nothing", "--format", "json").stdout.split() == ["[", "]"]
    with pytest.raises(PtmdbError, match="no option --experimant"):
        run("GAPDH", "--experimant", "liver")


def test_results_that_were_imported_without_proteins_are_found(tmp_path):
    lines = [
        "Spectrum\tPeptide\tCharge\tAssigned Modifications\tDelta Mass\tObserved Mass\tProtein"
    ]
    lines += [f"run.{n}.{n}.2\t{SHARED}\t2\t\t0\t975.441\tsp|P60709|ACTB_HUMAN" for n in (1, 2)]
    (tmp_path / "psm.tsv").write_text("\n".join(lines))
    store = Store(tmp_path / "store.duckdb")
    store.import_files(tmp_path / "psm.tsv", assume_fdr=0.01)
    assert counts(store.find("P60709")) == {"P60709": 2}
    assert counts(store.find(SHARED)) == {SHARED: 2}
