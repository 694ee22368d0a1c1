import numpy as np
import pytest

from ptmdb.search.fdr.shift_peaks import Clusters, expected_by_chance, q_values
from ptmdb.search.inference.shift_peaks import FINEST_SD, Cells, assign, find_peaks

LEVEL = 2
SD = FINEST_SD * 2**LEVEL


def scattered(rng, size):
    """Masses of wrong matches, which crowd at the mass defects of peptides."""
    return rng.integers(-150, 500, size) * 1.0005 + rng.normal(0, 0.04, size)


def judged(masses):
    """The shift peaks of these masses, each of its own peptide, with their q-values."""
    keys = 16 * np.rint(masses / (SD / 2)).astype(int) + LEVEL
    unique, index, counts = np.unique(keys, return_inverse=True, return_counts=True)
    peaks = find_peaks(Cells(unique, np.bincount(index, masses) / counts, counts))
    taken, owners = assign(peaks, np.array([LEVEL]))
    is_taken = np.isin(keys, taken)
    sizes = np.bincount(owners[np.searchsorted(taken, keys[is_taken])], minlength=len(peaks))
    mass, width = np.array([(peak.mass, peak.width) for peak in peaks]).T
    clusters = Clusters(mass, width, sizes, np.zeros_like(sizes))
    expected = expected_by_chance(clusters, masses[~is_taken])
    return clusters, q_values(clusters, expected, np.zeros(len(peaks)))


# A million matches with 1% of them wrong give 10,000 stray shifts; the last has a million strays.
@pytest.mark.parametrize(
    ("strays", "true_size", "repeats"), [(2000, 8, 20), (10_000, 16, 5), (1_000_000, 300, 1)]
)
def test_chance_makes_no_discovery_and_hides_none(strays, true_size, repeats):
    rng, false, chance = np.random.default_rng(strays), 0, 0
    true = np.array([-80.037, 129.982, 207.045, 312.11])
    for _ in range(repeats):
        planted = rng.normal(np.repeat(true, true_size), SD)
        clusters, q = judged(np.append(scattered(rng, strays), planted))
        is_true = np.abs(clusters.mass[:, None] - true).min(axis=1) < 3 * SD
        assert np.count_nonzero(is_true & (q <= 0.01)) >= 3
        false += np.count_nonzero(~is_true & (q <= 0.01))
        chance += np.count_nonzero(~is_true)
    assert false <= 1 and chance > 5


def test_a_mass_that_the_null_also_favours_is_no_discovery():
    rng = np.random.default_rng(1)
    sizes = rng.integers(10, 200, 300)
    targets = np.append(rng.binomial(sizes, 0.5), [40, 40])
    nulls = np.append(sizes - targets[:-2], [0, 3])
    clusters = Clusters(np.arange(302) * 20.0, np.full(302, 0.007), targets, nulls)
    q = q_values(clusters, expected_by_chance(clusters, scattered(rng, 500)), np.zeros(302))
    assert np.flatnonzero(q <= 0.01).tolist() == [300, 301]


def test_peaks_of_the_null_count_against_weaker_ones_of_their_class():
    targets, nulls = np.array([50, 0, 10, 10]), np.array([0, 20, 0, 0])
    clusters = Clusters(np.arange(4) * 50.0, np.full(4, 0.007), targets, nulls)
    q = q_values(clusters, expected_by_chance(clusters, np.zeros(0)), np.array([0, 0, 0, 1]))
    assert q == pytest.approx([0, 1, 0.5, 0], abs=1e-6)
