"""Our masses, against those of pyteomics."""

import pytest
from pyteomics import mass

from ptmdb.search.chemistry import masses


def test_masses_are_those_of_pyteomics():
    for letter, weight in masses.RESIDUE_MASSES.items():
        assert weight == pytest.approx(mass.std_aa_mass[letter], abs=2e-6), letter
    formulas = {"H2O": masses.WATER, "NH3": masses.AMMONIA, "CO": masses.CARBON_MONOXIDE}
    for formula, weight in (formulas | {"H": masses.HYDROGEN}).items():
        assert weight == pytest.approx(mass.calculate_mass(formula=formula), abs=1e-6)
    assert pytest.approx(mass.nist_mass["H+"][0][0], abs=1e-6) == masses.PROTON
