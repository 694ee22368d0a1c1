"""Findings that were reached run by run are those of a store that is counted anew."""

from ptmdb.findings import refresh
from ptmdb.store.creation import change


def test_adding_picking_and_removing_leave_what_a_rebuild_gives(own_study, made_up, store_contents):
    def is_as_rebuilt():
        before = store_contents(own_study)
        change(own_study.path, refresh.rebuild)
        after = store_contents(own_study)
        assert before["shift_aggregates"]
        assert before["sampled_spectra"]
        return [table for table in before if before[table] != after[table]] == []

    proteins, first, second = made_up.study()
    made_up.commit(own_study.path, proteins, {"three": first[::2] + second}, "third")
    assert is_as_rebuilt()
    made_up.commit(own_study.path, proteins, {"two": second[::-1]}, "it's second", key="2")
    assert is_as_rebuilt()
    own_study.remove(experiment="first")
    assert is_as_rebuilt()


def test_findings_count_the_samples_that_their_runs_are_now_in(own_six_runs):
    def samples():
        query = "select samples from shift_peaks where peak_id > 0 union select samples from sites"
        return set(own_six_runs.sql(query)["samples"].to_pylist())

    assert samples() == {6}
    own_six_runs.label(["a1", "a2", "a3"], sample="pooled")
    assert samples() == {4}


def test_the_stored_sites_are_those_that_are_counted_on_the_spot(study):
    experiments = study.contents()["experiment"].to_pylist()
    stored = study.report("sites").to_pylist()
    assert len(stored) > 30
    assert study.report("sites", experiment=experiments).to_pylist() == stored
