from dataclasses import replace

import duckdb
import pytest

from ptmdb import Store, __version__
from ptmdb.store import columns
from ptmdb.store.records import KnownRun
from ptmdb.store.searches import as_stored, known_runs
from ptmdb.workflows.commit import commit_search

RESULTS = ("matches", "match_proteins", "match_shifts", "shift_sites", "runner_ups")


def rows(store, query):
    return [tuple(row.values()) for row in store.sql(query).to_pylist()]


def broken(record):
    """The record with a fault that shows only in the last table written."""
    return replace(record, runner_ups=record.runner_ups.drop_columns("sequence"))


def test_matches_join_their_spectra_and_labels(small_store):
    query = "select psm_id, experiment, sample, run, title, proteins from psms order by 1"
    assert rows(small_store, query) == [
        (1, "first", "sample a", "a", "a.oxidised", "P1;P2"),
        (2, "first", "sample a", "a", "a.decoy", "DECOY_P1"),
        (3, "first", "sample b", "b", "b.oxidised", "P1;P2"),
        (4, "first", "sample b", "b", "b.decoy", "DECOY_P1"),
    ]
    query = "select psm_id, position, residue, mass, name from psm_shifts order by 1"
    assert rows(small_store, query) == [(i, 4, "M", 15.9949, "Oxidation") for i in (1, 3)]


def test_spectra_keep_their_peaks_and_unknowns_are_null(small_store):
    query = "select scan, position, charges, retention_time, mz, intensity from spectra limit 2"
    assert rows(small_store, query) == [
        (7, 1, [2, 3], 61.5, [147.1128, 276.1554], [10, 20.5]),
        (None, 2, [], None, [175.119], [4]),
    ]


def test_settings_can_be_queried(small_store):
    query = """select settings->>'termini', ptmdb_version, site, mass
               from searches join fixed_modifications using (search_id) order by site"""
    assert rows(small_store, query) == [
        ("1", __version__, "C", 57.021464),
        ("1", __version__, "N-term", 229.162932),
    ]


def test_the_same_input_gives_the_same_rows(tmp_path, search_record, store_contents):
    record = search_record("a", "b")
    stores = [Store(tmp_path / name) for name in ("one.duckdb", "two.duckdb")]
    for store in stores:
        commit_search(store.path, record)
    assert store_contents(stores[0]) == store_contents(stores[1])
    assert sorted(tmp_path.iterdir()) == [store.path for store in stores]


def test_repeating_a_search_changes_nothing(small_store, search_record):
    before = small_store.path.read_bytes()
    assert commit_search(small_store.path, search_record("b", "a", experiment="other")) == 1
    assert small_store.path.read_bytes() == before


def test_only_runs_not_yet_searched_are_committed_and_only_once(small_store, search_record):
    assert commit_search(small_store.path, search_record("b", "c", "c")) == 2
    query = "select psm_id, title from all_psms where search_id = 2 order by 1"
    assert rows(small_store, query) == [(5, "c.oxidised"), (6, "c.decoy")]
    assert rows(small_store, "select psm_id from match_shifts order by 1") == [(1,), (3,), (5,)]


def test_a_known_run_keeps_its_spectra_and_labels(small_store, search_record):
    commit_search(small_store.path, search_record("b", key="wide", experiment="other", name="copy"))
    query = "select experiment, run, title from psms where search_id = 2 order by psm_id"
    assert rows(small_store, query) == [("first", "b", "b.oxidised"), ("first", "b", "b.decoy")]
    assert rows(small_store, "select count(*) from spectra") == [(6,)]
    assert rows(small_store, "select name from experiments") == [("first",)]


def test_different_runs_of_one_name_stay_apart(small_store, search_record):
    commit_search(small_store.path, search_record("c", "d", name="a"))
    query = "select distinct run from psms order by 1"
    assert rows(small_store, query) == [("a",), ("a (2)",), ("a (3)",), ("b",)]


def test_known_runs_tell_which_were_searched_with_the_settings(small_store, search_record):
    a, c = (entry.run.content_hash for entry in search_record("a", "c").runs)
    path = small_store.path
    assert known_runs(path, [a, c], "default") == {a: KnownRun("a", "first", "sample a", 1)}
    assert known_runs(path, [a, c], "wide") == {a: KnownRun("a", "first", "sample a", None)}
    assert known_runs(path.with_name("absent.duckdb"), [a], "default") == {}


def test_a_failed_search_leaves_the_store_as_it_was(small_store, search_record, store_contents):
    before = store_contents(small_store)
    record = search_record("c", fasta=">P3\nAIFMEKGALFSRNEWK\n", experiment="other")
    with pytest.raises(duckdb.ConstraintException):
        commit_search(small_store.path, broken(record))
    assert store_contents(small_store) == before


def test_a_failed_first_search_leaves_no_file(tmp_path, search_record):
    with pytest.raises(duckdb.ConstraintException):
        commit_search(tmp_path / "store.duckdb", broken(search_record("a")))
    assert list(tmp_path.iterdir()) == []


def test_a_search_without_matches_or_an_enzyme_lands(small_store, search_record):
    record = search_record("c")
    empty = {name: getattr(record, name).slice(0, 0) for name in RESULTS}
    commit_search(small_store.path, replace(record, digest=None, **empty))
    query = "select run_id, digest_id from search_runs join searches using (search_id) order by 1"
    assert rows(small_store, query) == [(1, 1), (2, 1), (3, None)]
    assert rows(small_store, "select count(*) from psms") == [(4,)]


def test_entrapment_matches_are_marked(small_store, search_record):
    record = search_record("c")
    matches = record.matches.drop_columns("is_entrapment")
    matches = matches.append_column("is_entrapment", columns.column([True, False]))
    commit_search(small_store.path, replace(record, matches=matches))
    query = "select proteins from psms where is_entrapment"
    assert rows(small_store, query) == [("ENTRAPMENT_P1;ENTRAPMENT_P2",)]


@pytest.mark.parametrize("name", ["it's a (störe).duckdb", "psms.db", "main", "table.csv"])
def test_any_file_name_will_do(tmp_path, search_record, name):
    label = "x'); --"
    for run in ("a", "b"):
        commit_search(tmp_path / name, search_record(run, experiment=label))
    assert rows(Store(tmp_path / name), "select experiment from psms") == [(label,)] * 4


def test_a_stored_run_keeps_its_precursors_when_it_is_read_again(small_store, search_record):
    run = search_record("b").runs[0].run
    corrected = run.spectra._replace(precursor_mz=run.spectra.precursor_mz - 0.5)
    again = as_stored(small_store.path, replace(run, spectra=corrected))
    assert again.spectra.precursor_mz.tolist() == [377.69, 325.68, 500.25]
