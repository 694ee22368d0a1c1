import numpy as np
import pytest
from scipy import stats

from ptmdb.search.inference.comparison import adjusted
from ptmdb.search.inference.moderated_t import REFERENCE, Design, fit, is_testable, moderated_t


def run_test(values, design):
    fitted = fit(values, design)
    return moderated_t(fitted, np.zeros((len(values), 0)), is_testable(fitted, design))


def noise(rng, rows, replicates, missing=0.1):
    """Rows whose standard deviations differ several times over."""
    values = rng.lognormal(-1.3, 0.4, (rows, 1)) * rng.standard_t(10, (rows, replicates))
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def test_the_fit_is_that_of_least_squares_row_by_row():
    rng = np.random.default_rng(1)
    group = np.array([0, 1] * 5 + [REFERENCE] * 2)
    design = Design(group, [rng.integers(3, size=12), np.arange(12) // 2])
    values = noise(rng, 200, 12, 0.45)
    found = fit(values, design)
    nuisance = np.column_stack([*(np.eye(6)[block] for block in design.blocks), group == REFERENCE])
    for row, own in enumerate(values):
        has = np.isfinite(own)
        terms = np.column_stack([nuisance, group == 1])[has]
        solution, _, rank, _ = np.linalg.lstsq(terms, own[has], rcond=1e-9)
        if rank == np.linalg.matrix_rank(nuisance[has]):
            assert np.isnan(found.log2_ratio[row])
            continue
        squares = ((own[has] - terms @ solution) ** 2).sum()
        unscaled = np.linalg.pinv(terms.T @ terms, 1e-9)[-1, -1]
        expected = solution[-1], unscaled, squares, has.sum() - rank
        assert [part[row] for part in found[1:]] == pytest.approx(expected, abs=1e-8)
    assert 20 < np.isnan(found.log2_ratio).sum() < 180


def test_one_row_gets_students_test():
    a, b, group = [1.0, 2.2, 2.9], [2.0, 2.9, 4.1], np.repeat([0, 1], 3)
    values = np.array([a + b])
    assert run_test(values, Design(group)).p_value == pytest.approx(stats.ttest_ind(a, b).pvalue)
    paired = run_test(values, Design(group, [np.arange(6) % 3]))
    assert paired.p_value == pytest.approx(stats.ttest_rel(a, b).pvalue)


@pytest.mark.parametrize("rows", [8, 60, 1000])
@pytest.mark.parametrize("replicates", [2, 3, 6])
def test_shuffled_labels_give_no_more_findings_than_stated(rows, replicates):
    rng = np.random.default_rng(rows + replicates)
    results = [
        run_test(noise(rng, rows, 2 * replicates), Design(rng.permutation([0, 1] * replicates)))
        for _ in range(100)
    ]
    p_values = np.concatenate([result.p_value for result in results])
    assert np.mean(p_values[np.isfinite(p_values)] < 0.05) <= 0.065
    assert sum((result.adjusted_p_value <= 0.05).any() for result in results) <= 10


def test_moderation_finds_more_than_students_test_and_intervals_hold():
    rng = np.random.default_rng(3)
    group, truth = np.repeat([0, 1], 3), 1.5 * (np.arange(2000) < 200)
    values = noise(rng, 2000, 6, 0) + np.outer(truth, group)
    result = run_test(values, Design(group))
    found = result.adjusted_p_value <= 0.05
    plain = stats.false_discovery_control(stats.ttest_ind(values[:, :3].T, values[:, 3:].T).pvalue)
    assert found[:200].sum() > 1.3 * (plain[:200] <= 0.05).sum()
    assert found[200:].sum() <= 0.08 * found.sum()
    assert np.mean((result.low < truth) & (truth < result.high)) > 0.93


def test_the_error_of_reference_channels_counts_when_each_group_has_its_own_plex():
    rng = np.random.default_rng(4)
    group, plex = np.array([0] * 5 + [REFERENCE] * 2 + [1] * 5), np.repeat([0, 1], 6)
    values = noise(rng, 3000, 12, 0) + rng.normal(0, 2, (3000, 2))[:, plex]
    assert 0.03 < np.mean(run_test(values, Design(group, [plex])).p_value < 0.05) < 0.065
    own = group != REFERENCE
    assert np.isnan(fit(values[:, own], Design(group[own], [plex[own]])).log2_ratio).all()


def test_changes_up_to_the_least_one_are_no_findings():
    rng, design = np.random.default_rng(5), Design(np.repeat([0, 1], 6))
    fitted = fit(noise(rng, 3000, 12, 0) + 0.3 * design.group, design)
    plain, bounded = (
        moderated_t(fitted, np.zeros((3000, 0)), is_testable(fitted, design), least).p_value
        for least in (0, 0.3)
    )
    assert np.mean(plain < 0.05) > 0.3 and 0.035 < np.mean(bounded < 0.05) < 0.065


def test_adjusted_p_values_are_scipys():
    p_values = np.random.default_rng(6).random(200) ** 3
    found = adjusted(np.append(np.nan, p_values))
    assert np.isnan(found[0]) and found[1:] == pytest.approx(
        stats.false_discovery_control(p_values)
    )
