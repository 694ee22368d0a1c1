import numpy as np
import pytest

from ptmdb.search.inference.comparison import Counts, adjusted, compare

FEATURES = 400


def simulated(rng, replicates, scatter, strata=1, fold=1.0):
    """Depths and shares that differ widely. The first tenth of the features change by `fold`."""
    stratum, replicate = np.indices((FEATURES * strata, 2 * replicates)).reshape(2, -1)
    feature, group = stratum // strata, rng.permutation(np.arange(2 * replicates) % 2)[replicate]
    share = rng.uniform(0.03, 0.2, FEATURES * strata)[stratum]
    share *= rng.lognormal(0, scatter, (FEATURES, 2 * replicates))[feature, replicate]
    share *= np.where(group * (feature < FEATURES // 10), fold, 1)
    abundance = rng.lognormal(3.5, 1, (FEATURES * strata, 2))[stratum, group]
    covering = 1 + rng.poisson(abundance)
    modified = rng.binomial(covering, np.minimum(share, 1))
    return Counts(feature, stratum, replicate, group, modified, covering)


@pytest.mark.parametrize("replicates", [2, 3, 8])
@pytest.mark.parametrize(("scatter", "strata"), [(0, 1), (0.3, 1), (0.3, 5), (0.6, 1)])
def test_shuffled_labels_give_no_more_findings_than_stated(replicates, scatter, strata):
    rng = np.random.default_rng(replicates)
    results = [compare(simulated(rng, replicates, scatter, strata)) for _ in range(20)]
    assert np.mean([result.p_value < 0.05 for result in results]) <= 0.06
    assert sum((result.adjusted_p_value < 0.05).any() for result in results) <= 3


def test_fourfold_changes_are_found_and_intervals_hold_them():
    result = compare(simulated(np.random.default_rng(1), 4, 0.2, fold=4))
    found, changed = result.adjusted_p_value < 0.05, np.arange(FEATURES) < FEATURES // 10
    assert found[changed & (result.covering.min(axis=1) >= 200)].mean() > 0.6
    assert (~changed[found]).mean() <= 0.1
    truth = 2 * changed
    assert np.mean((result.low < truth) & (truth < result.high)) > 0.93


def test_the_adjustment_is_benjamini_and_hochbergs_over_the_tested_features():
    found = adjusted(np.array([0.04, np.nan, 0.01, 0.03, 1.0]))
    assert found == pytest.approx([0.16 / 3, np.nan, 0.04, 0.16 / 3, 1], nan_ok=True)
    assert np.isnan(adjusted(np.array([np.nan]))).all()
    assert adjusted(np.array([0.2, np.nan]))[0] == 0.2


def test_shares_of_100_percent_get_an_interval_that_narrows_with_depth():
    feature, replicate = np.indices((2, 6)).reshape(2, -1)
    spectra = np.where(feature, 100, 2)
    result = compare(Counts(feature, feature, replicate, replicate % 2, spectra, spectra))
    assert result.log2_ratio.tolist() == [0, 0]
    # Six of six leaves room for a true share of 61%.
    assert result.low[0] < np.log2(0.05 ** (1 / 6)) < -0.05 < result.low[1] < 0
