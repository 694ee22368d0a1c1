"""Findings that were reached run by run are those of a store that is counted anew."""

import lzma

import pytest

from ptmdb import Store
from ptmdb.findings import refresh
from ptmdb.store.creation import change
from tests.schema.keep_format import KEPT

REPORTS = ("sites", "substitutions", "proteins")


@pytest.fixture
def differences(store_contents):
    """Gives the tables that a rebuild changes."""

    def found(store):
        before = store_contents(store)
        change(store.path, refresh.rebuild)
        after = store_contents(store)
        assert before["shift_aggregates"]
        return [table for table in before if before[table] != after[table]]

    return found


def test_every_change_leaves_what_a_rebuild_gives(own_study, made_up, differences, store_contents):
    proteins, first, second = made_up.study()
    made_up.commit(own_study.path, proteins, {"three": first[::2] + second}, "third")
    assert differences(own_study) == []
    made_up.commit(own_study.path, proteins, {"two": second[::-1]}, "it's second", key="2")
    assert differences(own_study) == []
    own_study.pick(2)
    own_study.label(["three"], sample="another")
    assert differences(own_study) == []
    own_study.remove(experiment="first")
    assert differences(own_study) == []
    left = store_contents(own_study)
    assert all(left[table] for table in ("substitution_aggregates", "sampled_spectra"))


def test_a_merge_leaves_what_a_rebuild_gives(own_study, six_runs, tmp_path, made_up, differences):
    proteins, first, second = made_up.study()
    other = made_up.commit(tmp_path / "other.duckdb", proteins, {"four": second + first[::3]})
    own_study.merge([other.path, six_runs.path])
    assert differences(own_study) == []


def test_a_migrated_store_goes_on_from_what_a_rebuild_gives(tmp_path, made_up, differences):
    store = Store(tmp_path / "kept.duckdb")
    store.path.write_bytes(lzma.decompress((KEPT / "format1.xz").read_bytes()))
    proteins, _, second = made_up.study()
    made_up.commit(store.path, proteins, {"later": second})
    assert differences(store) == []


def test_findings_count_the_samples_that_their_runs_are_now_in(own_six_runs):
    def samples():
        query = "select samples from shift_peaks where peak_id > 0 union select samples from sites"
        return set(own_six_runs.sql(query)["samples"].to_pylist())

    assert samples() == {6}
    own_six_runs.label(["a1", "a2", "a3"], sample="pooled")
    assert samples() == {4}


def test_what_starts_from_the_aggregates_is_what_is_counted_on_the_spot(tmp_path, made_up):
    proteins, first, second = made_up.study()
    rates = (0.0002, 0.001, 0.003, 0.01, 0.03, 0.08, 0.001)
    for name, step in (("a", 1), ("b", 2)):
        hits = [hit._replace(q=rates[n * step % 7]) for n, hit in enumerate(first + second * 3)]
        store = made_up.commit(tmp_path / "store.duckdb", proteins, {name: hits}, key=name)
    totals = []
    for q_value in (0.0005, 0.001, 0.005, 0.01, 0.05):
        for name in REPORTS:
            stored = store.report(name, q_value=q_value).to_pylist()
            assert stored
            assert store.report(name, q_value=q_value, experiment="study").to_pylist() == stored
        runs = store.overview(q_value=q_value)["runs"]
        query = f"select count(*), count_if(shifts > 0) from matches_in(max_q := {q_value})"
        counted = store.sql(query)
        totals.append([sum(runs[name].to_pylist()) for name in ("psms", "shifted_psms")])
        assert totals[-1] == [column[0].as_py() for column in counted.columns]
    assert len({psms for psms, _ in totals}) == len(totals)
