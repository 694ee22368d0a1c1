import numpy as np
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError
from ptmdb.cli.main import app
from ptmdb.findings import refresh
from ptmdb.store.creation import change

REPORTS = ("shifts", "matrix", "sites", "substitutions", "proteins")


def findings(store):
    return {name: store.report(name).to_pylist() for name in REPORTS}


def test_adding_and_removing_an_experiment_leaves_the_findings_as_they_were(own_study, made_up):
    before = findings(own_study)
    proteins, first, _ = made_up.study()
    hits = [*first, *[made_up.Hit(first[0].sequence, (made_up.Shift(3, 77.7),))] * 40]
    made_up.commit(own_study.path, proteins, {"three": hits}, "third")
    ids = {round(r["mass"] or 0, 2): r["peak_id"] for r in own_study.report("shifts").to_pylist()}
    assert all(ids[round(r["mass"] or 0, 2)] == r["peak_id"] for r in before["shifts"])
    assert 77.7 in ids
    result = CliRunner().invoke(app, ["remove", str(own_study.path), "--experiment", "third"])
    assert result.stdout == f"Removed 1 experiment, 1 run, 1 search, {len(hits)} matches.\n"
    assert findings(own_study) == before
    change(own_study.path, refresh.rebuild)
    assert findings(own_study) == before


def test_removing_everything_leaves_no_row_behind(own_study, store_contents):
    own_study.remove(run=["one", "two"])
    kept = {name for name, rows in store_contents(own_study).items() if rows}
    assert not kept & {"spectra", "samples", "search_runs", "shift_sites", "match_proteins"}
    assert not [name for name in kept if "match" in name or name.startswith(("shift", "peptide"))]
    assert own_study.report("shifts")["psms"].to_pylist() == [0]
    assert own_study.contents("runs").num_rows == 0


def test_a_wrong_name_removes_nothing(own_study):
    with pytest.raises(PtmdbError, match=r"no run 'zwei'\. It has: one, two"):
        own_study.remove(experiment="first", run="zwei")
    assert own_study.contents()["experiment"].to_pylist() == ["first", "it's second"]


def test_options_narrow_each_other(own_study, made_up):
    proteins, first, second = made_up.study()
    made_up.commit(own_study.path, proteins, {"one": first, "two": second}, method="tree")
    own_study.pick(3)
    with pytest.raises(PtmdbError, match="no run meets them all"):
        own_study.remove(experiment="first", run="two")
    gone = own_study.remove(search=3, run="one")
    assert gone == {"experiments": 0, "runs": 0, "searches": 0, "matches": len(first)}
    assert own_study.contents("runs")["search_id"].to_pylist() == [1, 3]
    assert own_study.check() == []


@pytest.mark.parametrize("spelt", [2, "2", np.int64(2), pa.scalar(2), pa.chunked_array([[2]])])
def test_the_ids_of_a_removed_search_are_not_given_again(own_study, made_up, spelt):
    def keys(condition):
        found = own_study.sql(
            f"select psm_id, search_id, run_id, spectrum_id from psms {condition}"
        )
        return {(name, key) for name, column in found.to_pydict().items() for key in column}

    before = keys("")
    own_study.remove(search=spelt)
    proteins, first, _ = made_up.study()
    made_up.commit(own_study.path, proteins, {"three": first}, "third")
    new = keys("where run = 'three'")
    assert new and not new & before
    assert own_study.contents("searches")["search_id"].to_pylist() == [1, 3]


def test_methods_stand_side_by_side_and_the_picked_one_makes_the_findings(own_study, made_up):
    proteins, first, _ = made_up.study()
    other = list(first)
    other[0] = first[1]
    other[1] = first[1]._replace(shifts=(made_up.Shift(2, 79.9663),))
    other[2] = first[2]._replace(q=0.5)
    made_up.commit(own_study.path, proteins, {"one": other}, method="tree")
    (row,) = own_study.report("methods").to_pylist()
    counts = ("same_peptidoform", "other_shifts", "other_peptide", "only_first", "only_other")
    assert [row[name] for name in counts] == [len(first) - 4, 1, 1, 1, 0]

    def phosphorylated():
        return own_study.sql("from ptm_matrix where nominal_mass = 80").num_rows

    assert (phosphorylated(), own_study.pick(3), phosphorylated()) == (0, 1, 1)
    assert own_study.contents("searches")["current_runs"].to_pylist() == [0, 1, 1]
    with pytest.raises(PtmdbError, match="no run, in search 3, 'two'"):
        own_study.pick(3, "two")
    own_study.remove(search=3)
    assert (phosphorylated(), own_study.contents("runs")["search_id"].to_pylist()) == (0, [1, 2])
