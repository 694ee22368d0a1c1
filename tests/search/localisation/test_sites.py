import numpy as np
import pytest


def claimed_and_right(lab, search_spectra, peptides, seed, seen, noise, **settings):
    """Each found shift's site probability and whether its site is right, for one random shift."""
    rng = np.random.default_rng(seed)
    truths = [
        lab.Truth(peptide, {int(rng.integers(1, len(peptide))): rng.uniform(20, 400)}, seen=seen)
        for peptide in peptides
    ]
    matches = search_spectra(lab.simulate(truths, **noise), lab.proteins, **settings)
    return np.array(
        [
            (match.shifts[0].site_probability or 0, match.shifts[0].position in truth.shifts)
            for truth, match in zip(truths, matches, strict=True)
            if match and match.sequence == truth.sequence and len(match.shifts) == 1
        ]
    ).T


def assert_calibrated(claimed, right, middle, fewest, within):
    assert right[claimed >= 0.9].mean() > 0.95
    for low, high in ((0, middle), (middle, 0.9)):
        band = (low <= claimed) & (claimed < high)
        assert band.sum() > fewest
        assert right[band].mean() == pytest.approx(claimed[band].mean(), abs=within)


def test_probabilities_from_an_orbitrap_mean_what_they_say(lab, search_spectra):
    found = claimed_and_right(lab, search_spectra, lab.peptides * 2, seed=1, seen=0.65, noise={})
    assert_calibrated(*found, middle=0.4, fewest=30, within=0.15)


def test_probabilities_from_an_ion_trap_mean_what_they_say(lab, search_spectra):
    noise = {"error": 0.1, "noise": 80}
    found = claimed_and_right(
        lab, search_spectra, lab.peptides, seed=2, seen=0.75, noise=noise, fragment_tol="0.5Da"
    )
    assert_calibrated(*found, middle=0.6, fewest=20, within=0.17)
