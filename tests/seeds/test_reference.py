import pytest

from ptmdb.seeds.reference import Site, resid, unimod

POSITIONS = {"anywhere", "n-term", "c-term", "protein-n-term", "protein-c-term"}


@pytest.mark.parametrize(
    ("accession", "name", "mass", "formula"),
    [
        ("UNIMOD:35", "Oxidation", 15.994915, "O"),
        ("UNIMOD:7", "Deamidated", 0.984016, "H(-1) N(-1) O"),
        ("UNIMOD:21", "Phospho", 79.966331, "H O(3) P"),
        ("UNIMOD:737", "TMT6plex", 229.162932, "H(20) C(8) 13C(4) N 15N O(2)"),
    ],
)
def test_unimod_entries_have_their_usual_names(accession, name, mass, formula):
    (entry,) = [m for m in unimod() if m.accession == accession]
    assert (entry.name, entry.mass, entry.formula) == (name, mass, formula)


def test_unimod_sites_carry_termini_and_losses():
    entries = {m.name: m for m in unimod()}
    phospho = {site.residue: site for site in entries["Phospho"].sites}
    assert phospho["S"] == Site("S", "anywhere", "Post-translational", True, (97.976896,))
    assert phospho["Y"].neutral_losses == ()
    assert not phospho["H"].is_common
    assert ("", "protein-n-term") in {(s.residue, s.position) for s in entries["Acetyl"].sites}


def test_a_resid_product_has_one_mass_per_parent_residue():
    masses = {m.sites[0].residue: m.mass for m in resid() if m.accession == "RESID:AA0031"}
    assert masses == {"E": -18.010565, "Q": -17.026549}


def test_resid_formulas_are_written_as_in_unimod():
    (phosphoserine,) = [m for m in resid() if m.accession == "RESID:AA0037"]
    assert phosphoserine.formula == "H O(3) P"


def test_every_entry_has_well_formed_sites():
    for entry in unimod() + resid():
        assert entry.sites, entry
        for site in entry.sites:
            assert site.position in POSITIONS
            assert len(site.residue) <= 1
            assert 0 not in site.neutral_losses
