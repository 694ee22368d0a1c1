import numpy as np
import pytest

from ptmdb.search.quantification import normalisation
from ptmdb.search.quantification.summarisation import Members, occupancy, summarise

NAN = np.nan


def test_normalising_is_not_misled_by_a_shallow_run_or_by_changes():
    rng = np.random.default_rng(1)
    level = rng.normal(20, 2, (2000, 1))
    values = level + np.array([0, 1, -0.5]) + rng.normal(0, 0.1, (2000, 3))
    values[level[:, 0] < 20, 1] = NAN
    values[:100, 2] += 3
    found = normalisation.normalised(values)[100:]
    assert np.nanmedian(found - found[:, :1], axis=0) == pytest.approx([0, 0, 0], abs=0.02)


def test_technical_replicates_are_averaged_and_fractions_summed():
    first, second = [3, 3, 3, 3, NAN, NAN, NAN], [NAN, NAN, NAN, 3, 4, 4, 4]
    again = [5, NAN, 3, 3, NAN, NAN, NAN]
    runs = np.array([first, second, again]).T
    assert normalisation.fractions(runs).tolist() == [0, 1, 0]
    assert normalisation.pooled(runs) == pytest.approx([4, 3, 3, 4, 4, 4, 4])


def test_plexes_join_through_their_references_or_their_medians():
    plexes = [np.array([[10.0, 11, 11]]), np.array([[14.0, 17, 17]])]
    through = normalisation.joined(plexes, [np.array([True, False, False])] * 2)
    assert np.hstack(through).tolist() == [[12, 13, 13, 12, 15, 15]]
    assert np.hstack(normalisation.joined(plexes, None)).tolist() == [[13, 14, 14, 11, 14, 14]]


def test_a_summary_ignores_missing_values_and_withstands_an_outlier():
    rng = np.random.default_rng(2)
    amount = np.array([0, 0, 1, 1.0])
    values = rng.normal(20, 3, (40, 1)) + amount + rng.normal(0, 0.05, (40, 4))
    values[np.argmax(values[:8, 0]), :2] = NAN
    values[9, 3] += 6
    values[39, 0] = NAN
    found = summarise(
        values, Members(np.minimum(np.arange(40) // 8, 3) + (np.arange(40) > 38), np.arange(40))
    )
    assert found[:4] - found[:4, :1] == pytest.approx(np.tile(amount, (4, 1)), abs=0.1)
    assert found[2] == pytest.approx(normalisation.total(values[16:24].T), abs=0.1)
    assert found[4] == pytest.approx(values[39], nan_ok=True)


def test_occupancy_needs_the_unmodified_form():
    amounts = np.array([[1.0, 1, 0], [2, 0, 2], [1, 1, 1]])  # modified, bare, another shift there
    covering = Members(np.zeros(3, int), np.arange(3))
    found = occupancy(amounts, Members(*np.zeros((2, 1), int)), covering, np.arange(3) == 1)
    assert found[0] == pytest.approx([0.25, NAN, NAN], nan_ok=True)
