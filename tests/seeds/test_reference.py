import pytest

from ptmdb.seeds.reference import Site, psi_mod_masses, resid, uncharged, unimod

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


def test_charged_residues_weigh_what_a_search_sees():
    found = {m.accession: (m.formula, m.mass) for m in resid()}
    assert found["RESID:AA0074"] == ("C(3) H(6)", 42.04695)  # trimethyl-lysine
    assert found["RESID:AA0066"] == ("C(2) H(4)", 28.0313)  # dimethyl-proline
    assert found["RESID:AA0136"][0] == "Fe H(-2)"  # an anion
    assert [uncharged(m) for m in resid()] == resid()


@pytest.mark.parametrize(
    ("term", "mass"),
    [
        ("MOD:00046", 79.966331),
        ("MOD:00083", 42.04695),  # trimethyl-lysine
        ("MOD:00855", 42.04695),  # the same, from the protonated residue
        ("MOD:01982", 42.04695),  # trimethylglycine, listed with its electron
    ],
)
def test_psi_mod_masses_are_neutral(term, mass):
    assert psi_mod_masses()[term] == mass
