import numpy as np
import pytest


def test_probabilities_from_an_ion_trap_mean_what_they_say(lab, search_spectra):
    rng = np.random.default_rng(2)
    truths = [
        lab.Truth(peptide, {int(rng.integers(1, len(peptide))): rng.uniform(20, 400)}, seen=0.75)
        for peptide in lab.peptides
    ]
    spectra = lab.simulate(truths, error=0.1, noise=80)
    matches = search_spectra(spectra, lab.proteins, fragment_tol="0.5Da")
    claimed, right = np.array(
        [
            (match.shifts[0].site_probability or 0, match.shifts[0].position in truth.shifts)
            for truth, match in zip(truths, matches, strict=True)
            if match and match.sequence == truth.sequence and len(match.shifts) == 1
        ]
    ).T
    assert right[claimed >= 0.9].mean() > 0.95
    for low, high in ((0, 0.6), (0.6, 0.9)):
        band = (low <= claimed) & (claimed < high)
        assert band.sum() > 20
        assert right[band].mean() == pytest.approx(claimed[band].mean(), abs=0.17)
