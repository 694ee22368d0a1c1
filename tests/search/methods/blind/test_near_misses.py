"""Spectra whose truth lies just outside the search get it, or nothing, and never a false shift."""

import numpy as np
import pytest

from tests.search.conftest import PROTON, WATER, neighbours, overlaid

ISOTOPE, PHOSPHO, ADP_RIBOSE = 1.0033548, 79.966331, 541.06111
HEXNAC, HEX = 203.079373, 162.052824
EACH = 12


@pytest.fixture(scope="module")
def groups(lab):
    """For each kind of odd spectrum, its truths."""
    others = iter(p for p in lab.tryptic(lab.proteins[40:90], 11) if "S" in p[2:-2])

    def some(mass=0.0, **more):
        peptides = [next(others) for _ in range(EACH)]
        return [lab.Truth(p, {p.index("S", 2) + 1: mass} if mass else {}, **more) for p in peptides]

    return {
        "wrong charge": some(),
        "third isotope": some(PHOSPHO, precursor_error=2 * ISOTOPE),
        "fourth isotope": some(PHOSPHO, precursor_error=3 * ISOTOPE),
        "past the limit": some(ADP_RIBOSE),
        "X": some(),
        "plain": [lab.Truth(peptide) for peptide in lab.peptides],
    }


@pytest.fixture(scope="module")
def spectra(lab, groups):
    spectra = lab.simulate([truth for group in groups.values() for truth in group])
    spectra.charges[:EACH] = 1 << 3
    return spectra


@pytest.fixture(scope="module")
def proteins(lab, groups):
    text = "*".join(lab.proteins)
    for truth in groups["X"]:
        text = text.replace(truth.sequence, f"{truth.sequence[:-3]}X{truth.sequence[-2:]}")
    return text.split("*")


def is_right(truth, match):
    is_same = match.sequence.replace("I", "L") == truth.sequence.replace("I", "L")
    return is_same and abs(match.delta_mass - sum(truth.shifts.values())) < 0.02


def test_odd_spectra_get_their_own_explanation(groups, spectra, proteins, search_spectra):
    matches = iter(search_spectra(spectra, proteins))
    for name, group in groups.items():
        accepted = [(t, m) for t in group if (m := next(matches)) and m.is_accepted]
        invented = [match.peptidoform for truth, match in accepted if not is_right(truth, match)]
        assert len(invented) <= 0.01 * len(group), (name, invented)
        assert len(accepted) >= (0 if name == "X" else 0.75 * len(group)), name
        if "isotope" in name:
            steps = round(group[0].precursor_error)
            assert {match.isotope_error for _, match in accepted} == {steps}
        if name == "wrong charge":
            assert {match.charge for _, match in accepted} == {2}


def test_a_given_limit_is_kept_and_what_lies_beyond_is_counted(spectra, proteins, search_runs):
    result = search_runs([spectra], proteins, max_shift=500)
    assert max(result.tables["match_shifts"]["mass"].to_pylist()) <= 500
    assert np.isclose(result.beyond_limits, ADP_RIBOSE, atol=0.01).sum() >= 0.75 * EACH


def test_a_mass_that_only_the_precursor_shows_is_not_accepted(lab, search_spectra):
    rng = np.random.default_rng(1)
    others = lab.tryptic(lab.proteins[40:50], 11)[:40]
    truths = [lab.Truth(p, precursor_error=rng.uniform(30, 300)) for p in others]
    truths.append(lab.Truth(next(p for p in others if "T" in p), {None: HEXNAC}, seen=1))
    plain = [lab.Truth(peptide) for peptide in lab.peptides]
    matches = search_spectra(lab.simulate(truths + plain), lab.proteins)[: len(truths)]
    assert [match.peptidoform for match in matches if match and match.is_accepted] == []


def test_the_precursors_own_peptide_is_found_under_a_stronger_one(lab, search_spectra):
    pairs = neighbours(lab.peptides)[:25]
    plain = [lab.Truth(peptide) for peptide in lab.peptides]
    own = lab.simulate([lab.Truth(a, seen=0.7) for a, _ in pairs] + plain)
    blank = [lab.Truth("G" * 9, seen=0)] * len(plain)
    strong = lab.simulate([lab.Truth(b, seen=1) for _, b in pairs] + blank, seed=1, noise=0)
    matches = search_spectra(overlaid(own, strong, 5), lab.proteins)[: len(pairs)]
    assert not any(match.shifts for match in matches if match.is_accepted)
    found = [
        m.sequence == a and not m.is_coisolated for (a, _), m in zip(pairs, matches, strict=True)
    ]
    assert np.mean(found) >= 0.8


def test_oxonium_ions_open_the_search_to_glycans(lab, search_spectra):
    glycan, peptides = 2 * HEXNAC + 5 * HEX, [p for p in lab.peptides if "N" in p][:EACH]
    plain = [lab.Truth(peptide) for peptide in lab.peptides]
    spectra = lab.simulate([lab.Truth(p, {None: glycan}, 3, seen=1) for p in peptides] + plain)
    ions = [
        [138.0550, 168.0655, 186.0761, 204.0867, 366.1395]
        + [sum(map(lab.residues.get, p)) + WATER + PROTON + n * HEXNAC for n in range(3)]
        for p in peptides
    ]
    offsets = np.minimum(np.arange(spectra.size + 1), EACH) * 8
    sugars = spectra._replace(offsets=offsets, mz=np.ravel(ions), intensity=np.ones(8 * EACH, "f4"))
    matches = search_spectra(overlaid(spectra, sugars, 60), lab.proteins)[:EACH]
    assert [match.sequence for match in matches] == peptides
    assert [match.delta_mass for match in matches] == pytest.approx([glycan] * EACH, abs=0.002)
