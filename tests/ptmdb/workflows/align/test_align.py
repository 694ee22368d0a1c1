import random
import re

import pytest
from pyteomics import mass

from ptmdb import Observer, PtmdbError, Store

PROTEIN = "MKLVNELTEFAKDYCHMWFNPERHWDYAMGTENFLKQTALVELLK"
READS = {
    "swap": "LVNLETEFAK",
    "oxidised": "DYC[+57.021464]HM[+15.9949]WFNPER",
    "variant": "HWDYAMGTEHFLK",
    "=nothing": "WWCPCPWW",
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("align"), random.Random(1)
    filler = "".join(rng.choices("ADEFGHKLMNPQRSTVY", k=5000))
    (folder / "p.fasta").write_text(f">sp|P1|TEST\n{PROTEIN}\n>sp|P2|FILLER\n{filler}\n")
    rows = "".join(f"{title},{read}\n" for title, read in READS.items())
    (folder / "reads.csv").write_text(f"title,sequence\n{rows}")
    return folder / "reads.csv", folder / "p.fasta"


@pytest.fixture(scope="module")
def store(inputs):
    store = Store(inputs[0].with_name("store.duckdb"))
    store.align(*inputs, experiment="de novo")
    return store


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(query).to_pylist()]


def spectrum(title, peptide):
    cuts = range(1, len(peptide))
    ions = [mass.fast_mass(peptide[:i], ion_type="b", charge=1) for i in cuts]
    ions += [mass.fast_mass(peptide[i:], ion_type="y", charge=1) for i in cuts]
    peaks = "".join(f"{mz:.4f} 100\n" for mz in sorted(ions))
    mz = mass.fast_mass(peptide, charge=2)
    return f"BEGIN IONS\nTITLE={title}\nPEPMASS={mz:.5f}\nCHARGE=2+\n{peaks}END IONS\n"


def test_matches_reach_the_shared_views(store):
    accepted = "from psms where not is_decoy and q_value <= 0.01 order by psm_id"
    assert rows(store, f"select title, peptidoform, proteins, method {accepted}") == [
        ("swap", "LVNELTEFAK", "P1", "align"),
        ("oxidised", "DYC[+57.0215]HM[+15.9949]WFNPER", "P1", "align"),
        ("variant", "HWDYAMGTEN[+23.0160]FLK", "P1", "align"),
    ]
    sites = rows(store, "select position, residue, name from sites order by position")
    assert sites == [(17, "M", "Oxidation"), (33, "N", "Asn->His")]
    query = "select position, from_residue, to_residue, is_confident from substitutions"
    assert rows(store, f"{query} where rival is null") == [(33, "N", "H", False)]


def test_the_api_gives_what_a_page_draws(store):
    (listed,) = store.alignments().to_pylist()
    assert (listed["experiment"], listed["spectra"], listed["accepted"]) == ("de novo", 4, 3)
    result = store.stored_alignment(listed["search_id"])
    found = {row["title"]: row for row in result.alignments.to_pylist()}
    swap = found["swap"]
    assert (swap["start"], swap["residues_before"], swap["residues_after"]) == (3, "MK", "DYC")
    blocks = store.alignment_blocks(swap["psm_id"]).to_pylist()
    assert "".join(block["denovo"] for block in blocks) == "LVNLETEFAK"
    assert [blocks[3][k] for k in ("kind", "residues", "protein_position")] == ["swap", "EL", 6]
    (protein,) = result.proteins.to_pylist()
    total = sum(row["opensea_score"] for row in found.values() if row["band"] == "accepted")
    assert (protein["accessions"], protein["spectra"]) == ("P1", 3)
    assert protein["score"] == pytest.approx(total)


def test_repeating_changes_nothing_and_a_bad_line_stores_nothing(store, inputs, store_contents):
    before = store_contents(store)
    store.align(*inputs, experiment="de novo")
    bad = inputs[0].with_name("bad.csv")
    bad.write_text("title,sequence\n1,QTALVELLK\n2,QT?LK\n")
    with pytest.raises(PtmdbError, match=r"bad\.csv, line 3"):
        store.align([inputs[0], bad], inputs[1])
    assert store_contents(store) == before


