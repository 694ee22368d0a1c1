"""Error rates and rescoring, on scores whose truth is known."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression, minimize

from ptmdb.search.fdr.peps import posterior_errors
from ptmdb.search.fdr.q_values import class_q_values, q_values, tail_q_values
from ptmdb.search.fdr.rescoring import cross_validate, fit


def mixture(rng, right, wrong, separation=5.0):
    """Scores, decoy flags and truth. A wrong match is a decoy half of the time."""
    score = np.concatenate([rng.normal(separation - 3, 1.5, right), rng.normal(-3, 1, wrong)])
    is_wrong = np.arange(right + wrong) >= right
    return score, is_wrong & (rng.random(right + wrong) < 0.5), is_wrong


def test_the_rate_holds_in_a_poor_class_beside_a_rich_one():
    rng, wrong, pooled = np.random.default_rng(0), [], []
    for _ in range(30):
        parts = mixture(rng, 3000, 200), mixture(rng, 300, 2000)
        score, is_decoy, is_wrong = map(np.concatenate, zip(*parts, strict=True))
        classes = np.repeat([0, 1], [3200, 2300])
        poor = ~is_decoy & (classes == 1)
        wrong += is_wrong[poor & (class_q_values(score, is_decoy, classes) <= 0.01)].tolist()
        pooled += is_wrong[poor & (q_values(score, is_decoy) <= 0.01)].tolist()
    assert np.mean(wrong) < 0.013 < 0.05 < np.mean(pooled)


def test_a_small_class_borrows_the_decoys_tail_and_its_size_still_counts():
    score, is_decoy, _ = mixture(np.random.default_rng(0), 3000, 3000)

    def q_of(count, height):
        scores, flags = np.append(score, [height] * count), np.append(is_decoy, [False] * count)
        return class_q_values(scores, flags, np.arange(len(scores)) >= len(score))[-1]

    assert 0 < q_of(5, 12.0) <= 0.01
    assert q_of(5, 4.5) < q_of(1, 4.5)
    assert q_of(5, -1.0) == pytest.approx(1 / 5)


def test_no_error_rate_is_zero():
    score, none = np.linspace(20, 60, 30), np.zeros(30, bool)
    assert class_q_values(score, none, none).min() == pytest.approx(1 / 30)
    assert posterior_errors(score, none, none).min() > 0


def test_posterior_errors_add_up_to_the_wrong_targets():
    score, is_decoy, is_wrong = mixture(np.random.default_rng(1), 3000, 3000, separation=4)
    score = 3 * score + 4  # near to log odds
    pep, upper = posterior_errors(score, is_decoy, np.zeros(6000)), ~is_decoy & (score > -3)
    assert np.all(np.diff(pep[np.argsort(score)]) <= 1e-12)
    assert 0.9 * is_wrong[upper].sum() < pep[upper].sum() < 1.6 * is_wrong[upper].sum()


def rescored(features, is_decoy):
    default = np.zeros(features.shape[1])
    default[:2] = -1, 0.5
    return cross_validate(
        features, is_decoy, np.arange(len(features)) % 3, default, default * 0 + 2
    )


def test_rescoring_finds_a_feature_that_the_default_ignores():
    rng = np.random.default_rng(2)
    score, is_decoy, is_wrong = mixture(rng, 1500, 1500, separation=2)
    hidden = rng.normal(np.where(is_wrong, 0, 2.5))
    new = rescored(np.column_stack([np.ones(3000), score, hidden]), is_decoy)
    accepted = ~is_decoy & (q_values(new, is_decoy) <= 0.01)
    assert accepted.sum() > 1.5 * np.sum(~is_decoy & (q_values(score, is_decoy) <= 0.01))
    assert is_wrong[accepted].mean() < 0.025


def test_a_matchs_own_label_never_reaches_its_score():
    rng = np.random.default_rng(3)
    features, is_decoy = rng.normal(size=(300, 20)), rng.random(300) < 0.3
    flipped = is_decoy ^ (np.arange(300) % 3 == 0)
    before, after = rescored(features, is_decoy), rescored(features, flipped)
    assert np.array_equal(before[::3], after[::3])
    assert not np.array_equal(before[1::3], after[1::3])


def test_a_near_miss_costs_only_its_own_class():
    score, classes = np.linspace(20, 10, 61), np.arange(61) == 10
    q = class_q_values(score, classes, classes, is_near_miss=classes)
    assert q[~classes] == pytest.approx(1 / 60)


@pytest.mark.parametrize(("usual", "own"), [(1.0, 1.0), (2.0, 1.0), (1.0, 1.5)])
def test_a_small_class_goes_by_the_tail_of_its_own_decoys(usual, own):
    rng, wrong, accepted = np.random.default_rng(0), [], []
    for _ in range(100):
        false = np.append(rng.exponential(usual, 400), rng.exponential(own, 20))
        score = np.append(false, rng.normal(5, 2.5, 60))
        number = np.arange(len(score))
        is_decoy = (number < len(false)) & (rng.random(len(score)) < 0.5)
        q = tail_q_values(score, is_decoy, ~is_decoy, number >= 400)
        is_accepted = (q <= 0.01) & ~is_decoy & (number >= 400)
        accepted.append(is_accepted.sum())
        wrong.append(is_accepted[: len(false)].sum() / max(accepted[-1], 1))
    assert np.mean(wrong) < (0.01 if own == 1 else 0.02)  # ten decoys show a long tail poorly
    assert own > 1 or np.mean(accepted) > 30


def test_peps_follow_scipys_isotonic_regression():
    rng = np.random.default_rng(0)
    for size in (1, 5, 60, 900):
        score = np.arange(size, 0, -1) + 50.0  # so high that the decoys alone decide
        is_decoy = rng.random(size) < np.linspace(0, 0.5, size)
        share = isotonic_regression(is_decoy.astype(float)).x
        expected = np.clip(share / np.maximum(1 - share, 1e-9), 1e-6, 1)
        assert posterior_errors(score, is_decoy, np.zeros(size)) == pytest.approx(expected)


def test_the_fit_reaches_the_highest_posterior():
    rng = np.random.default_rng(0)
    features, default, spread = rng.normal(size=(600, 19)), np.zeros(19), np.full(19, 0.7)
    is_decoy = rng.random(600) < 0.5 / (1 + np.exp(2 * features[:, 0] - features[:, 18]))

    def cost(weights):
        right = 0.997 / (1 + np.exp(-features @ weights))
        likelihood = np.log1p(np.where(is_decoy, -right, right)).sum()
        return 0.5 * np.sum((weights / spread) ** 2) - likelihood

    best = minimize(cost, default).fun
    assert best < cost(default) - 10
    assert cost(fit(features, is_decoy, default, spread)) == pytest.approx(best, abs=0.2)
