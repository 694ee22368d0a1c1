import shutil

import duckdb
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.schema import migrations
from ptmdb.store import links
from ptmdb.workflows.commit import commit_search
from tests import simulated_files
from tests.simulated_files import every_row

# Rows for the tables that `fill` leaves empty.
MORE = """
    insert into match_chains values (3, 1, 'bbb___', 2.5);
    insert into chain_gaps values (3, 1, 1, 4, 6, 15.99);
    insert into gap_modifications values (3, 1, 1, 1, 4, 0, 15.99, 'UNIMOD:35', 'Oxidation');
    insert into learned_modifications select search_id, 'M', 15.99, 'Oxidation', 3
        from searches where method = 'align';
    insert into run_channels (run_id, channel, sample, reporter) values (2, '126', 'liver', '126');
    insert into reporter_channels values (2, '126', 'TMT6plex', 126.1277, 0.015, 2, false, false);
    insert into reporter_ions select min(spectrum_id), '126', 2, 5, 4 from spectra where run_id = 2;
    insert into known_sites values ('P1', 4, 'S', 'Phosphoserine', 79.966331, 'UniProt');
    insert into known_names values ('P1', 'ONE', null, null, 'humsavar');
    insert into known_variants values ('P1', 5, 'A', 'V', null, 'rs1', null, null, 'humsavar');
    insert into features values (1, 2, 500.25, 2, 60, 50, 70, 8, 1e6, null, null, [10, 100, 10]);
    insert into naming_list values ('mine');
    update runs set picked_search_id = 1 where run_id = 2;
"""
OTHER_FASTA = ">sp|P9|NEW\nGALFSRK\n>sp|P2|TWO\nWWKAIFMEKPEPXIDER\n"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    store = simulated_files.fill(Store(folder / "it's full.duckdb"), folder)
    with duckdb.connect(store.path) as database:
        database.execute(MORE)
    store.pick(1, "run1")  # brings the findings up to date
    return store


@pytest.fixture
def duplicate(small_store):
    return Store(shutil.copy(small_store.path, small_store.path.with_name("duplicate.duckdb")))


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(f"from ({query}) order by all").to_pylist()]


def test_merging_into_a_new_store_copies_every_table(full, tmp_path):
    before, expected = full.path.read_bytes(), every_row(full)
    empty = {table for table, found in expected.items() if not found}
    assert empty <= {"retired_ids", *links.DERIVED}, "give a new table some rows, in MORE"
    merged = Store(tmp_path / "merged.duckdb")
    merged.merge(full.path)
    found = every_row(merged)
    for table in links.TABLES.keys() - links.DERIVED:
        assert found[table] == expected[table], table
    (again,) = merged.merge([full.path, full.path])
    assert (again.runs, again.known_runs, again.searches, again.notes) == (0, 4, 0, ())
    assert every_row(merged) == found
    assert full.path.read_bytes() == before


def test_rows_keep_their_meaning_under_new_ids(full, small_store):
    questions = [
        "select experiment, sample, run, method, title, peptidoform, proteins, q_value from psms",
        """select title, peptidoform, mz[1], accession, start from all_psms
           join (select spectrum_id, mz from spectra) using (spectrum_id)
           join match_proteins using (psm_id) join proteins using (protein_id)""",
        "select title, position, mass from all_psms join match_shifts using (psm_id)",
        "select title, cover, name from psms join match_chains using (psm_id) "
        "join gap_modifications using (psm_id, chain)",
        "select title, denovo_sequence, accession from psms join match_alignments using (psm_id) "
        "join proteins using (protein_id)",
        "select accession, start, stop, mass from fingerprint_shifts",
        "select name, channel from runs join run_channels using (run_id)",
        "select accession, peptide, tag, position from peptide_tags",
        "select accession, position, residue, psms from sites",
        "select name, method from runs join searches on search_id = picked_search_id",
    ]
    expected = [sorted(rows(full, q) + rows(small_store, q), key=str) for q in questions]
    (added,) = small_store.merge(full.path)
    assert (added.runs, added.searches, added.fingerprints, added.modifications) == (4, 3, 1, 1)
    assert all(expected)
    assert [sorted(rows(small_store, q), key=str) for q in questions] == expected
    assert small_store.check() == []
    assert small_store.mod_list("mine") == ["Phospho@S", "Probe"]
    assert added.notes == ("It named shifts from the list 'mine', which this store does not.",)


def test_a_merge_gives_what_searching_into_one_store_does(
    small_store, duplicate, tmp_path, search_record
):
    other = Store(tmp_path / "other.duckdb")
    for record in (
        search_record("b", "c"),  # b has this search already
        search_record("a", "d", key="wide", fasta=OTHER_FASTA),
    ):
        commit_search(other.path, record)
        commit_search(duplicate.path, record)
    (added,) = small_store.merge(other.path)
    assert (added.runs, added.known_runs, added.searches, added.matches) == (2, 2, 2, 6)
    assert every_row(small_store) == every_row(duplicate)


def test_clashing_names_stay_apart(small_store, duplicate, search_record, run_ptmdb):
    for store, label, item in ((small_store, "c", "Phospho"), (duplicate, "d", "Acetyl")):
        commit_search(store.path, search_record(label, name="QC"))
        store.label("QC", sample="pool", condition=label)
        store.save_mod_list("usual", item)
    duplicate.label("b", replicate=2)
    result = run_ptmdb("merge", small_store.path, duplicate.path)
    assert "new runs: 1, searches: 1, matches: 2. Runs that were there already: 2." in result.stdout
    assert all(f"'{name} (2)'" in result.stderr for name in ("QC", "pool", "usual"))
    query = (
        "select r.name, s.name, condition, replicate from runs r join samples s using (sample_id)"
    )
    assert rows(small_store, query) == [
        ("QC", "pool", "c", None),
        ("QC (2)", "pool (2)", "d", None),
        ("a", "sample a", None, None),
        ("b", "sample b", None, "2"),
    ]
    assert [small_store.mod_list(name) for name in ("usual", "usual (2)")] == [
        ["Phospho"],
        ["Acetyl"],
    ]


def test_a_refused_merge_changes_nothing(small_store, duplicate, full):
    small_store.add_mod("Probe", mass=100.5)
    duplicate.save_mod_list("usual", "Acetyl")
    before = every_row(small_store)
    for others, message in (
        ([duplicate.path, full.path], r"full.duckdb: .*'Probe' weighs \+321.1230"),
        ([duplicate.path, small_store.path], "into itself"),
        ([duplicate.path.with_name("absent")], "no store at"),
        ([], "Name the stores"),
    ):
        with pytest.raises(PtmdbError, match=message):
            small_store.merge(others)
    assert every_row(small_store) == before


def test_an_older_store_and_one_with_no_runs_are_merged_untouched(
    small_store, tmp_path, monkeypatch
):
    bare, merged = Store(tmp_path / "bare.duckdb"), Store(tmp_path / "merged.duckdb")
    bare.add_mod("Probe", mass=100.5)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, "next"))
    monkeypatch.setattr(migrations, "steps_from", lambda _: ())
    assert [one.runs for one in merged.merge([bare.path, small_store.path])] == [0, 2]
    assert merged.mods("100.5")["name"].to_pylist() == ["Probe"]
    assert {f: f.read_bytes() for f in tmp_path.iterdir() if f != merged.path} == before