def test_fragments_decide_between_readings(small_store, inputs, tmp_path):
    # The sequencer put the change on N10; the fragments have it on T8.
    truth = {"variant": "HWDYAMGDENFLK", "other": "QTALVELLK"}
    (tmp_path / "run.mgf").write_text("".join(spectrum(*pair) for pair in truth.items()))
    shift = mass.fast_mass("D") - mass.fast_mass("T")
    (tmp_path / "reads.csv").write_text(f"title,sequence\nvariant,HWDYAMGTEN[{shift:+.4f}]FLK\n")
    small_store.align(tmp_path / "reads.csv", inputs[1], spectra=tmp_path / "run.mgf")
    query = """select run, position, name, site_probability > 0.9, matched_peaks >= 20, charge
               from psms join psm_shifts using (psm_id) where method = 'align'"""
    assert rows(small_store, query) == [("run", 8, "Thr->Asp", True, True, 2)]
    confident = "select position, to_residue from substitutions where is_confident"
    assert rows(small_store, confident) == [(31, "D")]

    (tmp_path / "reads.csv").write_text("title,sequence\nelsewhere,QTALVELLK\n")
    with pytest.raises(PtmdbError, match="none of its spectra"):
        small_store.align(tmp_path / "reads.csv", inputs[1], spectra=tmp_path / "run.mgf")


def test_a_sequence_that_its_fragments_do_not_show_is_not_accepted(small_store, inputs, tmp_path):
    truth = {"read": "HWDYAMGTENFLK", "recalled": "GTKNAFELDMHYW"}  # of one mass
    (tmp_path / "run.mgf").write_text("".join(spectrum(*pair) for pair in truth.items()))
    reads = "".join(f"{title},HWDYAMGTENFLK\n" for title in truth)
    (tmp_path / "reads.csv").write_text(f"title,sequence\n{reads}")
    small_store.align(tmp_path / "reads.csv", inputs[1], spectra=tmp_path / "run.mgf")
    query = "select title, q_value <= 0.01 from psms where method = 'align' order by title"
    assert rows(small_store, query) == [("read", True), ("recalled", False)]


def test_proteins_count_only_the_runs_that_the_store_holds(inputs, tmp_path):
    filler = inputs[1].read_text().split()[-1]
    other = max((piece for piece in re.findall("[^KR]*[KR]", filler) if len(piece) < 20), key=len)
    files = [tmp_path / "a.txt", tmp_path / "b.txt"]
    files[0].write_text(f"{READS['oxidised']}\n{other}\n")
    files[1].write_text(f"{READS['variant']}\n")
    store = Store(tmp_path / "store.duckdb")

    def proteins(aligned):
        found = aligned.proteins.to_pylist()
        return {row["accessions"]: (row["spectra"], round(row["score"], 6)) for row in found}

    both = store.align(files, inputs[1])
    assert {name: spectra for name, (spectra, _) in proteins(both).items()} == {"P1": 2, "P2": 1}
    store.remove(run="a")
    left = store.stored_alignment(both.search_id)
    assert proteins(left) == {"P1": (1, round(left.alignments["opensea_score"][0].as_py(), 6))}
    again = proteins(store.align(files, inputs[1]))
    assert store.contents("runs")["run"].to_pylist() == ["b", "a"]
    assert (again["P1"][0], again["P2"]) == (1, proteins(both)["P2"])


def test_a_list_that_matches_nothing_is_stored(small_store, inputs, tmp_path):
    (tmp_path / "reads.txt").write_text("WWCPCPWW\nAXXK\n")
    said = []
    observer = Observer()
    observer.note = said.append
    result = small_store.align(tmp_path / "reads.txt", inputs[1], observer=observer)
    assert (result.spectra, result.accepted, result.alignments.num_rows) == (2, 0, 0)
    assert any("1 spectra are not aligned" in message for message in said)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"magic": 1}}, "no weight"),
        ({"termini": 3}, "--termini"),
        ({"tolerance": "3Da"}, "1Da or less"),
        ({"min_confidence": 500}, "percentage"),
    ],
)
def test_bad_settings(tmp_path, inputs, options, message):
    with pytest.raises(PtmdbError, match=message):
        Store(tmp_path / "new.duckdb").align(*inputs, **options)


def test_the_command_takes_other_weights(small_store, inputs, run_ptmdb):
    options = "--fasta", inputs[1], "--set", "accepted=120"
    done = run_ptmdb("align", small_store.path, inputs[0], *options)
    assert done.returncode == 0, done.stderr
    assert "3 of 4 spectra match at 1% FDR" in done.stderr
    assert rows(small_store, "select band from alignments where title = 'swap'") == [("flagged",)]
    assert "P1" in done.stdout
