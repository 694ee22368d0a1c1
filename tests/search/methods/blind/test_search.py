"""What the blind search makes of spectra whose answers are known."""

import numpy as np
import pytest

ISOTOPE = 1.0033548
PAPER = "AALFCLESAWK"  # figure 6 of the MODa paper
SPECIAL = (
    f"MSTVDNLEGFYPAKDEK{PAPER}TFEDVLNAGSEPRKGYSDLTEVFAHKVDEGLKTFSAYPERLDGAYESFPVHR"
    "EAVGLDFYSPAQELKNDGFAVLEHGYPRWHEFGDLYAVTPNQKFLDYEGRHDVEYFGLATSPWEKTGHWYEDFAVLPR"
)


@pytest.fixture(scope="module")
def cases(lab):
    def truth(sequence, shifts=None, **more):
        return lab.Truth(sequence, shifts or {}, seen=1, **more)

    return {
        "paper": truth(PAPER, {1: 42.010565, 5: 47.984744, 10: 15.994915}),
        "unknown": truth("TFEDVLNAGSEPR", {5: 207.0451}),
        "two unknown": truth("HDVEYFGLATSPWEK", {3: 190.0242, 12: 111.3}),
        "deamidated": truth("TFEDVLNAGSEPR", {7: 0.984016}),
        "isotope": truth("TFEDVLNAGSEPR", precursor_error=ISOTOPE),
        "isotope and shift": truth("WHEFGDLYAVTPNQK", {8: 190.0242}, precursor_error=ISOTOPE),
        "acetyl": truth("VDEGLKTFSAYPER", {6: 42.010565}),
        "trimethyl": truth("VDEGLKTFSAYPER", {6: 42.04695}),
        "missed cleavage": truth("KGYSDLTEVFAHK"),
        "ragged": truth("GLDFYSPAQELK"),
        "ragged at both ends": truth("AVGLDFYSPAQE"),
        "coisolated": truth("NDGFAVLEHGYPR", precursor_error=0.63),
        "labile": truth("TGHWYEDFAVLPR", {None: 21.981943}),
        "phosphate lost": truth("LDGAYESFPVHR", {7: 79.966331}, loss=97.976896),
        "protein acetyl": truth("STVDNLEGFYPAK", {0: 42.010565}),
        "short": truth("FLDYEGR", {4: 44.985078}),
        "substitution": truth("WHEFGDLYAVTPNQK", {10: 48.0}),
        "triply charged": truth("HDVEYFGLATSPWEK", charge=3),
    }


@pytest.fixture(scope="module")
def searched(lab, cases, search_spectra):
    """The cases among plain peptides, a rare adduct, and peptides of no protein here."""
    adducts = [lab.Truth(peptide, {4: 437.2}, seen=1) for peptide in lab.peptides[:5]]
    plain = [lab.Truth(peptide) for peptide in lab.peptides]
    foreign = [lab.Truth(peptide) for peptide in lab.tryptic(lab.random_proteins(25, seed=9))]
    groups = {"cases": [*cases.values()], "adducts": adducts, "plain": plain, "foreign": foreign}
    spectra = lab.simulate([truth for group in groups.values() for truth in group])
    matches = iter(search_spectra(spectra, [*lab.proteins, SPECIAL]))
    return {name: [(truth, next(matches)) for truth in group] for name, group in groups.items()}


@pytest.fixture(scope="module")
def found(cases, searched):
    return {name: match for name, (_, match) in zip(cases, searched["cases"], strict=True)}


def shifts_of(match):
    return {shift.position: shift.mass for shift in match.shifts}


def test_each_case_gets_its_peptide_shifts_and_sites(cases, found):
    wrong = {
        name: found[name].peptidoform
        for name, truth in cases.items()
        if found[name].sequence != truth.sequence
        or (name != "paper" and shifts_of(found[name]) != pytest.approx(truth.shifts, abs=0.006))
    }
    assert wrong == {}


def test_the_papers_example_crosses_four_diagonals(found):
    shifts = found["paper"].shifts
    assert np.cumsum([shift.mass for shift in shifts]).round().tolist() == [42, 90, 106]
    assert [max(shift.position, 1) for shift in shifts] == [1, 5, 10]
    assert found["paper"].psm_class == "multiple"


@pytest.mark.parametrize(
    ("case", "accession"),
    [
        ("deamidated", "UNIMOD:7"),
        ("acetyl", "UNIMOD:1"),
        ("trimethyl", "UNIMOD:37"),
        ("phosphate lost", "UNIMOD:21"),
        ("unknown", None),
    ],
)
def test_shifts_are_named_by_mass_and_site(found, case, accession):
    assert [shift.unimod_accession for shift in found[case].shifts] == [accession]


def test_precursor_faults_are_not_shifts(found):
    assert (found["isotope"].isotope_error, found["isotope"].delta_mass) == (1, 0)
    assert found["isotope and shift"].isotope_error == 1
    assert found["deamidated"].isotope_error == 0
    assert [name for name, match in found.items() if match.is_coisolated] == ["coisolated"]


def test_cleavage_is_described(found):
    assert found["missed cleavage"].missed_cleavages == 1
    assert [found[name].termini for name in ("ragged at both ends", "ragged", "short")] == [0, 1, 2]


def test_a_neutral_loss_is_recorded(found):
    assert found["phosphate lost"].shifts[0].neutral_loss == pytest.approx(97.9769, abs=1e-3)


def test_plain_peptides_are_accepted_and_foreign_ones_are_not(searched):
    right = [m.is_accepted and m.sequence == t.sequence for t, m in searched["plain"]]
    assert np.mean(right) > 0.97
    assert sum(bool(match and match.is_accepted) for _, match in searched["foreign"]) <= 8


def test_wrong_matches_are_decoys_as_often_as_targets(searched):
    assert 0.38 < np.mean([match.is_decoy for _, match in searched["foreign"] if match]) < 0.62


def test_five_spectra_of_a_rare_adduct_stay_findable(searched):
    for truth, match in searched["adducts"]:
        assert match.is_accepted
        assert shifts_of(match) == pytest.approx(truth.shifts, abs=0.006)


def test_sequence_shifts_and_sites_agree(lab, searched):
    for _, match in (pair for group in searched.values() for pair in group if pair[1]):
        plain = sum(lab.residues[letter] for letter in match.sequence) + 18.010565
        assert match.peptide_mass == pytest.approx(plain, abs=1e-4)
        assert match.delta_mass == pytest.approx(sum(shift.mass for shift in match.shifts))
        assert 0 < match.q_value <= 1
        for shift in match.shifts:
            assert f"[{shift.mass:+.4f}]" in match.peptidoform
            if shift.position is not None:
                letter = match.sequence[min(max(shift.position, 1), len(match.sequence)) - 1]
                sites = {s.position: s.probability for s in match.sites if s.shift == shift.shift}
                assert shift.residue == letter.replace("I", "L")
                assert sites[shift.position] == shift.site_probability
                assert sum(sites.values()) <= 1.0001
