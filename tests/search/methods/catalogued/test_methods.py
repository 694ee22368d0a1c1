"""What both catalogue methods promise, on simulated spectra."""

import pytest

from ptmdb.seeds import reference

ACETYL, METHYL, DIMETHYL = 42.010565, 14.01565, 28.0313
PHOSPHO, OXYGEN, DEAMIDATED, NITRO = 79.966331, 15.994915, 0.984016, 44.985078
H4 = "MSGRGKGGKGLGKGGAKRHRKVLRDNIQGITKPAIRRLARRGGVKRISGLIYEETRGVLKVFLENVIRDAVTYTEHAKRKTVTAMDVVYALKR"
TAIL, TAIL_SHIFTS = "GKGGKGLGKGGAKR", dict.fromkeys((2, 5, 9, 13), ACETYL)

PEPTIDES = [
    "ADLGEVFHLNDAR",
    "GLDEKAVFGHLNAR",
    "VFDLANGKLHEADVR",
    "LGSDAMVEHYFLAGNR",
    "AVLDGHFLAVGNLR",
]
PROTEIN = "M" + "".join(PEPTIDES)
METHODS = {"tree": {"tree": {"mb": 4}}, "chain": {}}
RESOLUTIONS = {
    "high": (3e-6, {"fragment_tol": "20ppm", "precursor_tol": "10ppm"}),
    "low": (0.08, {"fragment_tol": "0.5Da", "precursor_tol": "10ppm"}),
}
COPIES = 4


@pytest.fixture(scope="module")
def truths(lab):
    truth = lab.Truth
    return {
        "histone": truth(TAIL, TAIL_SHIFTS),
        "acetyl": truth(PEPTIDES[1], {5: ACETYL}, seen=1),
        "methyls": truth(PEPTIDES[1], {4: METHYL, 5: DIMETHYL}, seen=1),
        "neighbours": truth(PEPTIDES[2], {6: DEAMIDATED, 8: DIMETHYL}, seen=1),
        "three": truth(PEPTIDES[3], {3: PHOSPHO, 6: OXYGEN, 8: METHYL}, seen=1),
        "rare": truth(PEPTIDES[3], {10: NITRO}, seen=1),
        "unknown": truth(PEPTIDES[4], {7: 171.517}, seen=1),
    }


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    return request.param


@pytest.fixture(scope="module")
def searched(lab, truths, search_spectra, method):
    """By resolution, the matches of each truth's copies, and of the plain peptides."""
    plain = [*lab.peptides[:150], *PEPTIDES, "DNIQGITKPAIR", "ISGLIYEETR", "DAVTYTEHAK"]
    wanted = [t for t in truths.values() for _ in range(COPIES)] + [*map(lab.Truth, plain)]
    found = {}
    for name, (error, tolerances) in RESOLUTIONS.items():
        spectra = lab.simulate(wanted, seed=3, error=error)
        assert spectra.precursor_mz[0] == pytest.approx(719.910, abs=0.004)
        settings = {"method": method} | METHODS[method] | tolerances
        matches = search_spectra(spectra, [*lab.proteins, H4, PROTEIN], **settings)
        found[name] = {key: matches[i * COPIES :][:COPIES] for i, key in enumerate(truths)}
        found[name]["plain"] = matches[len(truths) * COPIES :]
    return found


def is_exact(match, truth, accepted=True):
    return (
        match is not None
        and (match.sequence, match.is_decoy) == (truth.sequence, False)
        and (match.is_accepted or not accepted)
        and {s.position: s.mass for s in match.shifts} == pytest.approx(truth.shifts, abs=1e-4)
    )


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_the_histone_tail_has_four_acetyl_groups_and_no_missed_cleavage(
    searched, truths, resolution
):
    matches = searched[resolution]["histone"]
    # Its decoy, GKGGKLGGKGAGKR, is so alike that an ion trap leaves real doubt.
    right = [m for m in matches if is_exact(m, truths["histone"], accepted=resolution == "high")]
    assert len(right) >= COPIES - 1
    assert {match.missed_cleavages for match in right} == {0}
    assert {s.unimod_accession for match in right for s in match.shifts} == {"UNIMOD:1"}


@pytest.mark.parametrize("resolution", RESOLUTIONS)
@pytest.mark.parametrize("name", ["acetyl", "methyls", "neighbours", "three"])
def test_modifications_are_told_apart_and_placed(searched, truths, resolution, name):
    assert all(is_exact(match, truths[name]) for match in searched[resolution][name])


def test_a_rare_modification_is_found(searched, truths):
    assert all(is_exact(match, truths["rare"]) for match in searched["high"]["rare"])


def test_plain_peptides_stay_plain(searched):
    for found in searched.values():
        plain = [match for match in found["plain"] if match and match.is_accepted]
        assert len(plain) > 145
        assert not any(match.shifts for match in plain)


def test_a_shift_outside_the_catalogue_gets_no_sure_explanation(searched):
    for found in searched.values():
        for match in filter(None, found["unknown"]):
            assert not match.is_accepted or all(s.site_probability < 0.5 for s in match.shifts)


def test_every_shift_is_an_entry_at_one_of_its_sites(searched):
    entries = {entry.accession: entry for entry in reference.unimod()}
    matches = [m for found in searched.values() for group in found.values() for m in group if m]
    shifts = [(match, shift) for match in matches for shift in match.shifts]
    assert len(shifts) > 80
    for match, shift in shifts:
        length, residue = len(match.sequence), shift.residue
        residue = "" if shift.position in (0, length + 1) else residue
        ends = ["n-term"] * (shift.position <= 1) + ["c-term"] * (shift.position >= length)
        assert any(
            site.residue.replace("I", "L") == residue
            and site.position.removeprefix("protein-") in ("anywhere", *ends)
            for site in entries[shift.unimod_accession].sites
        )


def test_a_modified_lysine_with_too_few_fragments_is_no_match(lab, search_spectra, method):
    shown = [lab.Truth(PEPTIDES[1], {5: ACETYL}, seen=1), *map(lab.Truth, PEPTIDES)]
    faint = [lab.Truth(PEPTIDES[1], {5: ACETYL}, seen=0.05)] * 12
    matches = search_spectra(lab.simulate(shown + faint), [PROTEIN], method=method)
    assert is_exact(matches[0], shown[0], accepted=False)
    assert matches[len(shown) :].count(None) >= 8
