"""A store too small to show 1% FDR has findings at the lowest rate that it can claim."""

import re

import pytest

from ptmdb.findings.thresholds import claimable_q
from ptmdb.schema import views

REPORTS = ("shift_peaks", "sites", "ptm_matrix", "protein_groups", "peptidoforms")


@pytest.fixture
def small(tmp_path, made_up):
    """Eighty matches at a q-value of 1/80, ten of them oxidised, and a worse one."""
    peptides = made_up.peptides(1, 81, "M")
    oxidation = (made_up.Shift(4, 15.994915, "UNIMOD:35"),)
    hits = [made_up.Hit(p, oxidation * (i < 10), q=1 / 80) for i, p in enumerate(peptides[:80])]
    hits.append(made_up.Hit(peptides[80], oxidation, q=0.025))
    return made_up.commit(tmp_path / "store.duckdb", {"P": "".join(peptides)}, {"small": hits})


def findings(store):
    return [store.sql(f"from {view} order by all").to_pylist() for view in REPORTS]


@pytest.mark.parametrize(
    ("lowest", "claimed"),
    [(None, 0.01), (0.001, 0.01), (1 / 99, 0.011), (0.029, 0.029), (0.1, 0.1), (0.11, 0.01)],
)
def test_the_rate_is_rounded_up_within_its_limits(lowest, claimed):
    assert claimable_q(lowest) == claimed


def test_a_small_store_has_findings_and_says_at_which_rate(small, run_ptmdb):
    assert small.accepted_q_value() == 0.013
    peak = small.report("shifts").to_pylist()[0]
    assert (peak["name"], peak["psms"]) == ("Oxidation", 10)
    assert small.sql("from sites").num_rows == 10
    assert small.contents("runs")["psms"].to_pylist() == [80]
    assert small.overview()["runs"]["psms"].to_pylist() == [80]
    assert small.check() == []
    for command in ("report", "list"):
        assert "findings are at 1.3% FDR" in run_ptmdb(command, small.path).stderr


def test_a_rate_that_is_asked_for_is_kept(small, run_ptmdb):
    assert [small.report("sites", q_value=q).num_rows for q in (0.01, 0.03)] == [0, 11]
    assert small.overview(q_value=0.01)["runs"]["psms"].to_pylist() == [0]
    assert "1.3%" not in run_ptmdb("report", small.path, "--q-value", "0.03").stderr


def test_the_rate_follows_the_current_searches(small, made_up):
    before = findings(small)
    made_up.commit(small.path, {"Q": "AAAGGGSSSK"}, {"large": [made_up.Hit("AAAGGGSSSK")]})
    assert small.accepted_q_value() == 0.01
    assert small.contents("runs")["psms"].to_pylist() == [0, 1]
    assert small.sql("from sites").num_rows == 0
    assert small.check() == []
    small.remove(run="large")
    assert findings(small) == before


def test_no_view_has_a_rate_of_its_own():
    assert not re.findall(r"max_q :?= 0\.01", "".join(views.create_statements()))
