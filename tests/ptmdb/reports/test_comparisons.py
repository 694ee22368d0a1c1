import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError
from ptmdb.cli.main import app


@pytest.mark.parametrize("by", ["shift", "site"])
def test_a_fourfold_change_is_found_and_abundance_is_no_regulation(six_runs, by):
    found, *others = six_runs.compare("control", "treated", by=by).to_pylist()
    assert found["name"] == "Phospho" and found["adjusted_p_value"] < 0.02
    assert 0 < found["low"] < 2 < found["high"]
    key = "peak_id" if by == "shift" else "site_id"
    assert six_runs.select({key: found[key]}, sample=["b1", "b2", "b3"]).total == found["psms_b"]
    assert others and all(row["p_value"] > 0.05 and row["low"] < 0 < row["high"] for row in others)
    if by == "shift":
        assert others[0]["share_b"] > 1.7 * others[0]["share_a"]  # what naive pooling would report


def test_fractions_are_pooled_and_without_replicates_there_is_no_test(own_six_runs):
    store = own_six_runs
    store.label(["a1", "a2", "a3"], replicate=1)
    row = store.compare("control", "treated", by="site").to_pylist()[0]
    assert (row["replicates_a"], row["covering_a"], row["is_descriptive"]) == (1, 360, True)
    assert row["p_value"] is None and row["log2_ratio"] > 1
    result = CliRunner().invoke(app, ["report", str(store.path), "compare", "-a", "a1", "-b", "b1"])
    assert "descriptive" in result.stderr and "Phospho" in result.stdout
    assert store.compare("control", "treated", by="substitution").num_rows == 0


def test_groups_must_exist_and_not_overlap(six_runs):
    with pytest.raises(PtmdbError, match="It has: control, treated"):
        six_runs.compare("control", "Treated")
    with pytest.raises(PtmdbError, match="'a1' is in both groups"):
        six_runs.compare("control", "a1")
