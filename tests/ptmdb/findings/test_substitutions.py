import pytest
from pyteomics.achrom import RCs_guo_ph2_0

from ptmdb.search.chemistry.masses import RESIDUE_MASSES


@pytest.fixture
def changed(made_up):
    def hit(peptide, number, new, **others):
        mass = RESIDUE_MASSES[new] - RESIDUE_MASSES[peptide[number - 1]]
        return made_up.Hit(peptide, (made_up.Shift(number, mass),), **others)

    return hit


@pytest.fixture
def substitutions(tmp_path, made_up):
    def found(proteins, runs):
        store = made_up.commit(tmp_path / "store.duckdb", proteins, runs)
        rows = store.report("substitutions").to_pylist()
        return {"{accession} {from_residue}{position}{to_residue}".format(**r): r for r in rows}

    return found


def verdicts(found):
    return {key: (row["is_confident"], row["rival"]) for key, row in found.items()}


def test_a_contaminant_is_a_runner_up_even_if_it_was_not_searched(substitutions, changed):
    # Bovine albumin has this peptide with L for the second F.
    proteins = {"HUMAN": "MKLGEYGFQNAFIVRAA", "CON__X": "MKGGDVDEFHHKAA"}
    hits = [changed("LGEYGFQNAFIVR", 10, "L"), changed("GGDVDEFHHK", 4, "F")]
    assert verdicts(substitutions(proteins, {"run": hits})) == {
        "HUMAN F12L": (False, "contaminant CON__P02769"),
        "CON__X V6F": (False, "contaminant"),
    }


def test_the_users_copy_of_a_contaminant_can_have_a_variant(substitutions, changed):
    found = substitutions(
        {"P02769": "MKLGEYGFQNAFIVRAA"}, {"run": [changed("LGEYGFQNAFIVR", 10, "L")]}
    )
    assert verdicts(found) == {"P02769 F12L": (True, None)}


def test_a_protein_with_too_many_changes_is_another_species(substitutions, changed, made_up):
    names = ("FOREIGN", "BOTH_ALLELES", "ONE")
    peptides = {name: made_up.peptides(seed, 8, "V") for seed, name in enumerate(names)}
    hits = [made_up.Hit(p) for own in peptides.values() for p in own[3:]]
    hits += [made_up.Hit(p) for p in peptides["BOTH_ALLELES"][:3]]
    for name, count in zip(names, (3, 3, 1), strict=True):
        hits += [changed(p, 4, "F") for p in peptides[name][:count]]
    found = substitutions({name: "".join(own) for name, own in peptides.items()}, {"run": hits})
    assert len(found) == 7
    assert {(key.split()[0], *verdict) for key, verdict in verdicts(found).items()} == {
        ("FOREIGN", False, "another species"),
        ("BOTH_ALLELES", True, None),
        ("ONE", True, None),
    }


def test_a_foreign_run_has_no_confident_variant_and_spoils_no_other(
    substitutions, changed, made_up
):
    peptides = made_up.peptides(3, 40, "V")
    plain = [made_up.Hit(p) for p in peptides[13:]]
    runs = {
        "foreign": plain + [changed(p, 4, "F") for p in peptides[1:13]],
        "native": [*plain, changed(peptides[0], 4, "F")],
    }
    found = verdicts(substitutions({f"P{n}": p for n, p in enumerate(peptides)}, runs))
    assert found.pop("P0 V4F") == (True, None)
    assert list(found.values()) == [(False, "another species")] * 12


@pytest.mark.parametrize("is_reversed_phase", [True, False])
def test_a_change_must_move_its_peptide_the_right_way(
    substitutions, changed, made_up, is_reversed_phase
):
    peptides = made_up.peptides(4, 40, "D")
    slope = 30 if is_reversed_phase else -30
    times = [3000 + slope * sum(RCs_guo_ph2_0["aa"][r] for r in p) for p in peptides]
    hits = [made_up.Hit(p, time=time) for p, time in zip(peptides, times, strict=True)]
    for n, (new, offset) in enumerate([("F", 150), ("F", 1), ("F", -150), ("H", 1)]):
        hits.append(changed(peptides[n], 4, new, time=times[n] + offset))
    found = substitutions({f"P{n}": p for n, p in enumerate(peptides)}, {"run": hits})
    rival = "retention time" if is_reversed_phase else None
    assert {key: row["rival"] for key, row in found.items()} == {
        "P0 D4F": None,
        "P1 D4F": rival,
        "P2 D4F": rival,
        "P3 D4H": None,  # too small a change to tell
    }
    row = found["P0 D4F"]
    assert (row["rt_offset"], row["expected_rt_offset"]) == (150, rival and 237)


def test_spectra_that_put_the_change_next_door_count_against_it(substitutions, changed):
    hits = [changed("GGDVVEFHHK", 4, "F")] + [changed("GGDVVEFHHK", 5, "F")] * 20
    found = substitutions({"P": "MKGGDVVEFHHKAA"}, {"run": hits})
    assert verdicts(found) == {"P V6F": (False, None), "P V7F": (True, None)}


def test_a_new_first_glycine_may_be_an_alkylated_terminus(substitutions, changed):
    found = substitutions({"P": "MKRLSVSPSEHRAA"}, {"run": [changed("RLSVSPSEHR", 1, "G")]})
    assert verdicts(found) == {"P R3G": (False, "Carbamidomethyl on a shorter peptide")}


def test_a_residue_that_trypsin_may_have_added_is_no_sure_variant(substitutions, changed):
    proteins = {"ADDED": "MKGFAFVTDKIVAA", "FRONT": "MRKGHYEVTDFRAA", "REAL": "MKGHEFVTDAIVAA"}
    hits = [changed("GFAFVTDKI", 9, "R"), changed("KGHYEVTDFR", 1, "R")]
    found = verdicts(substitutions(proteins, {"run": [*hits, changed("GHEFVTDAI", 9, "R")]}))
    assert found["ADDED I11R"] == (False, "another end")
    assert not found["FRONT K3R"][0]
    assert found["REAL I11R"] == (True, None)


def test_two_everyday_modifications_side_by_side_are_a_runner_up(substitutions, changed):
    proteins = {"SUM": "MRQWYESHYALGRAA", "REAL": "MRQFYEGHYALGRAA"}
    hits = [changed("QWYESHYALGR", 1, "D"), changed("QFYEGHYALGR", 1, "D")]
    assert verdicts(substitutions(proteins, {"run": hits})) == {
        "SUM Q3D": (False, "Gln->pyro-Glu + Trp->Kynurenin"),
        "REAL Q3D": (True, None),
    }


def test_an_imprecise_shift_with_the_very_mass_of_oxidation_is_no_substitution(
    substitutions, made_up
):
    hits = [
        made_up.Hit(peptide, (made_up.Shift(4, mass, sd=0.1),))
        for peptide, mass in (("GGDMVEFHHK", 15.9949), ("AADMVEYHHK", 16.02))
    ]
    found = substitutions({"OXIDISED": "MKGGDMVEFHHK", "UNSURE": "MKAADMVEYHHK"}, {"run": hits})
    assert verdicts(found) == {"UNSURE M6F": (False, "Oxidation")}
