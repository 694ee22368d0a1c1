from itertools import product

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.inference.diagnostic_ions import recurring
from ptmdb.search.inference.fragments import Fragments, ladder, most_ions

PEPTIDE = "SAMPLEDTFK"
MASSES = np.array([RESIDUE_MASSES[letter] for letter in PEPTIDE])


def spectrum(mz, charge=2, activation="HCD"):
    return Fragments(np.sort(mz), np.ones(len(mz)), 600.0, charge, activation, 20, 0)


@pytest.mark.parametrize(("activation", "series"), [("HCD", ("b", "y")), ("ETD", ("c", "z-dot"))])
def test_ions_are_those_of_pyteomics(activation, series):
    expected = [
        [
            [fast_mass(PEPTIDE[:cut], ion_type=series[0], charge=z) for cut in range(1, 10)],
            [fast_mass(PEPTIDE[cut:], ion_type=series[1], charge=z) for cut in range(1, 10)],
        ]
        for z in (1, 2)
    ]
    assert ladder(spectrum([], 3, activation), MASSES) == pytest.approx(
        np.array(expected), abs=1e-4
    )


def test_the_best_placement_of_two_shifts_equals_trying_them_all():
    rng, shifts = np.random.default_rng(1), (15.995, 79.966)

    def placed(sites):
        return MASSES + np.bincount(sites, shifts, len(MASSES))

    for _ in range(30):
        ions = ladder(spectrum([]), placed(rng.integers(10, size=2))).ravel()
        seen = spectrum(rng.choice(ions, 12, replace=False))
        allowed = rng.random((10, 10)) < 0.2
        counts = [
            np.count_nonzero(seen.heights(ladder(seen, placed(sites))))
            for sites in product(range(10), repeat=2)
            if allowed[sites]
        ]
        assert most_ions(seen, MASSES, shifts, allowed) == max(counts)


@pytest.mark.parametrize("daltons", [0.01, 0.5])
def test_noise_and_common_ions_are_not_diagnostic(daltons):
    rng = np.random.default_rng(2)

    def spectra(count, *ions):
        return [np.sort(np.append(rng.uniform(100, 1200, 80), ions)) for _ in range(count)]

    for size in (3, 8, 30) * 10:
        sides = (spectra(size, 136.076), spectra(size, 136.076), spectra(200))
        assert recurring(*sides, ppm=0, daltons=daltons) == []
    (found,) = recurring(
        spectra(20, 216.042, 217.045), spectra(20), spectra(200), ppm=0, daltons=daltons
    )
    assert found.value == pytest.approx(216.042, abs=daltons) and found.share_with == 1
