import pytest
from pyteomics import mass as pyteomics

from ptmdb.search.inference.formulas import ANY_PEPTIDE, SIDE_CHAINS, TERMINI, FormulaFinder
from ptmdb.seeds import reference

FINDER = FormulaFinder(reference.building_blocks())


def composition(text):
    return pyteomics.Composition(formula=text.translate(str.maketrans("", "", "() ")))


@pytest.mark.parametrize(
    ("text", "residue"),
    [
        ("H O(3) P", "S"),
        ("H(10) C(6) O(5)", "K"),
        ("H(-3) N(-1)", "N"),
        ("H(-1) N(-1) O", "N"),
        ("H(8) C(4) O(2) S(2)", "C"),
        ("H(-1) F", "F"),
        ("H(-1) Cl", "Y"),
        ("H(-2) I(2)", "Y"),
        ("H(-3) Fe", "E"),
        ("H(-2) Ca", "D"),
    ],
)
def test_the_true_formula_comes_first_and_all_have_the_mass(text, residue):
    mass = pyteomics.calculate_mass(composition=composition(text))
    found = FINDER.find(mass, 0.003, SIDE_CHAINS[residue])
    assert found[0].text == text
    for formula in found:
        weighed = pyteomics.calculate_mass(composition=composition(formula.text))
        assert formula.mass == pytest.approx(weighed, abs=1e-4)
        assert abs(formula.mass - mass) <= 0.003


@pytest.mark.parametrize("present", [TERMINI["N-term"], ANY_PEPTIDE, SIDE_CHAINS["M"]])
def test_a_site_loses_no_atoms_that_it_lacks(present):
    masses = (-47.9847, -48.0034, -17.0265, 73.062, 116.079, 0.984)
    found = [formula for mass in masses for formula in FINDER.find(mass, 0.005, present)]
    assert found
    for formula in found:
        atoms = composition(formula.text)
        assert all(atoms[element] >= -present.get(element, 0) for element in "CNOPS")


def test_side_chains_are_the_residues_less_their_backbone():
    backbone = pyteomics.Composition(formula="C2H2NO")
    for residue, atoms in SIDE_CHAINS.items():
        assert {a: n for a, n in atoms.items() if n} == pyteomics.std_aa_comp[residue] - backbone
