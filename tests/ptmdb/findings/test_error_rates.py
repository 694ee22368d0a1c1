import numpy as np
import pytest

from tests.simulated_searches import Sample, false_findings, usual_scores


def q_values(store, view="peptidoforms", order="psm_id"):
    return store.sql(f"select q_value from {view} order by {order}")[0].to_pylist()


def test_the_rates_hold_after_hundreds_of_searches(tmp_path, made_up):
    rng = np.random.default_rng(0)
    sample = Sample(rng, *usual_scores(rng), present=1000, absent=10_000)
    hits = [hit for _ in range(200) for hit in sample.search(right=130, wrong=60)]
    store = made_up.commit(tmp_path / "store.duckdb", sample.proteins, {"runs": hits})
    piled_up = false_findings(store, 1)
    for view, (listed, false) in false_findings(store, 0.02).items():
        rows, all_false = piled_up[view]
        assert all_false / rows > 0.04, view
        assert false / listed < 0.025 and listed - false > 0.95 * (rows - all_false), view


@pytest.fixture
def twelve(made_up):
    """Weak matches, for which the decoys' tail expects a whole decoy. The ninth is one."""
    peptides = made_up.peptides(1, 12)
    hits = [made_up.Hit(p, log_odds=-i / 4, is_decoy=i == 8) for i, p in enumerate(peptides)]
    return {"P": "".join(peptides)}, hits


def test_q_values_are_decoys_plus_one_over_targets(tmp_path, made_up, twelve):
    proteins, hits = twelve
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    assert q_values(store) == pytest.approx([1 / 8] * 8 + [2 / 11] * 3)


@pytest.mark.parametrize("kind", [{"is_decoy": True}, {"is_decoy": False, "is_near_miss": True}])
def test_a_decoy_or_near_miss_counts_by_its_score_whatever_its_q_value(
    tmp_path, made_up, twelve, kind
):
    proteins, hits = twelve
    hits = [hit._replace(shifts=(made_up.Shift(4, 207.0451),)) for hit in hits]
    hits[8] = hits[8]._replace(q=1.0, pep=1.0, **kind)
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    expected = pytest.approx([1 / 8] * 8 + [2 / 11] * 3)
    assert q_values(store) == expected
    assert q_values(store, "sites", "position") == expected


def test_classes_are_counted_apart(tmp_path, made_up, twelve):
    proteins, hits = twelve
    hits[6:] = [hit._replace(psm_class="rare") for hit in hits[6:]]
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    assert q_values(store) == pytest.approx([1 / 6] * 6 + [2 / 5] * 5)


@pytest.mark.parametrize("method", ["import", "align"])
def test_other_results_leave_native_rates_alone(tmp_path, made_up, twelve, method):
    proteins, hits = twelve
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
    before = q_values(store), q_values(store, "protein_groups", "protein_id")
    peptides = made_up.peptides(2, 20)
    others = [made_up.Hit(p, log_odds=50, is_decoy=i >= 10) for i, p in enumerate(peptides)]
    others += [hit._replace(log_odds=50, q=0.009) for hit in hits[9:]]
    proteins |= {f"Q{i}": peptide for i, peptide in enumerate(peptides)}
    made_up.commit(store.path, proteins, {"other": others}, method=method)
    assert q_values(store) == [*before[0], *[1.0] * 10]
    assert q_values(store, "protein_groups", "protein_id") == [*before[1], *[1.0] * 10]


def test_an_import_without_decoys_has_no_store_wide_rate(tmp_path, made_up):
    hits = [made_up.Hit("AAAGGGSSSK", psm_class="imported")]
    store = made_up.commit(
        tmp_path / "store.duckdb", {"Q": "AAAGGGSSSK"}, {"old": hits}, method="import"
    )
    assert q_values(store) == q_values(store, "protein_groups", "protein_id") == [None]


def test_imported_decoys_count_even_if_they_name_no_protein(tmp_path, made_up):
    peptides, shifts = made_up.peptides(1, 12), (made_up.Shift(4, 15.9949),)
    hits = [made_up.Hit(p, shifts, log_odds=9, is_decoy=i >= 10) for i, p in enumerate(peptides)]
    proteins = {f"P{i}": peptide for i, peptide in enumerate(peptides[:10])}
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"old": hits}, method="import")
    for view in ("sites", "protein_groups"):
        assert q_values(store, view, "protein_id") == pytest.approx([3 / 10] * 10)


def test_among_few_proteins_a_sure_one_passes_and_a_weak_one_does_not(tmp_path, made_up):
    sure, weak = made_up.peptides(1, 2)
    hits = [made_up.Hit(sure, log_odds=20, q=0.004), made_up.Hit(weak, log_odds=1, q=0.01)]
    store = made_up.commit(tmp_path / "store.duckdb", {"A": sure, "B": weak}, {"run": hits})
    first, second = q_values(store, "protein_groups", "protein_id")
    assert first == 0.004 and second > 0.3
